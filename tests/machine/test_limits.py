"""The real commands under real limits on memory and CPU."""

import json
import os
import re

import pytest
from support.cgroups import cpu_limit, memory_limit
from support.processes import Command

pytestmark = pytest.mark.slow

RUN = ("run", "--rounds", 1, "--json")
COMPARE = ("compare", "--rounds", 1, "--trials", 2, "--workers", 2)
GLUTTON = """
import time

class Guess:
    def forecast(self, *_):
        hoard = b"x" * 600_000_000
        time.sleep(60)
"""
SPIKE = """
from pathlib import Path

import glutton

class Guess:
    def forecast(self, *_):
        if not Path("spiked").exists():
            Path("spiked").touch()
            glutton.Guess().forecast()
        return [10]
"""


def play(prefix, folder, *arguments, **options):
    with Command(*arguments, prefix=prefix, cwd=folder, **options) as command:
        command.code = command.finish()
        assert "Traceback" not in command.stderr
        assert command.survivors() == []
    return command


def test_the_quickstart_is_packed_in_a_container_of_1200_mb(tmp_path):
    with memory_limit(1200) as group:
        run = play(group.as_a_container(), tmp_path, *RUN)
    assert run.code == 0, run.stderr
    assert re.search(
        r"note: the actors are packed .* to save memory: .* cgroup limit of 1,200 MB", run.stderr
    )
    summary = json.loads(run.stdout)
    assert summary["ray_actors"] < sum(summary["actors"].values())
    assert summary["contracts"] > 0
    assert summary["events"] == []


@pytest.mark.parametrize(
    ("limit_mb", "placement", "words"),
    [
        (1200, "dedicated", "23 hosts would need .* limit of 1,200 MB. --placement packed"),
        (400, "packed", "Ray with one worker needs .* limit of 400 MB. `fusion run --engine local`"),
    ],
)
def test_a_start_that_cannot_fit_is_refused_with_the_reason(tmp_path, limit_mb, placement, words):
    with memory_limit(limit_mb) as group:
        run = play(group.as_a_service(), tmp_path, *RUN, "--placement", placement)
    assert run.code == 1
    assert re.search(f"fusion: too little memory: {words}", run.stderr)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("view", ["as_a_container", "as_a_service"])
def test_a_start_ends_with_the_reason_when_memory_goes_while_it_is_under_way(tmp_path, view):
    """In a container Ray does the killing, and otherwise the kernel."""
    with memory_limit(4000) as group, Command(*RUN, prefix=getattr(group, view)(), cwd=tmp_path) as run:
        run.read_until("starting 23 Ray actors")
        group.take_memory_away(leaving_mb=250)
        assert run.finish() == 1
        assert re.search(r"fusion: .*(memory ran short|for lack of memory).*--placement packed", run.stderr)
        assert run.survivors() == []


def play_a_glutton(folder, *arguments, limit_mb=2600):
    """Ray's line is far below the limit, so that it never loses the race to kill to the kernel."""
    (folder / "glutton.py").write_text(GLUTTON)
    env = os.environ | {"RAY_memory_usage_threshold": "0.25"}
    with memory_limit(limit_mb) as group:
        return play(group.as_a_container(), folder, *arguments, env=env)


def test_a_run_says_that_ray_killed_a_host_for_memory(tmp_path):
    settings = ("--set", "forecast.forecaster=glutton:Guess")
    run = play_a_glutton(tmp_path, *RUN, *settings)
    assert "note: during the run memory ran short on 127.0.0.1, and Ray killed" in run.stderr


def test_a_comparison_whose_runs_outgrow_memory_ends_with_the_reason(tmp_path):
    compare = play_a_glutton(tmp_path, *COMPARE, "--methods", "fusion+glutton:Guess")
    assert compare.code == 1
    assert "for lack of memory. --workers 1" in compare.stderr


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")
def test_a_comparison_goes_on_with_fewer_workers_after_ray_kills_one(tmp_path):
    (tmp_path / "spike.py").write_text(SPIKE)
    methods = ("--methods", "fusion+spike:Guess")
    compare = play_a_glutton(tmp_path, *COMPARE, *methods, limit_mb=3400)
    assert compare.code == 0, compare.stderr
    assert (tmp_path / "spiked").exists()
    assert "1 at a time" in compare.stderr
    assert "2 of 2 runs" in compare.stderr


def test_a_run_on_half_a_cpu_is_packed(tmp_path):
    with cpu_limit(0.5) as group:
        run = play(group.as_a_container(), tmp_path, *RUN, "--method", "pur-online")
    assert run.code == 0, run.stderr
    assert "note: the actors are packed, because a quota of 0.5 CPUs" in run.stderr
    assert json.loads(run.stdout)["events"] == []


def test_a_comparison_with_workers_plays_on_half_a_cpu(tmp_path):
    with cpu_limit(0.5) as group:
        compare = play(group.as_a_container(), tmp_path, *COMPARE, "--methods", "pur-online")
    assert compare.code == 0, compare.stderr
    assert "2 of 2 runs" in compare.stderr
