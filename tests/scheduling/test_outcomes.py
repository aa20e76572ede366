"""Whole rounds of each scheduler."""

from itertools import product

import numpy as np
import pytest
from fusion_edge.runtime.checker.game import Game
from fusion_edge.runtime.checker.records import RoundRows, Setting
from support.faults import monitored_run
from support.runs import play_in_memory, rows

SCARCE = {"vehicles.count": 0, "es.slots": 4, "humans.count": 40, "machines.count": 40}


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "pur-online", "no-pg", "random", "no-st"])
def test_every_method_keeps_the_invariants_at_the_size_of_figure_2(method):
    summary, _, _ = monitored_run({"method": method}, "fig2a")
    assert summary["offloaded_to_uavs"] > 0
    assert (summary["contracts"] == 0) == (method == "pur-online")


@pytest.mark.parametrize("name", ["s1", "s6"])
def test_priced_admission_comes_near_the_bound_with_few_messages(name):
    summary, _ = play_in_memory({"method": "fusion-plus"}, name)
    assert 0.96 <= summary["online_efficiency"] <= 1
    assert summary["stages"]["scheduling"]["interactions"] <= 20 * summary["tasks"]


@pytest.mark.parametrize("seed", range(8))
def test_no_assignment_at_all_beats_the_bound(seed):
    tiny = {"es.count": 2, "es.slots": [1, 3], "vehicles.count": 0, "humans.count": 3, "machines.count": 3}
    near = {"area.width_m": 150, "area.height_m": 150, "scheduling.scheduler": "priced", "seed": seed}
    summary, store = play_in_memory(tiny | near)
    game = Game(Setting.read(store.db), RoundRows(store.db, 1))
    best = 0
    for places in map(np.array, product(range(3), repeat=6)):
        chosen = places[game.user] == game.provider
        if (np.bincount(game.provider[chosen], minlength=2) <= game.slots).all():
            load = np.bincount(game.provider[chosen], game.gamma[game.user[chosen]], 2)
            worth = game.valuation(load[game.provider] - game.gamma[game.user]) - game.compute_cost
            best = max(best, worth[chosen].sum())
    assert (
        summary["online_welfare"] - 1e-9 <= best <= summary["online_welfare"] / summary["online_efficiency"]
    )


def test_pricing_can_shut_humans_out_and_a_reserved_share_lets_them_in():
    priced = SCARCE | {"scheduling.scheduler": "priced", "machines.reward": [40, 60]}
    open_market, _ = play_in_memory(priced)
    reserved, _ = play_in_memory(priced | {"scheduling.reserved_for_humans": 0.5})
    assert (
        open_market["classes"]["human"]["offloaded_share"]
        < 0.1
        < reserved["classes"]["human"]["offloaded_share"]
    )
    assert open_market["fairness_between"] < 0.7 < 0.95 < reserved["fairness_between"]


def test_a_round_in_which_users_run_out_of_moves_says_so():
    summary, _ = play_in_memory({"scheduling.max_passes": 1, "es.compute_hz": 1e11}, "fig2a")
    assert not summary["converged"]
    assert summary["max_regret"] > 0.05
    assert summary["violations"] == []


def test_without_the_game_nobody_moves_twice():
    _, store = play_in_memory({"method": "no-pg"})
    assert rows(store.db, "SELECT max(n) FROM (SELECT count(*) AS n FROM moves GROUP BY user)") == [(1,)]


@pytest.mark.parametrize("seed", range(12))
def test_two_users_who_each_want_the_others_provider_do_not_block_each_other_for_ever(seed):
    crossing = {
        "area": {"width_m": 1, "height_m": 1},
        "es": {"count": 2, "slots": 2, "compute_hz": 1e11},
        "humans": {"count": 2, "data_mbit": 30, "time_value": 0.5},
        "machines": {"count": 2, "data_mbit": 100, "reward": 10, "deadline_s": 1.1},
        "users.snr_db": [19, 21],
        "vehicles.count": 0,
        "demand.scale": "every",
        "forecast.forecaster": "last-week",
    }
    summary, _, _ = monitored_run(crossing | {"method": "fusion-plus", "rounds": 8, "seed": seed})
    assert summary["stages"]["scheduling"]["interactions"] < 20 * summary["tasks"]
