from pathlib import Path

import pytest
from watching.conftest import browser  # noqa: F401


@pytest.fixture(autouse=True)
def workloads_are_found(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1] / "support")
    monkeypatch.setenv("_FUSION_PLUGIN_FOLDERS", str(Path.cwd()))
