"""The auction of `fusion-plus` on streets small enough to follow. Tasks are worth 8, 6, 4 or 2 cents."""

from collections import defaultdict

import pytest
from fusion_edge.actors.facts import Refused
from fusion_edge.actors.messages.market import Bid, ClockAnswer, ClockCall, Outlook
from fusion_edge.actors.profiles import AUCTIONEER
from support.markets import Street, drawn_market, facts, finish, messages, need, replay, routes


def street(**rules):
    return Street("uav-clock", **rules)


def slots_at(parties):
    slots = defaultdict(int)
    for stop in (stop for award in facts(parties) for stop in award.stops):
        slots[stop.es] += stop.tasks
    return slots


def test_a_lone_seller_gets_the_opening_price_and_its_trip_and_the_es_pays_just_that():
    (award,) = facts(street().es("a", None, tasks=8, x_m=100).vehicle("v", 1, uavs=2).hold())
    assert (award.trip_cost, award.reward) == (1.5, 4 * 2 + 1.5)
    assert [(stop.tasks, stop.price) for stop in award.stops] == [(4, pytest.approx(9.5 / 4))]


def test_several_vehicles_serve_one_es():
    parties = street().es("a", None, tasks=12).vehicle("v", 1, uavs=2).vehicle("w", 1, uavs=3).hold()
    assert (routes(parties), slots_at(parties)) == ({"v": ["a"], "w": ["a"]}, {"a": 10})


def test_one_vehicle_divides_its_uavs_by_what_they_earn():
    """Half of each ES's tasks are the ones worth 8 and 6."""
    own = street().es("a", None, tasks=12).es("b", None, tasks=4, x_m=30, peak_s=1100)
    assert slots_at(own.vehicle("v", 1, uavs=4).hold()) == {"a": 6, "b": 2}


@pytest.mark.parametrize(("apart_m", "slots"), [(0, {}), (25, {"a": 4})])
def test_a_neighbour_with_spare_slots_in_range_makes_uavs_needless(apart_m, slots):
    own = street().es("a", None, tasks=8).es("idle", None, tasks=0, slots=12, x_m=apart_m)
    assert slots_at(own.vehicle("v", 1, uavs=2).hold()) == slots


def test_with_supply_to_spare_the_clock_drives_the_dear_sellers_out():
    own = street().es("a", None, tasks=4)
    for number, cost in enumerate((1.9, 1.7, 1.5, 1.3, 1.1, 0.9, 0.5, 0.3, 0.2, 0.1)):
        own.vehicle(f"v{number}", cost, uavs=3)
    (award,) = facts(own.hold())
    price = (award.reward - award.trip_cost) / 4
    assert own.profiles[award.vehicle].cost <= price < 0.9


def test_an_es_that_declines_loses_its_stop_and_the_other_pays_for_the_shorter_trip():
    own = street().es("a", 0.1, tasks=4).es("b", None, tasks=4, x_m=30, peak_s=1100).vehicle("v", 1, uavs=2)
    (award,) = facts(own.hold())
    assert (award.trip_cost, award.reward) == pytest.approx((0.55, 2 * 2 + 0.55))
    assert [(stop.es, stop.tasks * stop.price) for stop in award.stops] == [("b", pytest.approx(4.55))]


def test_a_route_that_is_worth_its_estimated_cost_but_not_its_price_is_not_signed():
    """Two slots earn 14 of the tasks worth most, but the ES values them at the mean of 5 each."""
    assert routes(street().es("a", None, tasks=4, x_m=600).vehicle("v", 1).hold()) == {}
    assert routes(street().es("a", None, tasks=4, x_m=550).vehicle("v", 1).hold()) == {"v": ["a"]}


@pytest.mark.parametrize(
    "own",
    [
        lambda: street(),
        lambda: street().es("a", None),
        lambda: street().vehicle("v", 1),
        lambda: street().es("a", None, tasks=0).vehicle("v", 1),
        lambda: street().es("a", None, tasks=8).vehicle("v", 2.1),
        lambda: street().es("a", None, tasks=8, x_m=50, peak_s=49).vehicle("v", 1),
        lambda: street(task_worths=(0.0, 0.0)).es("a", None, tasks=8).vehicle("v", 0),
    ],
)
def test_where_nothing_can_be_traded_nothing_is_signed(own):
    assert facts(own().hold()) == []


def test_free_uavs_at_a_range_of_one_price_are_sold():
    assert slots_at(street(ask_range=(0, 0)).es("a", None, tasks=8).vehicle("v", 0).hold()) == {"a": 2}


def test_each_auction_refuses_the_other_kind_of_entry():
    outlook = Outlook(slots=0, spread=0, **need().model_dump())
    for auction, entry in (("uav-clock", Bid(need=need(), price=None)), ("clock", outlook)):
        refusals = Street(auction).after_bids().actors[AUCTIONEER].on_message("x", entry)
        assert refusals == [Refused(party="x", reason=f"this auction takes no {entry.kind}")]


@pytest.mark.parametrize("seed", range(6))
def test_clocks_move_one_way_leavers_stay_out_and_winners_get_their_last_price(seed):
    market = drawn_market(seed, {"method": "fusion-plus", "forecast.forecaster": "last-week"}, "s3")
    miser = next(es for es in market.buyers if es in market.outcome.deals)
    market.profiles[miser] = market.profiles[miser].model_copy(update={"value": 0.0})
    parties = finish(replay(market))
    stays = {answer.question: answer.stays for _, _, answer in messages(parties, ClockAnswer)}
    calls = defaultdict(list)
    for _, party, call in messages(parties, ClockCall):
        calls[party].append((call.price, stays[call.question]))
    for party, own in calls.items():
        prices = [price for price, _ in own]
        assert prices == sorted(set(prices), reverse=party.startswith("vehicle"))
        assert all(stayed for _, stayed in own[:-1])
    assert not calls[miser][-1][1]
    bought = slots_at(parties)
    for award in facts(parties):
        price, stayed = calls[award.vehicle][-1]
        assert stayed
        assert award.reward == pytest.approx(price * sum(s.tasks for s in award.stops) + award.trip_cost)
        assert award.reward <= sum(stop.price * stop.tasks for stop in award.stops)
        for stop in award.stops:
            price, stayed = calls[stop.es][-1]
            use = market.shortfalls[stop.es].served_by(bought[stop.es]) / bought[stop.es]
            assert (stayed, stop.price) == (True, pytest.approx(price * use))
