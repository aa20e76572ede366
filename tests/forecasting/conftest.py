import sys

import pytest
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.runtime.cli.app import main


@pytest.fixture(scope="session")
def shipped():
    return OnnxForecaster(shipped_model())


@pytest.fixture
def fusion(monkeypatch, capsys):
    """Run the command in this process, which saves importing torch each time: (exit code, stdout, stderr)."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fusion", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run
