import pytest
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.model_file import shipped_model
from support import in_process


@pytest.fixture(scope="session")
def shipped():
    return OnnxForecaster(shipped_model())


@pytest.fixture
def fusion():
    """Run the command in this process, which saves importing torch each time: (exit code, stdout, stderr)."""

    def run(*arguments):
        done = in_process.fusion(*arguments)
        return done.returncode, done.stdout, done.stderr

    return run
