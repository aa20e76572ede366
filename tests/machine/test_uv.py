"""`uv run fusion`, with the real uv."""

import json

import pytest
from support.uv_project import make_uv_project, uv_run_fusion

TELLTALE = """
import sys
from pathlib import Path

class Guess:
    def forecast(self, *_):
        with open({record!r}, "a") as record:
            print(Path.cwd(), sys.prefix, sep="|", file=record)
        raise RuntimeError("seen enough")
"""


@pytest.fixture
def subfolder(tmp_path):
    return make_uv_project(tmp_path)


def test_a_run_works_from_a_subfolder(subfolder):
    done = uv_run_fusion("run", "--rounds", 1, "--placement", "packed", "--json", cwd=subfolder)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["contracts"] > 0


@pytest.mark.slow
def test_workers_use_the_projects_own_folder_and_environment_and_no_copy(subfolder):
    root, record = subfolder.parent, subfolder / "seen"
    (root / "telltale.py").write_text(TELLTALE.format(record=str(record)))
    done = uv_run_fusion("compare", "--methods", "fusion+telltale:Guess", "--trials", 2, cwd=root)
    assert "seen enough" in done.stderr
    assert set(record.read_text().splitlines()) == {f"{root}|{root / '.venv'}"}
