"""A vehicle serves the part of a need that it can carry, so more demand never means less trade."""

import pytest
from fusion_edge.actors.messages.market import Catalogue
from support import auctions
from support.markets import AUCTIONS, Street, facts, messages
from support.runs import play_in_memory


def lots(parties):
    return {award.vehicle: [(stop.es, stop.tasks) for stop in award.stops] for award in facts(parties)}


def overloaded(auction):
    street = Street(auction).es("a", 6, tasks=50).es("b", 6, tasks=40)
    return street.vehicle("large", 0.5, uavs=5).vehicle("small", 1, uavs=2).hold()


@pytest.mark.parametrize("auction", AUCTIONS)
def test_each_vehicle_fills_up_at_an_es_of_its_own(auction):
    signed = lots(overloaded(auction))
    assert signed in (
        {"large": [("a", 10)], "small": [("b", 4)]},
        {"large": [("b", 10)], "small": [("a", 4)]},
    )


def test_a_plug_in_that_knows_nothing_of_parts_gets_only_whole_needs(monkeypatch):
    monkeypatch.delattr(auctions.PayAsBid, "serves_parts")
    parties = overloaded("support.auctions:PayAsBid")
    [(_, vehicle, catalogue)] = messages(parties, Catalogue)
    assert (vehicle, [need.tasks for need in catalogue.needs.values()]) == ("large", [10, 10])
    assert lots(parties) == {"large": [("a", 10)]}


@pytest.mark.parametrize("method", ["fusion", "fusion-plus"])
def test_contracted_slots_do_not_fall_as_demand_doubles(method):
    def slots(users):
        changes = {"method": method, "humans.count": users // 2, "machines.count": users // 2}
        return play_in_memory(changes | {"seed": 2}, "fig2a")[0]["contracted_tasks"]

    assert 50 < slots(160) <= slots(320) <= slots(640)
