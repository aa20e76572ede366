"""The checker finds each kind of fault, and its figures match a round worked out on paper."""

import math
from itertools import product

import numpy as np
import pytest
from fusion_edge.runtime.checker.bound import best_assignment
from fusion_edge.runtime.checker.check import Checker
from support.runs import play_in_memory


@pytest.fixture(scope="module")
def played():
    _, store = play_in_memory()
    return store.db


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("UPDATE demand SET opens_s = 0, peak_start_s = 1", "after its window"),
        ("UPDATE vehicles SET uavs = 0", "more UAVs than it carries"),
        ("INSERT INTO contracts SELECT * FROM contracts LIMIT 1", "signed 2 times"),
        ("UPDATE contracts SET price = 100", "pays more than a task is worth"),
        ("UPDATE routes SET reward = 0", "less than its route costs"),
        ("UPDATE vehicles SET drive_power_w = 1e7", "less than its route costs"),
        ("UPDATE routes SET reward = 1000", "promised more than it is owed"),
        ("UPDATE routes SET received = 1000", "paid out more than it collected"),
        ("UPDATE routes SET received = 0", "received 0.00 for delivering"),
        ("UPDATE contracts SET paid = 0", "exactly what was delivered"),
        ("DELETE FROM bids", "did not bid for"),
        ("DELETE FROM asks", "without having asked"),
        ("DELETE FROM contracts", "without a contract"),
        ("UPDATE providers SET slots = 9 WHERE provider LIKE 'uav%'", "uav-1-1 claims 9 slots"),
        ("UPDATE providers SET slots = 1 WHERE provider LIKE 'uav%'", "were due"),
        ("UPDATE providers SET slots = 50 WHERE provider LIKE 'es%'", "es-1 claims 50 slots"),
        ("UPDATE providers SET site = 'es-2' WHERE provider = 'es-1'", "slots at es-2, and has"),
        ("UPDATE es SET slots = 1", "users with 1 slots"),
        ("UPDATE es SET slots = 50", "could still gain"),
        ("UPDATE routes SET departed = 0", "not having set off"),
        ("UPDATE routes SET trip_cost = trip_cost + 0.01", "on record with a trip cost"),
        ("UPDATE forecasts SET tasks = tasks + 1", "where its forecast leaves it"),
        ("UPDATE forecasts SET tasks = 99", "has no bid"),
        ("UPDATE bids SET price = price - 0.01", "another price than a task is worth"),
        ("UPDATE asks SET price = price + 0.01", "another price than a task costs"),
        ("UPDATE asks SET tasks = tasks + 1", "where it carries"),
        ("UPDATE asks SET tasks = tasks - 1", "where it carries"),
        ("UPDATE bids SET es = 'vehicle-1' WHERE rowid = 1", "wrong side"),
        ("UPDATE messages SET delay_s = NULL WHERE kind = 'bid'", "not counted as its role demands"),
        ("UPDATE messages SET delay_s = 0.005 WHERE kind = 'verdict'", "not counted as its role demands"),
        ("UPDATE messages SET delay_s = 0.016 WHERE kind = 'join'", "a delay that cannot be"),
        ("UPDATE messages SET delay_s = 0.0009 WHERE kind = 'join'", "a delay that cannot be"),
        ("UPDATE messages SET doi_measured_s = -1 WHERE kind = 'bid'", "a delay that cannot be"),
        ("UPDATE messages SET energy_j = 1.001 * energy_j WHERE kind = 'join'", "whose energy is not"),
        ("UPDATE messages SET ecoi_measured_j = 0 WHERE kind = 'directory'", "whose energy is not"),
        ("UPDATE users SET transmit_power_w = 0", "whose energy is not"),
        ("UPDATE messages SET role = 'answer' WHERE kind = 'bid'", "something that it is not"),
        ("UPDATE messages SET stage = 'market' WHERE stage = 'pricing'", "something that it is not"),
        ("UPDATE messages SET stage = 'market' WHERE kind = 'join'", "something that it is not"),
        ("UPDATE messages SET kind = 'ask' WHERE kind = 'bid'", "something that it is not"),
        ("UPDATE messages SET bytes = 1", "something that it is not"),
        (
            "UPDATE messages SET doi_measured_s = NULL, ecoi_measured_j = NULL WHERE kind = 'ask'",
            "never reached",
        ),
        (
            "UPDATE messages SET doi_measured_s = NULL, ecoi_measured_j = NULL WHERE kind = 'join'",
            "never answered",
        ),
        (
            "DELETE FROM messages WHERE id = (SELECT min(id) FROM messages WHERE kind = 'join')",
            "how many times",
        ),
        ("INSERT INTO holders VALUES (1, 'es-1', 9999, 1)", "user 9999 and es-1 disagree"),
        ("DELETE FROM holders WHERE rowid = 1", "disagree"),
        ("DELETE FROM assignments WHERE state = 'local'", "accounted for"),
        ("DELETE FROM links WHERE site = 'es-1'", "out of its range"),
        (
            "UPDATE run SET value = json_set(value, '$.scheduling.reserved_for_humans', 1)"
            " WHERE key = 'scenario'",
            "reserved slot",
        ),
    ],
)
def test_a_tampered_round_is_found_out(played, tampering, finding):
    assert Checker(played).check(1)[1] == []
    played.execute(tampering)
    violations = Checker(played).check(1)[1]
    played.rollback()
    assert any(finding in violation for violation in violations), violations


def test_figures_of_a_round_worked_out_on_paper():
    """One ES serves a human and a machine. The uplink carries 50e6 * log2(16) = 200 Mbit/s."""
    summary, _ = play_in_memory(
        {
            "es": {
                "count": 1,
                "slots": 2,
                "compute_hz": 1e12,
                "compute_power_w": 500,
                "price": 4,
                "hardware_cost": 2,
            },
            "vehicles.count": 0,
            "market.energy_price": 0.001,
            "users": {"local_hz": 1e9, "local_power_w": 2, "transmit_power_w": 0.4, "energy_value": 0.01},
            "users.snr_db": 10 * math.log10(15),
            "humans": {"count": 1, "data_mbit": 50, "time_value": 0.5, "weight": 2},
            "machines": {"count": 1, "data_mbit": 400, "reward": 20, "deadline_s": 10, "weight": 1},
        }
    )
    # Human: 30 s locally, 0.25 s up, and 0.03 * 3/2 s computing. Machine: 240 s, 2 s, 0.24 * 3 s.
    human = 0.5 * (30 - 0.25 - 0.045) + 0.01 * (60 - 0.1)
    machine = 20 * (10 - 2 - 0.72) / 10 + 0.01 * (480 - 0.8)
    computing = 0.001 * 500 * 0.27
    assert summary["offloaded"] == 2
    assert summary["classes"]["human"]["latency_mean_s"] == pytest.approx(0.295)
    assert summary["classes"]["machine"]["latency_p95_s"] == pytest.approx(2.72)
    assert summary["welfare"] == pytest.approx(human + machine - computing - 2)
    without_delay = human + 0.5 * 0.045 + machine + 2 * 0.72
    assert summary["sw_paper"] == pytest.approx(without_delay - 9 / 2e12 - computing - 2)
    bound = without_delay - 0.5 * 0.03 - 2 * 0.24 - computing
    assert summary["online_efficiency"] == pytest.approx((human + machine - computing) / bound)
    assert (summary["es_use"], summary["missed_deadlines"], summary["fairness_between"]) == (1, 0, 1)


def test_a_late_machine_keeps_only_its_energy_saving():
    """The deadline reward is clipped at 0. The linear form, on which the user decides, would be negative."""
    summary, _ = play_in_memory(
        {
            "es": {"count": 1, "slots": 1, "compute_hz": 1e12, "compute_power_w": 0, "price": 0},
            "vehicles.count": 0,
            "users": {"local_hz": 1e9, "local_power_w": 2, "transmit_power_w": 0, "energy_value": 1},
            "humans.count": 0,
            "machines": {"count": 1, "data_mbit": 400, "reward": 20, "deadline_s": 0.5},
        }
    )
    assert (summary["offloaded"], summary["missed_deadlines"]) == (1, 1)
    assert summary["online_welfare"] == pytest.approx(480)


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_the_best_assignment_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    worth = rng.uniform(0.1, 30, (6, 3)) * (rng.random((6, 3)) < 0.7)
    slots = rng.integers(0, 4, 3)
    best = max(
        sum(worth[user, place] for user, place in enumerate(places) if place < 3)
        for places in product(range(4), repeat=6)
        if all(places.count(provider) <= slots[provider] for provider in range(3))
    )
    user, provider = np.nonzero(worth)
    assert best - 1e-9 <= best_assignment(user, provider, worth[user, provider], slots) <= best + 1e-6
