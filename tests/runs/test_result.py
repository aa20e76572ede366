"""What `run` returns is the summary as a dict, and leads to the run's tables and report without a folder."""

import copy
import gc
import json
import os
import pickle
import shutil
import sqlite3
from pathlib import Path

import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime import open_run, run
from fusion_edge.runtime.runner import CheckFailed
from pandas.testing import assert_frame_equal

SMALL = {"rounds": 1, "es.count": 3, "es.slots": 3, "humans.count": 9, "machines.count": 9}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(out):
    return run(load_scenario("quickstart", SMALL), engine="local", out=out)


def test_without_a_folder_nothing_is_written_and_all_else_is_the_same():
    bare = play(False)
    assert list(Path().iterdir()) == []
    kept = play("first")
    assert json.loads(json.dumps(kept)) == json.loads(Path("first/summary.json").read_text()) == kept
    assert bare == kept | {"out": None} == open_run(bare).summary
    stored = open_run("first")
    for name in stored.tables:
        assert_frame_equal(bare.table(name), stored.table(name))
    assert len(open_run(kept).table("outcomes")) == len(bare.table("outcomes", rounds=1)) == bare["tasks"]
    assert bare._repr_html_().startswith("<iframe sandbox=")


def test_a_result_can_be_copied_and_pickled_and_outlives_its_folder(monkeypatch):
    bare, kept = play(False), play("first")
    monkeypatch.chdir("first")
    for result in (bare, kept):
        for other in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
            assert other == result and len(other.table("outcomes")) == result["tasks"]
    shutil.rmtree(kept["out"])
    assert kept._repr_html_() is None and repr(kept) == repr(dict(kept))


def test_results_hold_no_file_and_no_connection():
    def held():
        gc.collect()
        connections = sum(type(own) is sqlite3.Connection for own in gc.get_objects())
        return connections, len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    play(False).table("rounds")
    before = held()
    results = [play(out) for out in (False, False, None)]
    assert all(len(result.table("rounds")) == 1 for result in results)
    assert all(now <= then for now, then in zip(held(), before, strict=True))


def test_a_scenario_may_be_named_from_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("own.toml").write_text("rounds = 7")
    assert load_scenario("~/own.toml").rounds == 7


def test_out_is_a_folder_or_false():
    with pytest.raises(InputError, match="False for no folder, not True"):
        play(True)


def test_a_failed_check_can_leave_a_worker_process():
    copy = pickle.loads(pickle.dumps(CheckFailed({"violations": ["round 1: a", "round 1: b"]})))
    assert (str(copy), len(copy.summary["violations"])) == (
        "the run failed its check. In round 1: a, and 1 more.",
        2,
    )


def test_a_folder_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    result = run(load_scenario("quickstart", {"rounds": 1}), engine="local", out="~/first")
    assert (result["out"], (tmp_path / "~").exists()) == (str(tmp_path / "home" / "first"), False)
