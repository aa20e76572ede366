import numpy as np
import pytest
from fusion_edge.onnx_models.synthetic import generate_demand


@pytest.mark.parametrize("varied", [True, False])
def test_a_seed_fixes_the_trace_and_more_steps_only_extend_it(varied):
    short = generate_demand(40, 301, 3, varied=varied).values
    assert short.shape == (301, 40)
    np.testing.assert_array_equal(short, generate_demand(40, 1000, 3, varied=varied).values[:301])
    assert not np.array_equal(short, generate_demand(40, 301, 4, varied=varied).values, equal_nan=True)


@pytest.mark.parametrize("seed", range(5))
def test_city_sites_are_complete_comparable_and_busy_at_different_hours(seed):
    trace = generate_demand(16, 28 * 24, seed, varied=False)
    assert (trace.start.weekday(), trace.start.hour, trace.step_s) == (0, 0, 3600)
    assert (trace.values > 0).all()
    means = trace.values.mean(axis=0)
    assert means.max() < 3.2 * means.min()
    assert len(set(trace.values.reshape(28, 24, 16).mean(axis=0).argmax(axis=0))) >= 6


def test_varied_series_have_gaps_counts_and_every_scale():
    values = generate_demand(200, 1000, 0).values
    means = np.nanmean(values, axis=0)
    assert np.nanmin(values) >= 0 and not np.isinf(values).any()
    assert means.min() < 0.01 and means.max() > 1e5
    assert 20 < np.isnan(values).any(axis=0).sum() < 150
    assert 20 < ((np.nan_to_num(values) % 1 == 0).all(axis=0) & (means < 1000)).sum() < 150
