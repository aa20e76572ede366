"""The paper's potential (21) is none, and Psi is one."""

import math
from random import Random

import pytest
from fusion_edge.actors.messages.market import Listing
from fusion_edge.actors.profiles import Admission, GroupProfile
from fusion_edge.actors.scheduling.pricing import delay_value, pricing_under
from fusion_edge.actors.scheduling.prospects import appraiser
from fusion_edge.actors.steps import Task


def profile(scheduler="pg-brd", bandwidth_hz=50e6, energy_value=0.01):
    rules = Admission(
        scheduler=scheduler, epsilon=0.05, reserved_for_humans=0, reserved_for_machines=0, max_moves=200
    )
    return GroupProfile(
        admission=rules, bandwidth_hz=bandwidth_hz, snr_boost=0.2, energy_value=energy_value, seed=0
    )


def task(**fields):
    usual = {"data_bits": 5e7, "cycles": 3e10, "local_hz": 1e9, "local_power_w": 2, "transmit_power_w": 0.4}
    kind = "machine" if "reward" in fields else "human"
    return Task(user=1, user_class=kind, snr={}, **(usual | {"weight": 2} | fields))


def listing(compute_hz=1e12, airborne=False):
    return Listing(slots=4, compute_hz=compute_hz, cost_per_cycle=1e-11, airborne=airborne)


def link_to(task, snr, listing, price, profile):
    return appraiser(task, profile, pricing_under(profile.admission))(snr, listing, price)


def test_utility_and_latency_of_a_human_worked_out_on_paper():
    """30 s locally; 50 Mbit at 200 Mbit/s; a share of 2/5 of 1e12 cycles a second."""
    link = link_to(task(time_value=0.5), 15, listing(), 4, profile())
    assert link.alone_s + 3 * link.slope_s == pytest.approx(0.25 + 0.075)
    assert link.alone - 3 * link.slope == pytest.approx(0.5 * (30 - 0.325) + 0.01 * (60 - 0.1) - 4)


def test_utility_of_a_machine_at_a_uav_worked_out_on_paper():
    """The UAV lifts a ratio of 12.5 to 15."""
    link = link_to(task(reward=20, deadline_s=10), 12.5, listing(airborne=True), 4, profile())
    assert link.alone - 3 * link.slope == pytest.approx(20 * (10 - 0.325) / 10 + 0.01 * (60 - 0.1) - 4)


def test_a_move_that_helps_its_user_lowers_the_papers_potential():
    """Two users with r = gamma = 1 and kappa = 10 share a provider with f = 1, and one leaves for another."""
    mover = task(data_bits=1, cycles=1, local_hz=0.25, weight=1, time_value=10)
    here, there = (
        link_to(mover, snr, listing(1), 0, profile("pg-brd", 1, 0)) for snr in (1, 2 ** (1 / 1.2) - 1)
    )
    s_here, s_there = here.alone + 10, there.alone + 10
    assert (s_here, s_there) == pytest.approx((30, 28))
    assert (here.alone - here.slope, there.alone) == pytest.approx((10, 18))
    assert (s_there - 1 / 2 - 1 / 2) - (s_here - 2**2 / 2) == pytest.approx(-1)


@pytest.mark.parametrize("scheduler", ["pg-brd", "priced"])
@pytest.mark.parametrize("seed", range(25))
def test_any_move_changes_the_potential_by_a_fixed_multiple_of_the_movers_gain(seed, scheduler):
    """The multiple is w_j for Psi. Under priced admission it is 1, and the potential is welfare."""
    rng, priced = Random(seed), scheduler == "priced"
    tasks = [
        task(cycles=rng.uniform(1e10, 3e11), weight=rng.uniform(0.5, 3), **valuation)
        for valuation in (
            {"time_value": rng.uniform(0.1, 1)},
            {"reward": rng.uniform(5, 30), "deadline_s": 8},
        )
        * 3
    ]
    hz = [rng.uniform(1e11, 1e12) for _ in range(3)]
    links = [
        [link_to(t, rng.uniform(10, 300), listing(f), rng.uniform(1, 6), profile(scheduler)) for f in hz]
        for t in tasks
    ]
    gamma = [pricing_under(profile(scheduler).admission).weight(t) for t in tasks]
    delay_cost = [delay_value(t) * t.cycles for t in tasks]
    w = [g**2 / cost for g, cost in zip(gamma, delay_cost, strict=True)]

    def load(places, provider):
        return sum(g for g, place in zip(gamma, places, strict=True) if place == provider)

    def utility(places, j):
        i = places[j]
        return 0 if i is None else links[j][i].alone - links[j][i].slope * (load(places, i) - gamma[j])

    def potential(places):
        away = [(j, i) for j, i in enumerate(places) if i is not None]
        benefit = {j: links[j][i].alone + delay_cost[j] / hz[i] for j, i in away}
        if priced:
            return sum(benefit[j] - delay_cost[j] / gamma[j] * load(places, i) / hz[i] for j, i in away)
        crowding = sum(load(places, i) ** 2 / (2 * hz[i]) for i in range(3))
        return sum(w[j] * benefit[j] - gamma[j] ** 2 / (2 * hz[i]) for j, i in away) - crowding

    before = [rng.choice([None, 0, 1, 2]) for _ in tasks]
    for j in range(len(tasks)):
        for place in {None, 0, 1, 2} - {before[j]}:
            after = [*before[:j], place, *before[j + 1 :]]
            gain = utility(after, j) - utility(before, j)
            assert math.isclose((potential(after) - potential(before)) / w[j], gain, abs_tol=1e-7)
