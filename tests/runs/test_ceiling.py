"""The ceiling against an exact solver, and against every method."""

import numpy as np
import pytest
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime.checker import ceiling
from fusion_edge.runtime.checker.check import Checker
from scipy.optimize import linear_sum_assignment
from support.runs import play_in_memory


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_never_below_the_best_assignment_and_hardly_above(seed):
    rng = np.random.default_rng(seed)
    users, listed, anywhere, unit = (
        rng.integers(1, 120),
        rng.integers(1, 9),
        seed % 4,
        10.0 ** rng.integers(-6, 7),
    )
    worth = unit * (rng.exponential(10, (users, 1)) + rng.normal(-2, 1, (users, listed + anywhere)))
    reached = rng.random((users, listed)) < 0.4
    slots = np.r_[rng.integers(0, 8, listed), rng.integers(1, 20, anywhere)]
    user, provider = np.nonzero(reached)
    bound = ceiling.assignment_bound(user, provider, worth[user, provider], worth[:, listed:], slots * 1.0)
    worth[:, :listed] *= reached
    seats = np.repeat(worth.clip(0), slots, axis=1)
    best = seats[linear_sum_assignment(seats, maximize=True)].sum()
    assert best * (1 - 1e-9) <= bound <= best * 1.003


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"area.width_m": 100, "area.height_m": 100, "uavs.slot_cost": 0, "market.energy_price": 0},
        {"machines.deadline_s": [0.5, 2], "es.slots": [0, 2], "users.snr_db": [-5, 30]},
    ],
)
def test_a_seed_has_one_ceiling_and_no_method_passes_it(changes):
    summaries = [play_in_memory(changes | {"method": method})[0] for method in METHODS]
    assert [summary["violations"] for summary in summaries] == [[]] * len(METHODS)
    (top,) = {summary["ceiling"] for summary in summaries}
    assert 0.8 * top < max(summary["welfare"] for summary in summaries) < top


def test_a_large_fleet_gets_a_coarser_ceiling_that_is_no_lower(monkeypatch):
    changes = {"vehicles.count": 40, "vehicles.uavs": 1, "method": "pur-online"}
    summary, store = play_in_memory(changes, "fig2a")
    monkeypatch.setattr(ceiling, "_MAX_KINDS", 16)
    assert summary["ceiling"] < Checker(store.db).check(1).figures["ceiling"] < 1.01 * summary["ceiling"]


def test_it_can_be_switched_off():
    on, off = (play_in_memory({"checker.ceiling": wanted})[0] for wanted in (True, False))
    assert off == on | {"ceiling": None} != on


def test_welfare_above_the_ceiling_fails_the_check(monkeypatch):
    monkeypatch.setattr(ceiling, "assignment_bound", lambda *_: 100.0)
    assert "above the ceiling" in play_in_memory()[0]["violations"][0]
