"""Totals and absences, from stores with a few finished rounds and an unfinished one."""

import json
from collections import defaultdict

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.store.absences import absences, describe_absence, some_of
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.store.summary import summarise


def store_with(*rounds):
    store = Store.create(None)
    store.put("scenario", load_scenario("quickstart").model_dump(mode="json"))
    names = ["max_regret", "contracts", "failed", "refunded"]
    names += [f"{who}_{what}" for who in ("human", "machine") for what in ("latency_p95_s", "finished")]
    for number, figures in enumerate(rounds, 1):
        store.add("rounds", [(number, "", 1, json.dumps(dict.fromkeys(names, 0) | figures), "[]")])
    store.add("rounds", [(len(rounds) + 1, "", None, None, None)])
    return store


def test_shares_and_fairness_are_of_the_totals():
    first = {"human_tasks": 4, "human_finished": 3, "human_offloaded": 1, "human_latency_p95_s": 2}
    first |= {"human_latency_sum_s": 4, "human_gain": 3, "human_gain_squared": 9, "max_regret": 0.25}
    second = {"human_tasks": 1, "human_finished": 1, "human_offloaded": 1, "human_latency_p95_s": 6}
    second |= {"human_latency_sum_s": 6, "human_gain": 4, "human_gain_squared": 16, "max_regret": 0.125}
    second |= {"machine_tasks": 5, "machine_offloaded": 4, "offloaded": 6, "offloaded_to_uavs": 2}
    summary = summarise(store_with(first, second | {"es_slots": 10, "uav_slots": 8}), None)
    assert summary["classes"]["human"] == pytest.approx(
        {"tasks": 5, "offloaded_share": 0.4, "latency_mean_s": 2.5, "latency_p95_s": 3, "fairness": 49 / 125}
    )
    assert summary["fairness_between"] == pytest.approx(1.2**2 / (2 * (0.4**2 + 0.8**2)))
    assert (summary["es_use"], summary["uav_use"]) == (0.4, 0.25)
    assert (summary["rounds"], summary["max_regret"], summary["converged"]) == (2, 0.25, True)


def test_a_run_in_which_nothing_happened_has_no_use_and_is_fair_and_efficient():
    summary = summarise(store_with({}), None)
    zeros = ("es_use", "uav_use", "max_regret", "publishes", "interactions", "doi_s", "users_paid")
    assert {name: summary[name] for name in zeros} == dict.fromkeys(zeros, 0)
    assert (summary["format"], summary["online_efficiency"], summary["fairness_between"]) == (1, 1, 1)
    assert summary["overhead"] == {"acks": 0, "retries": 0}
    assert set(summary["actors"].values()) == {0}
    assert {value for stage in summary["stages"].values() for value in stage.values()} == {0}


def test_pricing_is_timed_apart_from_the_market_and_an_unfinished_round_counts_nowhere():
    store = store_with({}, {})
    steps = [("market", "bid", 0, 1), ("market", "clear", 1, 4), ("scheduling", "play", 4, 9)]
    for number in (1, 2, 3):
        store.add("steps", [(number, *step, 0) for step in steps])
        store.add("traffic", [(number, "publishes", 10), (number, "acks", 3)])
        store.db.execute(
            "INSERT INTO messages (round, at_s, stage, bytes) VALUES (?, 3.5, 'pricing', 9)", (number,)
        )
    summary = summarise(store, None)
    measured_s = {name: stage["measured_s"] for name, stage in summary["stages"].items()}
    assert measured_s == {"market": 7, "pricing": 1, "scheduling": 10}
    assert (summary["messages"], summary["publishes"], summary["overhead"]["acks"]) == (2, 20, 6)


@pytest.mark.parametrize("has_market", [True, False])
def test_absences_add_up_for_each_set_of_actors(has_market):
    costly = {"failed": 2, "refunded": 1.5}
    store = store_with(costly, {}, costly | {"contracts": 1}, costly)
    store.db.execute("INSERT INTO es (id, slots) VALUES ('es', 7)")
    store.db.execute("INSERT INTO vehicles (id, uav_slots) VALUES ('vehicle', 2)")
    store.add("uavs", [("uav", "vehicle")])
    store.add(
        "absent", [(number, actor, 1, None) for number in (1, 3, 5) for actor in ("auctioneer", "es", "uav")]
    )
    store.add("absent", [(4, "vehicle", 1, None)])
    assert [list(entry.values()) for entry in absences(store.db, has_market)] == [
        [["auctioneer", "es", "uav"], [1, 3], 4, 3, 18, int(has_market)],
        [["vehicle"], [4], 2, 1.5, 0, 0],
    ]


@pytest.mark.parametrize(
    ("rounds", "costs", "words"),
    [
        ([3], {}, "round 3: no task failed and nothing was refunded"),
        ([1, 2, 3, 5, 7, 8], {"failed": 1}, "rounds 1-3, 5, 7-8: 1 failed task"),
        (
            [2, 4],
            {"markets_lost": 2, "slots_lost": 14, "refunded": 2.5},
            "rounds 2, 4: 2 rounds without a market, 14 slots lost, 2.5 cents refunded",
        ),
    ],
)
def test_an_absence_is_told_with_its_rounds_and_only_the_costs_that_it_had(rounds, costs, words):
    assert describe_absence(defaultdict(int, actors=["es"], rounds=rounds, **costs)) == f"es in {words}"


@pytest.mark.parametrize(("names", "rest"), [("abcdef", ""), ("abcdefg", " and 1 more")])
def test_names_beyond_the_sixth_are_counted(names, rest):
    assert some_of(names) == "a, b, c, d, e, f" + rest


def test_a_later_round_hides_no_finding_of_an_earlier_one():
    store = store_with({}, {})
    store.db.execute("""UPDATE rounds SET converged = 0, violations = '["wrong"]' WHERE round = 1""")
    summary = summarise(store, None)
    assert (summary["converged"], summary["violations"]) == (False, ["round 1: wrong"])
