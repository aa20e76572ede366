"""A host forecasts for its ESs together, and no forecast depends on which others are there."""

from datetime import datetime, timedelta
from unittest.mock import patch

import numpy as np
import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.runtime import run


def questions(count, seed):
    rng, found = np.random.default_rng(seed), []
    for _ in range(count):
        history = rng.poisson(rng.uniform(0, 50), rng.integers(0, 1500)).astype(np.float32)
        history[rng.random(len(history)) < rng.choice([0, 0.2])] = np.nan
        found.append((history, datetime(2025, 3, 3) + timedelta(hours=int(rng.integers(168)))))
    return found


@pytest.mark.parametrize("step_s", [3600, 300, 5000])
@pytest.mark.parametrize("count", [0, 2, 7, 33])
def test_a_batch_gives_each_its_own_forecast_in_every_bit(shipped, step_s, count):
    forecaster, asked = shipped.at_step(step_s), questions(count, seed=count)
    alone = [forecaster.forecast(*question) for question in asked]
    np.testing.assert_array_equal(forecaster.forecast_each(asked), alone)


def test_where_a_batch_rounds_otherwise_each_is_forecast_alone():
    forecaster, asked = OnnxForecaster(shipped_model()), questions(5, seed=0)
    alone, predict = [forecaster.forecast(*question) for question in asked], forecaster.predict

    def with_another_last_row(encoded):
        forecasts = predict(encoded)
        forecasts[4:] = np.nextafter(forecasts[4:], np.inf)
        return forecasts

    forecaster.predict = with_another_last_row
    np.testing.assert_array_equal(forecaster.forecast_each(asked), alone)


def test_a_host_asks_once_for_all_its_ess_and_they_bid_as_if_alone():
    scenario = load_scenario("quickstart", {"rounds": 2, "es.count": 12, "method": "pur-online"})

    def forecasts(placement, batching):
        with patch.object(OnnxForecaster, "forecast_each", autospec=True, side_effect=batching) as spy:
            table = run(scenario, engine="local", placement=placement, out=False).table("demand")
        return table["forecast"].tolist(), [len(call.args[1]) for call in spy.call_args_list]

    packed, sizes = forecasts("packed", OnnxForecaster.forecast_each)
    assert sizes == [3] * 8
    assert len(set(packed)) == 24
    assert forecasts("dedicated", MemoryError) == (packed, [1] * 24)
