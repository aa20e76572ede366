"""The manual's programs and its example work as they are printed."""

import re
import runpy
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


def test_the_manuals_programs_earn_welfare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    programs = re.findall(r"```python\n(.*?)```", (DOCS / "learning.md").read_text(), re.DOTALL)
    assert len(programs) == 3
    for program in programs:
        exec(program, names := {"__name__": "__main__"})
        assert names["welfare"] > 0


@pytest.mark.slow
def test_the_example_trains_exports_and_compares(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["train_ppo.py", "--steps", "4", "--trials", "1"])
    runpy.run_path(str(DOCS / "examples" / "learning" / "train_ppo.py"), run_name="__main__")
    table = dict(re.findall(r"(?m)^(\S.{13}) +(\d+)\b", capsys.readouterr().out.partition("interval")[2]))
    welfare = {name.strip(): int(own) for name, own in table.items()}
    assert list(welfare) == ["PPO", "random", "random, masked", "fusion-plus", "ceiling"]
    assert 0 < welfare["PPO"] < welfare["ceiling"]
    assert (tmp_path / "ppo" / "policy.onnx").exists()
