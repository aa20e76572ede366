"""The manual's notebook, program and tables, and a script on Ray with no `__main__` guard."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from fusion_edge.runtime.results.run_tables import TABLES
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
SCRIPT = """
import sqlite3, sys, threading
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.runtime import compare

LOCK = threading.Lock()

class Constant:
    def __init__(self, tasks):
        self.tasks = tasks
    def forecast(self, history, next_time):
        while self.tasks is None:
            pass
        return [self.tasks]

class Locked:
    def forecast(self, history, next_time):
        with LOCK:
            return [0]

scenario = load_scenario(sys.argv[1], {"plugins.time_limit_s": 0.5})
methods = {"few": ("fusion", Constant(0)), "many": ("fusion", Constant(5))}
print(compare(scenario, methods, trials=2).summary == compare(scenario, methods, trials=2, workers=1).summary)
for more in (Locked, Constant(None)):
    try:
        compare(scenario, methods | {"odd": ("fusion", more)}, trials=1, workers=2, out="out")
    except (InputError, RunError) as error:
        print(type(error).__name__, error)
print(sqlite3.connect("out/trials.db").execute("SELECT count(*) FROM runs").fetchone()[0])
"""


@pytest.mark.slow
def test_a_script_compares_twice_on_ray_and_hears_which_plug_in_cannot_go_or_never_returns(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, "study.py", ROOT / "tests" / "fixtures" / "format-1" / "scenario.toml"]
    same, locked, stuck, kept = subprocess.check_output(
        command, cwd=tmp_path, text=True, timeout=240
    ).splitlines()
    assert same == "True"
    assert re.match(r"InputError .*:Locked@\w+ cannot be sent to Ray's workers.*workers=1", locked)
    assert re.match(r"RunError odd, seed 1: .*:Constant@\w+ did not finish within 0.5 s", stuck)
    assert int(kept) > 0


@pytest.mark.slow
def test_the_notebook_makes_its_pages_tables_and_figures(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    notebook = nbformat.read(ROOT / "docs" / "examples" / "own_scheduler.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    check = (
        "print(result.table('trials').groupby('method', sort=False).offloaded.sum().is_monotonic_decreasing)"
    )
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    (work := tmp_path / "work").mkdir()
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": work}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    report, tasks, page, differences, *pictures = (own.data for own in outputs if "data" in own)
    assert all(
        own["text/html"].startswith("<iframe") and len(own["text/html"]) < 3e6 for own in (report, page)
    )
    assert "offloaded" in tasks["text/html"] and "Margin 8" in differences["text/html"]
    assert ["image/png" in own for own in pictures] == [True, True]
    assert outputs[-1].text == "True\n"
    assert [path.name for path in work.iterdir()] == ["margins.pdf"]
    assert b"/FontFile2" in (work / "margins.pdf").read_bytes()


def test_the_manuals_first_program_works(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)[1], {})
    assert re.search(r"human +\d", capsys.readouterr().out)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gain.pdf", "one-round"]


def test_the_manual_lists_every_table_of_a_run_with_every_column():
    text = (ROOT / "docs" / "python.md").read_text().split("## A run's tables")[1].split("\n## ")[0]
    listed = re.findall(r"(?m)^\| `(\w+)` \|[^|]*\|(.*)\|", text)
    found = {name: set(re.findall(r"`(\w+)`", columns)) for name, columns in listed}
    assert found == {name: set(table.dtypes) for name, table in TABLES.items()}
