"""`fusion report`, and the generated part of the manual."""

import csv
import json
import re
import runpy
import sqlite3
import zlib
from base64 import b64decode
from contextlib import closing

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.configs.errors import InputError, RunError
from fusion_edge.runtime import run
from fusion_edge.runtime.cli.report import report
from fusion_edge.runtime.watch.report import html, messages
from support.runs import fusion, rows
from support.watching import DOCS


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def embedded(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text())[1])


def test_the_tables_hold_every_row_and_no_formula(finished, site_names, tmp_path):
    done = fusion("report", finished, "--csv", "--out", tmp_path)
    assert done.returncode == 0 and set(done.stdout.split()) == set(map(str, tmp_path.iterdir()))
    summary = json.loads((finished / "summary.json").read_text())
    sent, contracts, assignments = (
        table(tmp_path / f"{name}.csv") for name in ("messages", "contracts", "assignments")
    )
    assert [len(sent), len(contracts), len(assignments)] == [
        summary[n] for n in ("messages", "contracts", "tasks")
    ]
    assert sum(float(row["delay_s"] or 0) for row in sent) == pytest.approx(summary["doi_s"], rel=1e-12)
    with closing(sqlite3.connect(finished / "run.db")) as db:
        assert [(row["body"],) for row in sent] == rows(db, "SELECT body FROM messages")
    as_text = {f"'{name}" if name[0] in "=@" else name for name in site_names}
    assert {row["site"] for row in assignments} == as_text | {""}
    assert {row["site"] for row in contracts} <= as_text


def test_rounds_can_be_chosen_and_the_totals_stay_whole(finished, tmp_path):
    report(finished, csv=True, rounds="2-3", out=tmp_path)
    assert {row["round"] for row in table(tmp_path / "messages.csv")} == {"2", "3"}
    part, whole = embedded(tmp_path / "report.html"), embedded(finished / "report.html")
    assert set(part["rounds"]) == {"2", "3"} and part["overview"] == whole["overview"]


def test_rounds_that_do_not_fit_are_left_out(finished, tmp_path, monkeypatch):
    sizes = {
        number: sum(map(len, data)) for number, data in embedded(finished / "report.html")["rounds"].items()
    }
    monkeypatch.setattr(html, "MAX_BYTES", sizes["1"] + sizes["3"])
    report(finished, out=tmp_path)
    assert set(embedded(tmp_path / "report.html")["rounds"]) == {"1", "3"}


def test_messages_that_do_not_fit_are_left_out(finished, tmp_path, monkeypatch):
    with closing(sqlite3.connect(finished / "run.db")) as db:
        bodies = [body for (body,) in db.execute("SELECT body FROM messages WHERE round = 1")]
    monkeypatch.setattr(messages, "MAX_ROUND_BODY_BYTES", len("".join(bodies[:50])))
    report(finished, rounds="1", out=tmp_path)
    data = json.loads(zlib.decompress(b64decode(embedded(tmp_path / "report.html")["rounds"]["1"][1])))
    assert data["columns"][list(messages.STEPS_OF_COLUMNS).index("body")] == bodies[:50] and data[
        "count"
    ] == len(bodies)


def test_a_report_names_no_path(finished):
    rounds = embedded(finished / "report.html")["rounds"].values()
    texts = [
        (finished / "report.html").read_text(),
        *(zlib.decompress(b64decode(part)).decode() for own in rounds for part in own),
    ]
    assert not any(finished.parent.name in text for text in texts)


def test_a_run_that_breaks_off_still_gets_its_report(tmp_path):
    def fail(text):
        if text == "round 2 of 3: scheduling":
            raise RunError("an actor failed")

    with pytest.raises(RunError, match="an actor failed"):
        run(load_scenario("quickstart"), engine="local", out=tmp_path, progress=fail)
    data = embedded(tmp_path / "report.html")
    assert data["overview"]["state"] == "stopped" and set(data["rounds"]) == {"1", "2"}


@pytest.mark.parametrize("rounds", ["0", "3-2", "1-4", "x", "1,2"])
def test_bad_rounds_are_named(finished, tmp_path, rounds):
    with pytest.raises(InputError, match="from 1 to 3"):
        report(finished, rounds=rounds, out=tmp_path)
    assert not any(tmp_path.iterdir())


def test_an_output_folder_that_is_a_file_is_named(finished):
    with pytest.raises(InputError, match="cannot make the folder"):
        report(finished, out=finished / "summary.json")


def test_the_protocol_page_is_current():
    page = runpy.run_path(str(DOCS / "generate_protocol.py"))["current_page"]()
    assert (DOCS / "protocol.md").read_text(encoding="utf-8") == page, "run python docs/generate_protocol.py"
