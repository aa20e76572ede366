"""The shipped model at other steps than an hour, and the forecast for a short history."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from fusion_edge.actors.forecasting import ModelOrSmoothing
from fusion_edge.configs.errors import InputError
from fusion_edge.onnx_models.evaluation import evaluate
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.onnx_models.other_steps import history_steps
from fusion_edge.onnx_models.smoothing import smoothed
from fusion_edge.onnx_models.synthetic import generate_demand

NOW = datetime(2025, 3, 3)
DAY_S = 86_400


@pytest.mark.parametrize("step_s", [300, 900])
@pytest.mark.parametrize("as_counts", [False, True])
def test_it_beats_yesterday_last_week_and_the_latest_value(shipped, step_s, as_counts):
    trace = generate_demand(1, 21 * DAY_S // step_s, 7, varied=False, step_s=step_s)
    if as_counts:
        trace = replace(trace, values=np.random.default_rng(7).poisson(trace.values).astype(np.float32))
    result, split = evaluate(shipped, trace), len(trace.values) * 4 // 5
    shares = trace.values / trace.values[:split].max(axis=0)
    misses = [shares[now : now + 10] - shares[now - 1] for now in range(split, len(shares) - 9)]
    assert result.errors["clean"].rmse < 0.9 * min(result.rmse_naive, np.sqrt(np.square(misses).mean()))


@pytest.mark.parametrize("step_s", [60, 420, 900, 2700, 5 * 3600, 6 * 3600])
def test_a_daily_cycle_is_continued_whether_or_not_the_step_divides_a_day(shipped, step_s):
    steps = 30 * DAY_S // step_s
    cycle = 10 + 5 * np.sin(2 * np.pi * step_s * np.arange(steps + 10) / DAY_S)
    forecast = shipped.at_step(step_s).forecast(cycle[:steps], NOW)
    # The nearest value can be half a step away.
    tolerance = 0.1 + (5 * np.pi * step_s / DAY_S if DAY_S % step_s else 0)
    np.testing.assert_allclose(forecast, cycle[steps:], atol=tolerance)


def test_a_spike_on_every_hour_is_not_averaged_away(shipped):
    history = np.random.default_rng(0).poisson(np.tile([40, *[8] * 11], 10 * 24))
    forecast = shipped.at_step(300).forecast(history, NOW)
    assert forecast[0] > 30 and forecast[1:].max() < 15


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step_s", [1, 60, 61, 300, 3599, 3601, 13 * 3600, 86_399, DAY_S, 30 * DAY_S])
def test_at_any_step_the_history_is_bounded_and_flat_demand_stays_flat(shipped, step_s):
    least, most = history_steps(shipped.info, step_s)
    assert 1 <= least <= most <= 7 * 1440 + 48
    forecaster = ModelOrSmoothing(step_s, shipped_model())
    for steps in (1, least, most):
        for level, expected in ((5, 5), (0, 0), (np.nan, 0)):
            forecast = forecaster.forecast(np.full(steps, level, np.float32), NOW)
            assert forecast[0] == pytest.approx(expected, rel=0.01)


def test_an_es_smooths_until_it_has_a_window_of_history_and_then_runs_the_model(shipped):
    history = generate_demand(1, 48, 1, varied=False).values[:, 0]
    forecaster = ModelOrSmoothing(3600, shipped_model())
    assert forecaster.forecast(history[1:], NOW) == [smoothed(history[1:])]
    np.testing.assert_array_equal(forecaster.forecast(history, NOW), shipped.forecast(history, NOW))


def test_smoothing_follows_a_ramp_averages_noise_and_skips_gaps():
    assert smoothed(np.array([1, 2, 3, 4, np.nan])) == 4
    assert smoothed(np.array([10.0, *[7, 13] * 10])) == pytest.approx(10, abs=0.5)


def test_steps_of_over_a_day_cannot_be_evaluated(shipped):
    with pytest.raises(InputError, match=r"steps of 168 h.*at most a day"):
        evaluate(shipped, replace(generate_demand(1, 200, 0), step_s=7 * DAY_S))


def test_generated_demand_has_the_same_days_at_any_step_and_more_steps_only_extend_it():
    days = generate_demand(3, 7 * 24, 5, varied=False).values.reshape(7, 24, 3).sum(axis=1)
    for day_steps in (288, 16, 1):
        short, long = (
            generate_demand(3, count * day_steps, 5, varied=False, step_s=DAY_S // day_steps).values
            for count in (7, 9)
        )
        np.testing.assert_allclose(short.reshape(7, day_steps, 3).sum(axis=1), days, rtol=0.1)
        np.testing.assert_array_equal(short, long[: len(short)])
