"""`open_run` gives the same typed tables for runs of every release, and they add up to the summary."""

import json
import pickle
import sys

import pytest
from fusion_edge import runtime
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime import open_run
from fusion_edge.runtime.results import frames
from fusion_edge.runtime.results.run_tables import TABLES
from support.live import Live
from support.stored import FIXTURES, unpacked
from support.watching import visit

RELEASED = sorted(
    str(path.parent.relative_to(FIXTURES)) for path in FIXTURES.glob("*/*/run.db*") if "-" not in path.name
)


def contents(folder):
    """But for SQLite's index of its log, which holds no data."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.name != "run.db-shm"}


@pytest.fixture(scope="module")
def played():
    scenario = load_scenario(FIXTURES / "format-1" / "scenario.toml", {"rounds": 2})
    summary = runtime.run(scenario, engine="local", out=False)
    return summary, open_run(summary)


def assert_adds_up(run, summary):
    rounds, outcomes = run.table("rounds").query("finished"), run.table("outcomes")
    messages = run.table("messages", rounds=rounds["round"])
    assert (len(rounds), len(outcomes)) == (summary["rounds"], summary["tasks"])
    assert rounds.welfare.sum() == pytest.approx(summary["welfare"])
    assert (outcomes.state == "offloaded").sum() == summary["offloaded"] > 0
    assert outcomes.missed.sum() == summary["missed_deadlines"]
    means_s = {name: own["latency_mean_s"] for name, own in summary["classes"].items() if own["tasks"]}
    assert outcomes.groupby("user_class").latency_s.mean().to_dict() == pytest.approx(means_s)
    assert len(messages) == summary["messages"]
    assert messages.delay_s.sum() == pytest.approx(summary["doi_s"])


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_run_has_todays_tables_and_stays_untouched(name, tmp_path, played):
    folder = unpacked(name, tmp_path)
    before, run, (summary, today) = contents(folder), open_run(str(folder)), played
    for table in today.tables:
        assert run.table(table).dtypes.to_dict() == today.table(table).dtypes.to_dict()
    assert run.summary.keys() == summary.keys()
    if "interrupted" in name:
        assert list(run.table("rounds").finished) == [True, False]
        assert_adds_up(run, run.summary)
    else:
        assert_adds_up(run, json.loads(before["summary.json"]))
    assert run._repr_html_().startswith("<iframe")
    assert contents(folder) == before


def test_a_timeslot_has_its_time_and_its_figures(tmp_path):
    run = open_run(unpacked("format-4/city", tmp_path))
    timeslots = run.table("timeslots")
    assert list(timeslots.time.dt.strftime("%H:%M"))[:4] == ["07:00", "07:20", "07:40", "08:00"]
    assert list(timeslots.tasks) == list(run.table("outcomes").groupby(["round", "timeslot"]).size())


def test_a_service_is_followed_while_it_goes_on(tmp_path):
    live = Live(path=tmp_path / "run.db")
    live.come("camera")
    live.play()
    run = open_run(tmp_path)
    assert run.summary["rounds"] == 1
    live.play()
    assert run.summary["rounds"] == 2
    assert set(run.table("clients").name) == {"camera"}
    assert len(run.table("outcomes")) == run.summary["tasks"] > 0
    assert [list(run.table(name)) for name in run.tables] == [list(own.dtypes) for own in TABLES.values()]


def test_a_run_in_memory_outlives_its_store_and_a_pickle(played):
    summary, run = played
    copy = pickle.loads(pickle.dumps(run))
    assert (copy.summary, copy.folder, copy.scenario.rounds) == (summary, None, 2)
    assert_adds_up(copy, summary)


def test_some_rounds_and_columns_are_a_part_of_the_whole(played, monkeypatch):
    _, run = played
    whole = run.table("messages")
    monkeypatch.setattr(frames, "_ROWS_AT_ONCE", 7)
    part = run.table("messages", rounds=2, columns=["user", "kind"])
    assert part.equals(whole.loc[whole["round"] == 2, ["user", "kind"]].reset_index(drop=True))
    assert part.user.dtype == "Int64" and 0 < part.user.isna().sum() < len(part)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("mesages", {}, "Did you mean messages"),
        ("states", {}, "not a table"),
        ("messages", {"columns": ["id FROM run --"]}, "not a column of messages"),
        ("messages", {"columns": []}, "at least one"),
        ("messages", {"rounds": range(2)}, "no round 0. It has 1 to 2"),
        ("messages", {"rounds": "1-2"}, "a number or several"),
        ("es", {"rounds": 1}, "same in all rounds"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(played, name, options, cause):
    with pytest.raises(InputError, match=cause):
        played[1].table(name, **options)


def test_a_folder_without_a_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        open_run(tmp_path / "absent")


def test_without_pandas_only_the_tables_are_missing(played, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    summary, run = played
    assert run.summary == summary
    with pytest.raises(InputError, match=r"pip install '.\[pandas\]'"):
        run.table("rounds")


def test_the_report_works_in_a_notebooks_frame_and_cannot_reach_the_notebook(played, browser, tmp_path):
    summary, run = played
    (tmp_path / "notebook.html").write_text(f"<!doctype html><meta charset=utf-8>{run._repr_html_()}")
    with visit(browser, (tmp_path / "notebook.html").as_uri()) as page:
        inner = page.frame_locator("iframe")
        inner.locator("#forecast .js-plotly-plot").wait_for()
        assert f"{summary['messages']:,}" in inner.locator("#tiles").inner_text()
        assert inner.locator("body").evaluate("() => window.origin") == "null"
