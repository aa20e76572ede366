"""The OPTW benchmark's reader and its JSON lines."""

import json
import runpy
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
# Place 7 is 1.414 away and closes at 1.4. Place 9 is reached just as it closes, at 1.4 + 4.4 + 0.3,
# which in floating point is more than 6.1.
PLACES = """header
header
0 0 0 0 0 0 0 0 10
7 1 1 4.4 5 1 1 1 0 1.4
9 1 1.3 0 4 1 1 1 0 6.1
"""


@pytest.fixture
def benchmark(monkeypatch):
    def run(*arguments):
        monkeypatch.syspath_prepend(BENCHMARKS)
        monkeypatch.setattr("sys.argv", ["routing.py", *map(str, arguments)])
        runpy.run_path(str(BENCHMARKS / "routing.py"), run_name="__main__")

    return run


def test_json_gives_ids_and_scores_with_each_familys_rounding(benchmark, tmp_path, capsys):
    files = [tmp_path / "r1.txt", tmp_path / "pr1.txt"]
    for file in files:
        file.write_text(PLACES)
    benchmark(*files, "--json")
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert all(line.pop("seconds") > 0 for line in lines)
    assert lines == [
        {"file": str(files[0]), "route": [7, 9], "score": 9},
        {"file": str(files[1]), "route": [9], "score": 4},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "then place 0"), (PLACES + "3 x 1 0 1 0 5", "line 6"), (PLACES + "3 1 1 0 1 9 5", "open <= close")],
)
def test_a_bad_file_exits_2_with_the_cause(benchmark, tmp_path, capsys, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        benchmark(tmp_path / "bad.txt", "--json")
    assert message in capsys.readouterr().err
