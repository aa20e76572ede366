"""For tests of watching: a headless browser, a served page, and the counts that each view shows."""

import re
import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from playwright.sync_api import sync_playwright
from prometheus_client.parser import text_string_to_metric_families

from .runs import FUSION

DOCS = Path(__file__).parents[2] / "docs"
COUNTS = ("messages", "bytes", "interactions", "doi_s", "ecoi_j", "doi_measured_s", "ecoi_measured_j")
_METRICS = (
    "messages",
    "message_bytes",
    "interactions",
    "doi_seconds",
    "ecoi_joules",
    "doi_measured_seconds",
    "ecoi_measured_joules",
)
SMALL_CITY = {
    "rounds": 2,
    "demand.start_hour": 8,
    "time.timeslots": 6,
    "es.count": 5,
    "es.slots": [3, 4],
    "vehicles.count": 3,
    "vehicles.uavs": [3, 4],
    "humans.count": 25,
    "machines.count": 25,
}
"""Changes to the scenario `city` with which it plays in a few seconds."""
_QUIET = "gpu", "quic", "background-networking", "component-update", "sync"


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        raise FileNotFoundError("chromium is not on the PATH")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET)]
        with closing(playwright.chromium.launch(executable_path=program, args=flags)) as browser:
            yield browser


@contextmanager
def visit(browser, url, may_lose_server=False):
    """Yields the page, then fails if it logged an error or asked for anything from elsewhere."""
    errors, requests = [], []
    with closing(browser.new_page(viewport={"width": 1440, "height": 900})) as page:
        page.on("console", lambda entry: entry.type in ("error", "warning") and errors.append(entry.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield page
    assert [text for text in errors if not (may_lose_server and "net::ERR_" in text)] == []
    assert [asked for asked in requests if not asked.startswith((url.split("?")[0], "data:"))] == []


@contextmanager
def started(*arguments, **options):
    """A `fusion` process that is ended afterwards."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([FUSION, *map(str, arguments)], text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def url_of(process):
    line = process.stderr.readline()
    assert line.startswith("Live page: "), line + process.stderr.read()
    return re.search(r"http://[^/]+/", line)[0]


def fetch(url, **headers):
    with build_opener(ProxyHandler({})).open(Request(url, headers=headers), timeout=60) as response:
        return response.read().decode()


def sql_counts(folder):
    """By stage, from the query that the manual shows."""
    query = re.search(r"```sql\n(.*?)```", (DOCS / "watching.md").read_text(), re.DOTALL)[1]
    with closing(sqlite3.connect(f"{(folder / 'run.db').as_uri()}?mode=ro", uri=True)) as db:
        return {stage: list(counts) for stage, *counts in db.execute(query)}


def ask(folder, query, *values):
    with closing(sqlite3.connect(f"{(folder / 'run.db').as_uri()}?mode=ro", uri=True)) as db:
        return db.execute(query, values).fetchall()


def metric(text, name, **labels):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def metrics_counts(text, stage):
    return [metric(text, f"fusion_{name}_total", stage=stage) for name in _METRICS]


def printed(counts):
    return [f"{value:,.2f}" if isinstance(value, float) else f"{value:,}" for value in counts]


def table_rows(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(selector, script)


def page_counts(page):
    return {name: cells[: len(COUNTS)] for name, *cells in table_rows(page, "#kinds tr.sum")}
