"""A run that drops its messages' bodies keeps all else, in less room."""

import json
import sqlite3
from contextlib import closing

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.watch.round_view import read_round
from playwright.sync_api import expect
from support.in_process import fusion
from support.runs import play_in_memory, rows
from support.watching import visit

WITHOUT = {"store.message_bodies": False}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("bodies")
    for name, changes in (("whole", {}), ("lean", WITHOUT)):
        run(load_scenario("quickstart", {"rounds": 8, **changes}), engine="local", out=root / name)
    return root / "whole", root / "lean"


def test_only_the_bodies_are_gone_and_their_room_is_used_again(folders):
    found = []
    for folder in folders:
        with closing(sqlite3.connect(folder / "run.db")) as db:
            db.row_factory = sqlite3.Row
            messages = [dict(row) for row in db.execute("SELECT * FROM messages ORDER BY id")]
            summary = json.loads((folder / "summary.json").read_text()) | {"out": None}
            found.append((messages, summary, read_round(db, 2), (folder / "run.db").stat().st_size))
    (whole, *usual, whole_bytes), (lean, *same, lean_bytes) = found
    assert lean == [row if row["kind"] == "on_station" else row | {"body": None} for row in whole]
    assert same == usual
    assert whole_bytes - lean_bytes > 0.7 * sum(row["bytes"] for row in lean if row["body"] is None)


def test_the_terminal_and_the_tables_take_such_a_run(folders, tmp_path):
    assert "(body not kept)" in fusion("watch", folders[1], "--kind", "bid").stdout
    lines = fusion("watch", folders[1], "--kind", "bid", "--json").stdout.splitlines()
    assert {json.loads(line)["body"] for line in lines} == {None}
    assert fusion("report", folders[1], "--csv").returncode == 0


def test_the_report_says_that_a_body_was_not_kept(browser, folders):
    with visit(browser, (folders[1] / "report.html").as_uri()) as page:
        expect(page.locator("#messages")).to_contain_text("not kept", timeout=30_000)


def test_a_round_that_fails_its_check_keeps_its_bodies():
    summary, store = play_in_memory(WITHOUT, meddle=lambda run: run._store.db.execute("DELETE FROM links"))
    assert summary["violations"]
    assert rows(store.db, "SELECT count(*) FROM messages WHERE body IS NULL") == [(0,)]
