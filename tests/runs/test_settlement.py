"""Settlement of awards and slots that are written out in full."""

import json
from collections import Counter

import pytest
from fusion_edge.actors.facts import Awarded, Moved, Serving, Stop
from fusion_edge.runtime.rounds.settlement import settle, settle_routes, settle_slots, stationed_slots
from fusion_edge.runtime.store.store import Store
from support.runs import rows


def award(vehicle="v", prices=(2, 5)):
    stops = (Stop(es="a", tasks=3, price=prices[0]), Stop(es="b", tasks=4, price=prices[1]))
    return Awarded(vehicle=vehicle, stops=stops, trip_cost=1, reward=13)


def signed(*awards):
    store = Store.create(None)
    for won in awards:
        store.add("routes", [(1, won.vehicle, won.trip_cost, won.reward, 0, 0)])
        stops = enumerate(won.stops, 1)
        store.add(
            "contracts",
            [(1, s.es, won.vehicle, n, s.tasks, s.price, 0, 0, None, None, None) for n, s in stops],
        )
    return store


@pytest.mark.parametrize(
    ("prices", "stationed", "deliveries", "received"),
    [
        ((2, 5), {"a": 4, "b": 4}, [(3, 6), (4, 20)], 13),
        ((2, 5), {"a": 4, "b": 1}, [(3, 6), (1, 5)], 13 * 11 / 26),
        ((2, 5), {"b": 4}, [(0, 0), (4, 20)], 13 * 20 / 26),
        ((0, 0), {"a": 2}, [(2, 0), (0, 0)], 13 * 2 / 7),
    ],
)
def test_a_vehicle_gets_the_share_of_the_takings_or_of_free_tasks(prices, stationed, deliveries, received):
    stationed = Counter({("v", es, 1): slots for es, slots in stationed.items()})
    assert settle(award(prices=prices), stationed) == (deliveries, pytest.approx(received))


def test_slots_that_are_there_show_that_a_vehicle_set_off_and_those_of_others_do_not_count():
    store = signed(award())
    providers = [("a", "a", 9), ("b", "b", 9), ("A-uav", "a", 1), ("uav", "a", 1), ("other", "b", 4)]
    settle_routes(
        store, 1, [award()], stationed_slots(providers, {"A-uav": "v", "uav": "v", "other": "w"}), set()
    )
    assert rows(store.db, "SELECT departed, received FROM routes") == [(1, 2)]
    assert rows(store.db, "SELECT es, delivered, paid FROM contracts") == [("a", 2, 4), ("b", 0, 0)]


@pytest.mark.parametrize(("told", "binds"), [("", False), ("a", False), ("ab", True), ("abc", True)])
def test_without_its_vehicle_an_award_binds_only_if_each_of_its_ess_has_heard(told, binds):
    awards = award("lost"), award("left")
    store = signed(*awards)
    query = (
        "INSERT INTO messages (round, kind, receiver, doi_measured_s, body) VALUES (1, 'contract', ?, ?, ?)"
    )
    for vehicle, heard in (("lost", told), ("left", "abc")):
        body = json.dumps({"vehicle": vehicle})
        store.db.executemany(query, [(es, 0.1 if es in heard else None, body) for es in "abc"])
    settle_routes(store, 1, awards, Counter(), {"left"})
    assert rows(store.db, "SELECT vehicle, departed FROM routes") == [("lost", 0)] * binds + [("left", 1)]
    assert rows(store.db, "SELECT count(*) FROM contracts") == [(4 if binds else 2,)]
    assert rows(store.db, "SELECT subject FROM events") == [("lost",)] * (not binds)


def test_a_slot_is_paid_for_only_if_its_buyer_never_left_it():
    """User 1 buys twice, user 2 leaves and comes back to a free slot, and user 3 is gone at the end."""
    store = Store.create(None)
    admissions = [(1, 7, 2.0), (2, 8, 3.0), (3, 1, 4.0), (1, 3, 5.0), (2, None, 0.0)]
    moves = [Moved(user=user, provider="a", displaced=loser, price=p) for user, loser, p in admissions]
    settle_slots(store, 1, moves, {"a": Serving(site="a", slots=2, users=(1, 2))})
    sales = rows(store.db, "SELECT user, price, paid FROM slot_sales")
    assert sales == [(1, 2, 0), (2, 3, 0), (3, 4, 0), (1, 5, 5)]
