"""Each task's outcome and all money, against rounds worked out on paper."""

import csv
import math

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.checker.check import Checker
from support.in_process import fusion
from support.runs import play_in_memory, rows

METHODS = ["fusion", "fusion-plus", "pur-online", "no-pg", "random", "no-st", "parked", "fixed"]
ON_PAPER = {
    "es": {"compute_hz": 1e12, "compute_power_w": 500, "price": 4, "hardware_cost": 2},
    "uavs": {"slots": 2, "compute_hz": 5e11, "compute_power_w": 100, "slot_cost": 0.5, "snr_boost": 0},
    "uavs.fly_power_w": 10,
    "uavs.flight_s": 30,
    "vehicles": {"count": 1, "uavs": 1, "speed_mps": 10, "drive_power_w": 20, "return_to_depot": True},
    "market.energy_price": 0.001,
    "forecast.forecaster": "perfect",
    "users": {"local_hz": 1e9, "local_power_w": 2, "transmit_power_w": 0.4, "energy_value": 0.01},
    "users.snr_db": 10 * math.log10(15),
    "humans": {"count": 2, "data_mbit": 50, "time_value": 0.5, "weight": 2},
    "machines": {"count": 0, "data_mbit": 400, "reward": 20, "deadline_s": 10, "weight": 1},
}
"""A human's task takes 30 s and 60 J locally, and 0.25 s and 0.1 J to send. A machine's is 8 times that."""


def on_paper(**changes):
    scenario = {key: dict(value) if isinstance(value, dict) else value for key, value in ON_PAPER.items()}
    return play_in_memory(scenario | {"es.count": 1, "area.width_m": 50, "area.height_m": 50} | changes)


def human_gain(compute_s):
    return 0.5 * (30 - 0.25 - compute_s) + 0.01 * (60 - 0.1)


def test_a_round_with_a_route():
    """The ES has no slots, so it buys both of the one UAV's. They share 5e11 cycles a second."""
    summary, store = on_paper(**{"es.slots": 0})
    [(es_x, es_y, x, y)] = rows(store.db, "SELECT es.x_m, es.y_m, v.x_m, v.y_m FROM es, vehicles v")
    trip = 0.001 * (2 * math.hypot(es_x - x, es_y - y) / 10 * 20 + 30 * 10)
    computing, task_cost = 0.001 * 100 * 0.06, 0.5 + 0.001 * 100 * 0.06
    assert rows(store.db, "SELECT tasks, delivered FROM contracts") == [(2, 2)]
    assert rows(store.db, "SELECT trip_cost FROM routes") == [(pytest.approx(trip),)]
    assert summary["offline_welfare"] == pytest.approx(2 * (4 - task_cost) - trip)
    assert summary["welfare"] == pytest.approx(2 * (human_gain(0.12) - computing) - trip - 2 * 0.5 - 2)
    # The pivot lies halfway between the ask and the bid, and is both sides' critical price.
    [(paid, received)] = rows(store.db, "SELECT paid, received FROM contracts, routes")
    assert (paid, received) == pytest.approx((4 + task_cost, 4 + task_cost))
    assert rows(store.db, "SELECT latency_s, energy_j, gain, paid, missed FROM outcomes") == 2 * [
        pytest.approx((0.37, 0.1, human_gain(0.12), 4, 0))
    ]
    assert (summary["users_paid"], summary["slot_prices_paid"]) == (8, 0)


def test_a_round_with_a_depot():
    """Of two UAVs at the depot only one gets the one user. It alone flies, and both its slots wear."""
    changes = {"es.slots": 0, "vehicles.uavs": 2, "humans.count": 1, "area.coverage_m": 200}
    summary, _ = on_paper(method="pur-online", **changes, **{"area.width_m": 1e-6, "area.height_m": 1e-6})
    assert (summary["offloaded_to_uavs"], summary["contracts"], summary["offline_welfare"]) == (1, 0, 0)
    flight, computing = 0.001 * 30 * 10, 0.001 * 100 * 0.06
    assert summary["welfare"] == pytest.approx(human_gain(0.06) - computing - flight - 2 * 0.5 - 2)


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "random", "pur-online", "parked", "fixed"])
def test_under_every_method_a_uav_that_takes_off_pays_its_flight_and_all_its_slots(method):
    changes = {"es.slots": 0, "humans.count": 1, "area.width_m": 1e-9, "area.height_m": 1e-9}
    summary, _ = on_paper(method=method, **changes)
    flight, computing = 0.001 * 30 * 10, 0.001 * 100 * 0.06
    assert summary["welfare"] == pytest.approx(human_gain(0.06) - computing - flight - 2 * 0.5 - 2)
    # The ceiling charges only the slot that is used, with its half of the flight.
    assert summary["ceiling"] == pytest.approx(summary["welfare"] + flight / 2 + 0.5)


def test_the_costs_of_two_uavs_at_a_depot_add_up():
    changes = {"es.slots": 0, "vehicles.uavs": 2, "uavs.slots": 1, "area.coverage_m": 200}
    summary, _ = on_paper(method="pur-online", **changes, **{"area.width_m": 1e-6, "area.height_m": 1e-6})
    flight, computing = 0.001 * 30 * 10, 0.001 * 100 * 0.06
    assert summary["welfare"] == pytest.approx(2 * (human_gain(0.06) - computing - flight - 0.5) - 2)


def test_a_machine_that_takes_a_humans_slot_pays_what_it_was_worth_to_the_human():
    """Heavy tasks go first. Here that is the human's, since its time is dear and the machine is patient."""
    changes = {"es.slots": 1, "vehicles.count": 0, "humans.count": 1, "machines.count": 1}
    patient = {"machines.reward": 30, "machines.deadline_s": 1000}
    summary, store = on_paper(method="fusion-plus", **changes, **patient)
    price = human_gain(0.03) - 0.001 * 500 * 0.03
    assert rows(store.db, "SELECT price, paid FROM slot_sales") == [pytest.approx((price, price))]
    query = "SELECT latency_s, energy_j, gain, paid, missed FROM outcomes JOIN users USING (round, user)"
    gain = 30 * (1000 - 2.24) / 1000 + 0.01 * (480 - 0.8)
    assert rows(store.db, f"{query} ORDER BY user_class") == [
        pytest.approx((30, 60, 0, 0, 0)),
        pytest.approx((2.24, 0.8, gain, 0.001 * 500 * 0.24 + price, 0)),
    ]
    assert summary["slot_prices_paid"] == pytest.approx(price)


@pytest.mark.parametrize("method", METHODS)
def test_outcomes_add_up_to_the_summary(method):
    crash = {"network.crashes": [{"actors": ["group-2"], "round": 2}], "network.lost_after_s": 1}
    summary, store = play_in_memory({"method": method, "rounds": 2, **crash})
    [(tasks, missed, failed, paid)] = rows(
        store.db, "SELECT count(*), sum(missed), count(*) - count(latency_s), sum(paid) FROM outcomes"
    )
    assert (tasks, missed, failed) == (summary["tasks"], summary["missed_deadlines"], summary["failed"])
    assert (failed > 0, paid) == (True, pytest.approx(summary["users_paid"]))
    joined = "outcomes JOIN users USING (round, user) JOIN assignments USING (round, user)"
    for name, mean_s in rows(store.db, f"SELECT user_class, avg(latency_s) FROM {joined} GROUP BY 1"):
        assert mean_s == pytest.approx(summary["classes"][name]["latency_mean_s"])
    assert rows(store.db, f"SELECT total(abs(paid) + abs(gain)) FROM {joined} WHERE provider IS NULL") == [
        (0,)
    ]


@pytest.fixture(scope="module")
def crowded():
    """Slots are so scarce that users displace each other again and again."""
    return play_in_memory({"method": "fusion-plus", "es.slots": 2, "vehicles.count": 0}, "fig2a")[1].db


def test_only_who_keeps_a_slot_pays_its_price(crowded):
    query = """SELECT DISTINCT paid = price, holders.user NOT NULL FROM slot_sales
               LEFT JOIN holders USING (round, provider, user) WHERE price > 0 ORDER BY 1"""
    assert rows(crowded, query) == [(0, 0), (1, 1)]


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("UPDATE slot_sales SET paid = price", "and owes 0.00"),
        ("UPDATE slot_sales SET paid = 0", "paid 0.00 for a slot"),
        ("DELETE FROM slot_sales WHERE rowid = 1", "do not match"),
        ("INSERT INTO asks VALUES (1, 'es-1', 1, NULL)", "wrong side"),
        ("UPDATE run SET value = json_set(value, '$.method', 'fusion') WHERE key = 'scenario'", "was sold"),
    ],
)
def test_tampered_sales_are_found_out(crowded, tampering, finding):
    assert Checker(crowded).check(1).violations == []
    crowded.execute(tampering)
    violations = Checker(crowded).check(1).violations
    crowded.rollback()
    assert any(finding in violation for violation in violations), violations


def test_tasks_that_were_never_delivered_earn_nothing():
    summary, store = play_in_memory({"method": "no-st", "es.peak_start_s": 1, "es.peak_length_s": 1})
    [(tasks, delivered)] = rows(store.db, "SELECT sum(tasks), sum(delivered) FROM contracts")
    query = """SELECT sum(trip_cost + task_cost * (SELECT sum(tasks) FROM contracts c WHERE c.vehicle = id))
               FROM routes JOIN vehicles ON id = vehicle"""
    [(costs,)] = rows(store.db, query)
    assert (tasks, delivered) == (16, 0)
    assert summary["offline_welfare"] == pytest.approx(-costs)
    [(phi,)] = rows(store.db, "SELECT json_extract(figures, '$.phi') FROM rounds")
    assert summary["sw_paper"] == pytest.approx(phi - costs)


def crash_at_signing(*actors):
    def play(after_ms):
        crash = {"actors": actors, "stage": "market", "after_ms": after_ms}
        return play_in_memory({"network": {"crashes": [crash], "lost_after_s": 2}})

    [(signing_ms,)] = rows(play(1e6)[1].db, "SELECT 1000 * start_s FROM steps WHERE name = 'sign'")
    return play(signing_ms + 0.1)


def test_awards_that_no_party_heard_of_lapse_with_no_contract_and_no_refund():
    summary, store = crash_at_signing("auctioneer")
    assert rows(store.db, "SELECT count(*) FROM bids") != [(0,)]
    assert (summary["contracts"], summary["refunded"], summary["offline_welfare"]) == (0, 0, 0)
    assert sum("has lapsed" in event for event in summary["events"]) == 3
    assert (summary["absences"][0]["markets_lost"], summary["violations"]) == (1, [])


def test_an_es_that_heard_of_its_contract_is_refunded_when_the_vehicle_never_came():
    summary, store = crash_at_signing("vehicle-*")
    [(contracts, agreed)] = rows(store.db, "SELECT count(*), sum(tasks * price) FROM contracts")
    assert (contracts, summary["refunded"], summary["violations"]) == (4, pytest.approx(agreed), [])
    assert summary["offline_welfare"] == 0
    store.db.execute("DELETE FROM messages WHERE kind = 'contract'")
    assert "has a contract that neither it nor" in Checker(store.db).check(1).violations[0]


def test_outcomes_are_exported(tmp_path):
    summary = run(load_scenario("quickstart", {"method": "fusion-plus"}), engine="local", out=tmp_path)
    assert fusion("report", tmp_path, "--csv").returncode == 0
    with (tmp_path / "outcomes.csv").open(encoding="utf-8-sig") as file:
        table = list(csv.DictReader(file))
    assert list(table[0])[:7] == ["round", "user", "latency_s", "energy_j", "gain", "paid", "missed"]
    assert len(table) == summary["tasks"]
    assert sum(float(row["paid"]) for row in table) == pytest.approx(summary["users_paid"])
