"""What slots are expected to earn, against drawn users who are assigned by an exact solver."""

import numpy as np
import pytest
from fusion_edge.actors.forecast_error import ForecastError
from fusion_edge.actors.market.uav_clock.coverage import Coverage
from fusion_edge.actors.market.uav_clock.pool import Pool
from fusion_edge.actors.market.uav_clock.shortfall import Shortfall
from fusion_edge.actors.messages.market import Outlook
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.world.build import build_world
from scipy.optimize import linear_sum_assignment
from support.markets import need
from support.runs import play_in_memory, rows

WORTHS = build_world(load_scenario("fig2a")).task_worths


def drawn_worth(sites_m, tasks, spreads, slots, draws=300):
    rng, total = np.random.default_rng(0), 0.0
    for _ in range(draws):
        homes = np.repeat(np.arange(len(tasks)), np.rint(rng.normal(tasks, spreads)).clip(0).astype(int))
        places = sites_m[homes] @ (1, 1j) + 150 * rng.random(len(homes)) ** 0.5 * 1j ** (
            4 * rng.random(len(homes))
        )
        in_range = abs(places[:, None] - sites_m @ (1, 1j)) <= 150
        worth = np.repeat(in_range * rng.choice(WORTHS, len(homes))[:, None], slots, axis=1)
        total += worth[linear_sum_assignment(worth, maximize=True)].sum()
    return total / draws


@pytest.mark.parametrize("seed", range(4))
def test_the_pool_is_within_a_twentieth_of_real_assignments_and_so_is_what_uavs_add_within_a_fifth(seed):
    rng = np.random.default_rng(seed)
    sites_m, tasks = rng.uniform(0, 500, (6, 2)), rng.uniform(5, 30, 6)
    slots, spreads = np.full(6, 7), tasks**0.5 / 2
    added = np.rint(0.7 * (tasks - 7).clip(0)).astype(int)
    pool = Pool(Coverage.of(sites_m, 150), tasks, spreads, slots, WORTHS)
    before, after = (drawn_worth(sites_m, tasks, spreads, own) for own in (slots, slots + added))
    assert (pool.worth, pool.plus(added).worth) == pytest.approx((before, after), rel=0.05)
    assert pool.plus(added).worth - pool.worth == pytest.approx(after - before, rel=0.2)


def test_each_further_slot_earns_less_and_a_lone_site_gains_what_it_was_told():
    pool = Pool(Coverage.of(np.zeros((1, 2)), 150), np.array([20.0]), np.array([3.0]), np.array([7]), WORTHS)
    gains = pool.gains(np.arange(30), np.array([0]))[:, 0]
    assert (np.diff(gains) > 0).all() and (np.diff(gains, 2) < 1e-9).all()
    assert gains[5] == pytest.approx(pool.plus(np.array([5])).worth - pool.worth)


@pytest.mark.parametrize(("tasks", "spread"), [(30, 4), (12, 3), (7, 3)])
def test_an_es_knows_what_it_would_turn_away(tasks, spread):
    own = Shortfall(Outlook(slots=7, spread=spread, **need().model_dump() | {"tasks": tasks}), WORTHS)
    rng = np.random.default_rng(1)
    lost = [np.sort(rng.choice(WORTHS, max(0, round(n))))[:-7] for n in rng.normal(tasks, spread, 4000)]
    assert own.task_worth == pytest.approx(np.concatenate(lost).mean(), rel=0.2)
    assert own.served_by(4) == pytest.approx(np.mean([min(4, len(each)) for each in lost]), abs=0.1)
    most = own.affordable(2.0, 1000)
    assert own.task_worth * own.served_by(most) >= 2 * most
    assert own.task_worth * own.served_by(most + 1) < 2 * (most + 1)


def test_the_published_worths_are_those_of_real_users_on_uavs():
    changes = {"humans.count": 150, "machines.count": 150, "es.slots": 0, "es.count": 1, "vehicles.count": 4}
    changes |= {"vehicles.uavs": 100, "uavs.slots": 1, "uavs.slot_cost": 0, "uavs.fly_power_w": 0}
    changes |= {"uavs.compute_hz": 2e12, "method": "no-pg", "market.auction": "fixed"}
    _, store = play_in_memory(changes, "fig2a")
    gains = [gain for (gain,) in rows(store.db, "SELECT gain FROM outcomes")]
    assert np.quantile(gains, [0.25, 0.5, 0.75]) == pytest.approx(
        np.quantile(WORTHS, [0.25, 0.5, 0.75]), rel=0.15
    )


def test_an_es_first_guesses_its_error_from_its_history_and_then_learns_it():
    rng = np.random.default_rng(0)
    history = 100 + 50 * np.sin(np.arange(336) * np.pi / 12) + rng.normal(0, 5, 336)
    history[::7] = np.nan
    error = ForecastError.guess(history, 3600)
    assert error.spread(100) == pytest.approx(5, rel=0.2)
    for miss in rng.normal(0, 20, 300):
        error = error.after(100, 100 + miss)
    assert error.spread(100) == pytest.approx(20, rel=0.2)
    assert ForecastError.guess(np.array([np.nan]), 3600).spread(9) == 3
