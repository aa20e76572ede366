"""The benchmarks that need no Ray still run, on tiny settings."""

import json
import runpy
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def printed_by(monkeypatch, capsys):
    def run(command):
        script, *arguments = command.split()
        monkeypatch.syspath_prepend(BENCHMARKS)
        monkeypatch.setattr("sys.argv", [script, *arguments])
        runpy.run_path(str(BENCHMARKS / script), run_name="__main__")
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def test_the_timed_market_grows_with_times(printed_by):
    small, large = printed_by("market.py quickstart --times 3 --json")
    assert (small["es"], large["es"]) == (5, 15)
    assert 0 < small["plans"] < large["plans"]


def test_limits_that_do_not_bind_cost_no_welfare(printed_by):
    rows = printed_by("market_limits.py quickstart --markets 1 --times 2 --json")
    assert [row["welfare_percent"] for row in rows] == pytest.approx([100] * 6)


def test_the_audit_benchmark_reports_each_method(printed_by):
    rows = printed_by("market_audit.py --markets 1 --grid 0")
    assert [(row["method"], row["yardstick"]) for row in rows] == [
        ("fusion", "exact"),
        ("fusion-plus", "bound"),
    ]
