"""The clock auction: its prices on paper, and each premise of the argument that it is truthful."""

from collections import defaultdict

import pytest
from fusion_edge.actors.messages.market import Ask, Bid, ClockAnswer, ClockCall, PlanRequest
from support.markets import Street, drawn_market, facts, finish, messages, replay, routes

CLOCK = {"market.auction": "clock"}


def calls(parties):
    prices = defaultdict(list)
    for _, party, call in messages(parties, ClockCall):
        prices[party].append(call.price)
    return prices


def test_without_rivals_the_opening_prices_stand_and_the_trip_is_refunded():
    (award,) = facts(Street("clock").es("a", 6, x_m=100).vehicle("v", 1).hold())
    assert (award.stops[0].price, award.reward) == (3, 2 * 2 + 1.25)


def test_rival_buyers_raise_each_other_until_one_leaves():
    parties = Street("clock").es("a", 6, x_m=1).es("b", 4.2).vehicle("v", 1).hold()
    assert calls(parties) == {"a": [3, 3.5, 4, 4.5], "b": [3, 3.5, 4, 4.5], "v": [2]}
    assert [(stop.es, stop.price) for stop in facts(parties)[0].stops] == [("a", 4.5)]


def test_rival_sellers_lower_each_other_until_one_leaves():
    (award,) = facts(Street("clock").es("a", 6).vehicle("v", 0.5, x_m=1).vehicle("w", 1.6).hold())
    assert (award.vehicle, award.reward) == ("v", pytest.approx(2 * 1.5 + 0.26))


def test_clocks_run_on_until_a_route_pays_for_itself():
    """The trip costs 4.25: 2 x 3.5 < 2 x 1.75 + 4.25, but 2 x 4 > 2 x 1.5 + 4.25."""
    street = Street("clock").es("a", 6, x_m=400).vehicle("v", 1)
    (award,) = facts(street.hold())
    assert (award.stops[0].price, award.reward) == (4, 7.25)
    assert routes(street.es("a", 3.9, x_m=400).hold()) == {}


def test_ranges_of_one_price_end_after_the_opening_call():
    street = Street("clock", bid_range=(4, 4), ask_range=(1, 1)).es("a", 4).es("b", 4).vehicle("v", 1)
    parties = street.hold()
    assert calls(parties) == {"a": [4], "b": [4], "v": [1]}
    assert len(facts(parties)) == 1


@pytest.mark.parametrize("seed", range(10))
def test_clocks_move_one_way_leavers_stay_out_and_winners_get_their_last_price(seed):
    market = drawn_market(seed, CLOCK)
    parties = finish(replay(market))
    assert all(entry.price is None for _, _, entry in messages(parties, Bid | Ask))
    prices, stays = calls(parties), defaultdict(list)
    for party, _, answer in messages(parties, ClockAnswer):
        stays[party].append(answer.stays)
    for party, named in prices.items():
        assert named == sorted(set(named), reverse=party in market.sellers)
        assert all(stays[party][:-1])
    assert facts(parties)
    for award in facts(parties):
        assert all(stays[party][-1] for party in (award.vehicle, *(stop.es for stop in award.stops)))
        assert all(stop.price == prices[stop.es][-1] for stop in award.stops)
        tasks = sum(stop.tasks for stop in award.stops)
        assert award.reward == pytest.approx(prices[award.vehicle][-1] * tasks + award.trip_cost)
        assert award.reward <= sum(stop.price * stop.tasks for stop in award.stops)


def test_values_that_give_the_same_answers_give_the_same_messages():
    def transcript(value, cost):
        return Street("clock").es("a", value, x_m=1).es("b", 4.2).vehicle("v", cost).hold()

    first, second = transcript(5, 0.1), transcript(7, 1.9)
    assert messages(first, PlanRequest)
    assert first.sent == second.sent


def test_the_clock_auction_needs_no_bids_even_where_there_are_some():
    blindfolded = drawn_market(1, {"market.auction": "support.auctions:BlindfoldedClock"})
    assert blindfolded.outcome == drawn_market(1, CLOCK).outcome
