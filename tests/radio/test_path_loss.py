"""The equations give their known values, and sight and shadowing have the statistics that they ask for."""

import numpy as np
import pytest
from fusion_edge.runtime.world.radio.path_loss import Antenna
from fusion_edge.runtime.world.radio.smooth_noise import smooth_noise
from fusion_edge.runtime.world.radio.urban import UrbanLoss, air_to_ground, street_canyon
from scipy import stats


def test_a_street_at_150_m():
    paths = street_canyon(np.array(150.0), 10, np.array(1.5), 3.5e9)
    assert (paths.clear_db, paths.blocked_db) == pytest.approx((88.99, 110.83), abs=0.005)
    assert paths.sight == pytest.approx(0.134, abs=0.0005)


@pytest.mark.parametrize(
    ("ground_m", "clear_db", "blocked_db"),
    [
        (10, 69.8591, 76.7563),
        (100, 88.4122, 107.9432),
        (1000, 119.3114, 143.1886),
        (5000, 147.2696, 167.8617),
    ],
)
def test_a_street_has_the_losses_that_ns_3_lists_for_5_ghz(ground_m, clear_db, blocked_db):
    paths = street_canyon(np.array(float(ground_m)), 10, np.array(1.5), 5e9)
    assert (paths.clear_db, paths.blocked_db) == pytest.approx((clear_db, blocked_db), abs=0.001)


def test_the_slope_changes_at_210_m_without_a_jump():
    ground_m = np.array([208.0, 209.999, 210.001, 212.0])
    clear_db = street_canyon(ground_m, 10, np.array(1.5), 3.5e9).clear_db
    slopes = np.diff(clear_db) / np.diff(np.log10(np.hypot(ground_m, 8.5)))
    assert (slopes[0], slopes[2]) == pytest.approx((21, 40))
    assert clear_db[2] == pytest.approx(clear_db[1], abs=0.001)


def test_a_user_within_18_m_always_sees_the_es_even_from_the_same_spot():
    paths = street_canyon(np.array([0.0, 5, 18]), 1.5, np.array(1.5), 3.5e9)
    assert paths.sight.tolist() == [1, 1, 1]
    assert np.isfinite(paths.clear_db).all()
    assert (paths.blocked_db >= paths.clear_db).all()


def test_a_higher_user_loses_less_behind_buildings():
    low, high = (street_canyon(np.array(300.0), 10, np.array(height), 3.5e9) for height in (5.0, 15.0))
    assert low.blocked_db - high.blocked_db == pytest.approx(3)


def mean_db(paths):
    return paths.sight * paths.clear_db + (1 - paths.sight) * paths.blocked_db


def test_a_uav_100_m_up_and_150_m_away():
    paths = air_to_ground(np.array(150.0), 101.5, np.array(1.5), 3.5e9)
    assert paths.sight == pytest.approx(0.831, abs=0.0005)
    assert mean_db(paths) == pytest.approx(92.66, abs=0.005)


def test_a_uav_covers_most_ground_at_42_44_degrees():
    """Loss grows alike with distance at every elevation, so the least at one radius reaches furthest."""
    degrees = np.arange(1, 89, 0.01)
    losses_db = mean_db(
        air_to_ground(np.array(150.0), 150 * np.tan(np.radians(degrees)), np.array(0.0), 3.5e9)
    )
    assert degrees[losses_db.argmin()] == pytest.approx(42.44, abs=0.006)


def test_noise_is_standard_normal_and_correlates_exponentially_in_every_direction():
    points_m = np.array([(0, 0), (5, 0), (0, 13), (-18, 24), (300, 0)], dtype=float)
    draws = np.array([smooth_noise(points_m, 13, np.random.default_rng(seed)) for seed in range(5000)])
    assert stats.kstest(draws[:, 1], "norm").pvalue > 0.01
    assert np.corrcoef(draws.T)[0] == pytest.approx(np.exp(-np.hypot(*points_m.T) / 13), abs=0.04)


def losses_db(xy_m, airborne, seed):
    antenna = Antenna("es-1", np.array([0, 0, 101.5 if airborne else 10]), airborne, 3.5e9, seed)
    return UrbanLoss().loss_db(antenna, np.column_stack([xy_m, np.full(len(xy_m), 1.5)]))


def on_a_circle_db(radius_m, airborne):
    angles = np.arange(8) * np.pi / 4
    xy_m = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.concatenate([losses_db(xy_m, airborne, seed) for seed in range(1500)])


def test_losses_to_an_es_are_the_mixture_of_the_two_shadowed_cases():
    def mixture(loss_db):
        return 0.134 * stats.norm.cdf(loss_db, 88.99, 4) + 0.866 * stats.norm.cdf(loss_db, 110.83, 7.82)

    assert stats.kstest(on_a_circle_db(150, airborne=False), mixture).statistic < 0.02


def test_a_uav_is_seen_as_often_as_its_elevation_says():
    found_db = on_a_circle_db(150, airborne=True)
    assert found_db.mean() == pytest.approx(92.66, abs=0.2)
    assert (found_db < 99).mean() == pytest.approx(0.831, abs=0.012)
    assert np.ptp(found_db) == pytest.approx(19)


@pytest.mark.parametrize("airborne", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_loss_has_no_jump_along_a_walk_and_depends_on_the_place_alone(airborne, seed):
    walk_m = np.column_stack([np.arange(0, 400, 0.01), np.full(40_000, 30)])
    found_db = losses_db(walk_m, airborne, seed)
    assert np.ptp(found_db) > 19
    assert abs(np.diff(found_db)).max() < 0.5
    assert losses_db(walk_m[::-997], airborne, seed) == pytest.approx(found_db[::-997])
