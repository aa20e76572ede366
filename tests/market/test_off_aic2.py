"""The three phases of Off-AIC2 against values worked out on paper, and against their plain forms."""

import pytest
from fusion_edge.actors.market.band import find_band
from fusion_edge.actors.messages.market import Contract, Itinerary, Launch, PlanRequest
from support.markets import Street, book, drawn_market, facts, finish, messages, replay, routes


def near(value):
    return pytest.approx(value, abs=2e-4)


@pytest.mark.parametrize(
    ("bids", "asks", "buyers", "sellers", "pivot"),
    [
        pytest.param([(6, 2), (5, 2), (4, 2)], [(1, 3), (2, 2)], 2, 2, (4 + 5) / 2, id="capacity binds"),
        pytest.param([(6, 2), (3, 2)], [(1, 2), (4, 9)], 1, 2, (4 + 6) / 2, id="price binds"),
        pytest.param([(6, 1), (5, 1)], [(1, 9), (2, 9), (7, 9)], 2, 2, (2 + 5) / 2, id="most slack"),
        pytest.param([(4, 2), (4, 2)], [(4, 2)], 1, 1, 4, id="all tie"),
    ],
)
def test_phase_1_finds_the_pivotal_ranks(bids, asks, buyers, sellers, pivot):
    band = find_band(book(bids, asks))
    assert list(band.bids) == [f"e{rank + 1}" for rank in range(buyers)]
    assert list(band.asks) == [f"v{rank + 1}" for rank in range(sellers)]
    assert band.pivot == pivot


@pytest.mark.parametrize(("bids", "asks"), [([(1, 1)], [(2, 9)]), ([(5, 3)], [(6, 9)])])
def test_phase_1_finds_no_band_without_enough_cheap_supply(bids, asks):
    assert find_band(book(bids, asks)) is None


def test_phase_1_counts_a_need_for_no_more_than_the_smallest_seller_carries():
    band = find_band(book([(7, 50), (6, 50), (5, 50), (4, 50)], [(1, 4), (2, 9), (8, 99)]))
    assert (list(band.bids), list(band.asks)) == (["e1", "e2", "e3"], ["v1", "v2"])


def test_phase_2_lets_the_lowest_ask_pick_first():
    street = Street().es("a", 6).es("b", 5).vehicle("dear", 2).vehicle("cheap", 1)
    assert routes(street.hold()) == {"cheap": ["a"], "dear": ["b"]}


def test_a_route_visits_peaks_in_their_order_and_skips_one_that_it_cannot_reach():
    street = Street().vehicle("v", 1, uavs=3)
    street.es("a", 6, x_m=100, peak_s=300).es("b", 6, x_m=50, peak_s=60).es("c", 7, x_m=200, peak_s=199)
    (award,) = facts(street.hold())
    assert [stop.es for stop in award.stops] == ["b", "a"]
    assert award.trip_cost == pytest.approx(100 * 0.01 + 2 * 0.25)


def test_phase_3_charges_the_bid_at_which_a_rival_would_be_served():
    """Both peak at once, so one is served: b gains 2 (5 - 1) - 0.25, and a gains 2 (bid - 1) - 1.25."""
    parties = Street().es("a", 7, x_m=100).es("b", 5).vehicle("v", 1, uavs=2).hold()
    ((_, es, contract),) = messages(parties, Contract)
    assert (es, contract.tasks, contract.price) == ("a", 2, near(5.5))
    assert contract.price >= 5.5
    ((_, _, itinerary),) = messages(parties, Itinerary)
    assert itinerary.reward == near(2 * (1 + 5) / 2)  # It has no rival, so it wins up to the pivot.


@pytest.mark.parametrize(("rival_ask", "reward"), [(2, 2 * 2), (1.1, 2 * 1 + 0.25)])
def test_phase_3_pays_the_ask_at_which_a_rival_would_pick_first_but_at_least_the_cost(rival_ask, reward):
    (award,) = facts(Street().es("a", 6).vehicle("v", 1).vehicle("w", rival_ask).hold())
    assert (award.vehicle, award.reward) == ("v", near(reward))
    assert award.stops[0].price == (rival_ask + 6) / 2


def test_a_route_that_its_prices_cannot_cover_is_not_signed():
    """The trip costs 7.5. Each ES wins at the pivot of 2.5 thanks to the other, and 10 < 4 x 1 + 7.5."""
    street = Street().vehicle("v", 1, uavs=2).es("a", 4, x_m=700).es("b", 4, x_m=700, peak_s=1100)
    assert routes(street.hold()) == {}
    assert routes(street.es("a", 4, x_m=500).es("b", 4, x_m=500, peak_s=1100).hold()) == {"v": ["a", "b"]}


def test_a_shortfall_is_cut_to_what_one_vehicle_carries_and_takes_whole_uavs():
    parties = Street().es("a", 6, tasks=50).vehicle("v", 1, uavs=3).hold()
    assert facts(parties)[0].stops[0].tasks == 6
    parties = Street().es("a", 6, tasks=3).vehicle("v", 1, uavs=3).hold()
    assert [launch.slots for _, _, launch in messages(parties, Launch)] == [2, 2]


def test_blind_to_time_a_late_vehicle_serves_what_is_left_of_the_peak():
    """It arrives 200 s into a peak of 400 s."""
    parties = Street("no-st").es("a", 6, x_m=300, peak_s=100).vehicle("v", 1).hold()
    assert [launch.slots for _, _, launch in messages(parties, Launch)] == [1]


@pytest.mark.parametrize("changes", [{}, {"es.arrival_window_s": 300}, {"market.max_candidates": 4}])
def test_waves_sign_the_routes_of_the_sequential_order(changes):
    for seed in range(8):
        waves, in_turn = (
            routes(
                finish(replay(drawn_market(seed, {"market.auction": f"support.auctions:{name}", **changes})))
            )
            for name in ("Waves", "PayAsBid")
        )
        assert waves == in_turn != {}


@pytest.mark.parametrize(
    "changes", [{}, {"market.max_candidates": 4}, {"routing.router": "printed", "routing.iterations": 2}]
)
def test_caching_and_pruning_of_probes_change_no_price(changes):
    for seed in range(5):
        quick, plain = (
            finish(
                replay(drawn_market(seed, {"market.auction": name, "market.look_ahead": False, **changes}))
            )
            for name in ("off-aic2", "support.auctions:PlainSearch")
        )
        assert facts(quick) == facts(plain) != []
        assert len(messages(quick, PlanRequest)) < len(messages(plain, PlanRequest))
