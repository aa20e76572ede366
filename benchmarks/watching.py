"""What recording costs a run, how large its report is, and how soon that opens.

    python benchmarks/watching.py [SCENARIO] [--rounds N]

The run is played in memory. That engine does the least besides, so recording has its largest share there.
"""

import argparse
import shutil
import signal
import statistics
import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from fusion_edge.configs import load_scenario
from fusion_edge.edge.delivery.journal import Journal
from fusion_edge.runtime import run
from fusion_edge.runtime.rounds.recorder import Recorder
from fusion_edge.runtime.rounds.simulate import simulate
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.watch.console import print_table
from fusion_edge.runtime.watch.report.html import write_report
from fusion_edge.runtime.world.build import build_world
from playwright.sync_api import sync_playwright

REPORT = "writing report.html"
PARTS = {
    "hosts note messages": (Journal.note_sent, Journal.note_received, Journal.note_fact, Journal.report),
    "the conductor writes run.db": (Recorder, Store),
    REPORT: (write_report,),
}
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
SAMPLE_S = 0.002


@contextmanager
def profile():
    """CPU seconds by part. It samples the stack: a timer around each message would double its cost."""
    parts = {code: part for part, owners in PARTS.items() for owner in owners for code in codes_of(owner)}
    spent_s, last = Counter(), time.process_time()

    def sample(_number, frame):
        nonlocal last
        part = None
        while frame:  # The outermost one counts.
            part, frame = parts.get(frame.f_code, part), frame.f_back
        # Signals wait for a long call into C to end, so each stands for all the time since the last.
        now = time.process_time()
        spent_s[part] += now - last
        last = now

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, SAMPLE_S, SAMPLE_S)
    try:
        yield spent_s
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def codes_of(owner):
    members = [getattr(owner, name) for name in vars(owner)] if isinstance(owner, type) else [owner]
    return [member.__code__ for member in members if hasattr(member, "__code__")]


def opening_times_s(report, tries=5):
    """From asking for the file until the map, the charts and the message table are painted."""
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        for _ in range(tries):
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            began = time.perf_counter()
            page.goto(report.as_uri())
            page.wait_for_function("() => document.body.dataset.round")
            page.evaluate(
                "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
            )
            yield time.perf_counter() - began
            page.close()
        browser.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default="table5")
    parser.add_argument("--rounds", type=int)
    options = parser.parse_args()
    scenario = load_scenario(options.scenario, {"rounds": options.rounds} if options.rounds else {})
    # Imports and compiling would pad the whole.
    simulate(build_world(load_scenario("quickstart", {"rounds": 1})))

    with tempfile.TemporaryDirectory() as folder:
        with profile() as spent_s:
            summary = run(scenario, engine="local", out=folder)
        report = Path(folder, "report.html")
        size_mb, opens_s = report.stat().st_size / 1e6, list(opening_times_s(report))

    whole_s, recording = spent_s.total(), {part: spent_s[part] for part in PARTS if part != REPORT}
    rows = recording | {"recording in all": sum(recording.values()), REPORT: spent_s[REPORT], "run": whole_s}
    print_table(
        ("Part", "CPU (s)", "Share"),
        [(part, f"{seconds:.2f}", f"{seconds / whole_s:.1%}") for part, seconds in rows.items()],
        f"{options.scenario}: {summary['messages']:,} messages",
    )
    print(f"report.html has {size_mb:.2f} MB, and opens in {statistics.median(opens_s):.2f} s", end=" ")
    print(f"(median of {len(opens_s)}, slowest {max(opens_s):.2f} s)")


if __name__ == "__main__":
    main()
