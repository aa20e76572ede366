from dataclasses import replace

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.onnx_models.corruption import corrupt
from fusion_edge.onnx_models.evaluation import Errors, evaluate
from fusion_edge.onnx_models.synthetic import generate_demand
from fusion_edge.onnx_models.windows import Windows


def test_errors_equal_values_worked_out_on_paper():
    errors = Errors()
    errors.add(np.array([1.0, 0.0]), np.array([3.0, 0.0]))
    errors.add(np.array([4.0, 2.0]), np.array([0.0, 2.0]))
    assert (errors.rmse, errors.mae, errors.smape) == pytest.approx((5**0.5, 1.5, 0.75))


@pytest.mark.parametrize("missing", [0, 0.1])
def test_evaluation_equals_a_plain_loop_over_single_forecasts(shipped, missing):
    trace = generate_demand(2, 300, 0, varied=False)
    trace.values[280, 0] *= 10
    trace.values[np.random.default_rng(0).random((300, 2)) < missing] = np.nan
    misses = []
    for series in trace.values.T:
        series = series / np.nanmax(series[:240])
        for now in range(240, 291):
            forecast = shipped.forecast(series[:now], trace.time_at(now))
            for step in range(now, now + 10):
                miss = np.array([forecast[step - now], series[step - 24], series[step - 168]]) - series[step]
                if np.isfinite([*miss, series[now]]).all():
                    misses.append(miss)
    model, yesterday, last_week = np.sqrt(np.square(misses).mean(axis=0))
    result = evaluate(shipped, trace)
    measured = [result.errors[name].rmse for name in ("clean", "yesterday", "last_week")]
    assert measured == pytest.approx([model, yesterday, last_week], rel=1e-4)
    assert result.rmse_naive == pytest.approx(min(yesterday, last_week), rel=1e-4)
    assert result == evaluate(shipped, trace)


def test_series_that_are_zero_or_missing_at_first_are_left_out(shipped):
    trace = generate_demand(3, 300, 0, varied=False)
    trace.values[:240, 0], trace.values[:240, 2] = 0, np.nan
    assert evaluate(shipped, trace) == evaluate(shipped, replace(trace, values=trace.values[:, 1:2]))
    trace.values[240:, 1] = np.nan
    with pytest.raises(InputError, match="no series has"):
        evaluate(shipped, trace)


def test_a_sample_of_windows_has_no_repeats_and_starts_on_known_values():
    trace = generate_demand(30, 200, 0)
    trace.values[:, [0, 7, 29]] = np.nan
    windows = Windows.cut(trace, np.ones(30, np.float32), range(50, 120), horizon=10, limit=900)
    assert len(set(zip(windows.series, windows.origins, strict=True))) == 900
    assert (windows.origins.min(), windows.origins.max()) == (50, 110)
    assert np.isfinite(windows.values(np.array([0]))).all()


def test_corruption_has_the_papers_rates():
    damaged = corrupt(np.zeros((1000, 480), np.float32), np.random.default_rng(0))
    known = damaged[np.isfinite(damaged)]
    assert np.isnan(damaged).mean() == pytest.approx(0.3, abs=0.005)
    assert known[known < 0.3].std() == pytest.approx(0.05, rel=0.02)
    # 0.2 bursts in 48 steps, which last two steps on average.
    assert (known > 0.3).mean() == pytest.approx(0.2 * 2 / 48, rel=0.1)
