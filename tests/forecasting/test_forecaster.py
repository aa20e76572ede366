import math
import subprocess
import sys
from dataclasses import replace
from datetime import datetime

import numpy as np
import onnx
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.onnx_models.evaluation import evaluate
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.info import require_step
from fusion_edge.onnx_models.model_file import CHECKSUM_KEY, INFO_KEY, checksum, read_model, shipped_model
from fusion_edge.onnx_models.synthetic import generate_demand
from hypothesis import given, settings
from hypothesis import strategies as st

NOW = datetime(2025, 3, 3)


def test_the_shipped_model_is_the_papers_pro_lnn_in_under_100_kb(shipped):
    info = shipped.info
    assert (info.architecture, info.step_s, info.window, info.horizon) == ("pro-lnn", 3600, 48, 10)
    weights = [w for w in onnx.load_from_string(shipped_model()).graph.initializer if w.name != "width"]
    assert sum(math.prod(w.dims) for w in weights) == info.parameters == 11_114
    assert len(shipped_model()) < 100_000


def test_on_unseen_series_the_shipped_model_beats_its_baseline_and_naive_forecasts(shipped):
    result = evaluate(shipped, generate_demand(25, 900, seed=99))
    assert result.errors["clean"].rmse < result.errors["baseline"].rmse < result.rmse_naive


def test_the_shipped_model_beats_naive_forecasts_on_small_noisy_counts(shipped):
    city = generate_demand(12, 900, seed=99, varied=False)
    counts = np.random.default_rng(0).poisson(city.values / 20).astype(np.float32)
    result = evaluate(shipped, replace(city, values=counts))
    assert result.errors["clean"].rmse < 0.85 * result.rmse_naive


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    pattern=st.lists(st.floats(width=32) | st.integers(0, 60).map(float), max_size=40),
    repeats=st.integers(1, 40),
    zeros=st.sampled_from([0, 1, 100, 800]),
)
@pytest.mark.filterwarnings("error")
def test_any_history_gives_a_finite_forecast_that_is_not_negative(shipped, pattern, repeats, zeros):
    forecast = shipped.forecast(np.array([0.0] * zeros + pattern * repeats), NOW)
    assert forecast.shape == (10,)
    assert np.isfinite(forecast).all() and (forecast >= 0).all()


@pytest.mark.parametrize(
    ("history", "level"),
    [([], 0), ([np.nan] * 60, 0), ([0] * 800, 0), ([5], 5), ([5] * 30, 5), ([5] * 800, 5)],
)
def test_flat_demand_stays_flat(shipped, history, level):
    np.testing.assert_allclose(shipped.forecast(np.array(history), NOW), level, rtol=0.01)


@pytest.mark.parametrize("scale", [1e-20, 1e-3, 1e20])
def test_the_unit_of_demand_does_not_matter(shipped, scale):
    history = generate_demand(1, 800, 1, varied=False).values[:, 0].astype(float)
    np.testing.assert_allclose(
        shipped.forecast(history * scale, NOW), shipped.forecast(history, NOW) * scale, 1e-4
    )


def test_history_steps_is_all_that_a_forecast_reads(shipped):
    history = generate_demand(1, 900, 1, varied=False).values[:, 0]
    whole, steps = shipped.forecast(history, NOW), shipped.info.history_steps
    np.testing.assert_array_equal(shipped.forecast(history[-steps:], NOW), whole)
    assert (shipped.forecast(history[1 - steps :], NOW) != whole).any()


def test_a_surge_of_some_hours_raises_the_next_forecast(shipped):
    history = generate_demand(1, 736, 1, varied=False).values[:, 0]
    usual = shipped.forecast(history, NOW)
    history[-6:] *= 2
    assert shipped.forecast(history, NOW)[0] > 1.4 * usual[0]


def edited(old=b"", new=b"", *, operator=None):
    """The shipped model with a changed description or first node, and a checksum to match."""
    model = onnx.load_from_string(shipped_model())
    model.graph.node[0].op_type = operator or model.graph.node[0].op_type
    description = model.metadata_props[0].value.encode().replace(old, new)
    digest = checksum(model.graph.SerializeToString(), description)
    onnx.helper.set_model_props(model, {INFO_KEY: description.decode(), CHECKSUM_KEY: digest})
    return model.SerializeToString()


def foreign():
    model = onnx.load_from_string(shipped_model())
    del model.metadata_props[:]
    return model.SerializeToString()


BROKEN = {
    "empty": (b"", "not an ONNX file"),
    "text": (b"time,a\n2024-01-01,3\n", "not an ONNX file"),
    "cut": (shipped_model()[:20_000], "cut short"),
    "weights": (shipped_model()[:20_000] + b"\xff\xff" + shipped_model()[20_002:], "checksum"),
    "step": (shipped_model().replace(b":3600", b":1800"), "checksum"),
    "foreign": (foreign(), "not a forecaster written by `fusion train`"),
    "newer": (edited(b'"format":1', b'"format":2'), "has model format 2"),
    "description": (edited(b"{", b"["), "description cannot be read"),
    "shapes": (edited(b'"horizon":10', b'"horizon":12'), "do not match its description"),
    "operator": (edited(operator="Unheard"), "ONNX Runtime cannot load"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_model_is_refused_with_its_name_and_the_reason(fault):
    model, reason = BROKEN[fault]
    with pytest.raises(InputError, match=reason) as refused:
        OnnxForecaster(model, "mine.onnx")
    assert "mine.onnx" in str(refused.value)


def test_a_missing_model_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.onnx.*no such file"):
        read_model(tmp_path / "gone.onnx")


def test_demand_with_another_step_or_too_few_steps_does_not_fit(shipped):
    generate_demand(1, 49, 0).require_length(shipped.info.min_history_steps + 1, "a round")
    with pytest.raises(InputError, match="too short: it has 48 steps, and a round needs 49"):
        generate_demand(1, 48, 0).require_length(shipped.info.min_history_steps + 1, "a round")
    with pytest.raises(InputError, match=r"steps of 1 h.*steps of 15 min.*fusion train"):
        require_step(shipped.info, replace(generate_demand(1, 500, 0), step_s=900))


def test_only_a_session_loads_onnx_runtime_and_nothing_loads_torch():
    script = """
import os, sys
os.environ.pop("ORT_DISABLE_TELEMETRY", None)
sys.modules["torch"] = sys.modules["onnx"] = None
from fusion_edge.onnx_models import evaluation, forecaster, model_file, synthetic
model_file.model_info(model_file.shipped_model())
assert "onnxruntime" not in sys.modules
telemetry_off = []
sys.addaudithook(lambda event, args: event == "import" and args[0] == "onnxruntime"
                 and telemetry_off.append(os.environ.get("ORT_DISABLE_TELEMETRY")))
shipped = forecaster.OnnxForecaster(model_file.shipped_model())
evaluation.evaluate(shipped, synthetic.generate_demand(2, 99, 0))
assert telemetry_off == ["1"]
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
