from datetime import datetime

import numpy as np
import pytest
from fusion_edge.onnx_models.encoding import Encoder, week_seconds
from fusion_edge.onnx_models.info import ModelInfo


def encoder(step_s=3600, window=48, horizon=10, features=()):
    return Encoder(
        ModelInfo(
            architecture="lstm",
            parameters=0,
            step_s=step_s,
            window=window,
            horizon=horizon,
            features=features,
        )
    )


@pytest.mark.parametrize("step_s", [60, 900, 1800, 3600, 21_600, 86_400])
@pytest.mark.parametrize(("window", "horizon"), [(48, 10), (2, 1), (400, 60)])
def test_the_baseline_continues_a_daily_cycle_exactly_at_any_step(step_s, window, horizon):
    day = np.random.default_rng(0).uniform(1, 9, 86_400 // step_s)
    coder = encoder(step_s, window, horizon, ("calendar", "lags"))
    encoded = coder.encode(day[coder.offsets % len(day)][None], np.array([0]))
    assert coder.offsets.max() == -1
    assert encoded.inputs.shape[2] == coder.channels
    np.testing.assert_allclose(encoded.baseline[0], day[np.arange(horizon) % len(day)], rtol=1e-4)


def test_the_baseline_follows_a_weekly_cycle_when_the_history_has_one():
    week = np.repeat([10.0, 10, 10, 10, 10, 2, 2], 24)
    coder, saturday = encoder(), 5 * 24
    baseline = coder.encode(week[(saturday + coder.offsets) % 168][None], np.array([0])).baseline
    np.testing.assert_allclose(baseline, 2, atol=0.7)


def test_a_missing_value_is_not_read_as_zero():
    coder = encoder(features=("lags",))
    past = np.full((1, len(coder.offsets)), 7.0)
    past[:, np.random.default_rng(0).random(past.size) < 0.6] = np.nan
    encoded = coder.encode(past, np.array([0]))
    np.testing.assert_allclose(encoded.baseline, 7, rtol=1e-5)
    np.testing.assert_array_equal(encoded.inputs[0, :48, 1], np.isnan(past[0, -48:]))


def test_the_newest_value_is_the_last_input_and_outputs_are_in_the_unit_of_inputs():
    """The closed loop feeds outputs back as inputs, which is right only if both have one unit."""
    coder = encoder()
    past = np.random.default_rng(0).uniform(9, 11, len(coder.offsets) + 1)
    past[-1] = 12
    before, after = (coder.encode(part[None], np.array([0])) for part in (past[:-1], past[1:]))
    assert after.inputs[0, :, 0].argmax() == 47
    assert before.demand(after.inputs[:, 47, :1])[0, 0] == pytest.approx(12, abs=0.1)


def test_calendar_inputs_follow_the_clock_across_the_end_of_the_week():
    coder = encoder(features=("calendar",))
    monday_at_seven = week_seconds(datetime(2025, 3, 3, 7))
    inputs = coder.encode(np.ones((1, len(coder.offsets))), np.array([monday_at_seven])).inputs[0, :48]
    np.testing.assert_allclose(inputs[-1, 1:3], [1, 0], atol=1e-5)
    np.testing.assert_array_equal(inputs[:, 5], [1] * 41 + [0] * 7)
