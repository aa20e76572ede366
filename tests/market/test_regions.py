"""Regions and shortlists bound who is asked about whom."""

import random

import pytest
from fusion_edge.actors.market.regions import split_into_regions
from fusion_edge.actors.messages.market import Catalogue
from support.markets import AUCTIONS, Street, facts, messages, need, offer


@pytest.mark.parametrize("seed", range(30))
def test_each_party_is_in_one_region_and_no_region_is_too_large_or_without_a_vehicle(seed):
    rng = random.Random(seed)

    def anywhere(make, prefix, count):
        return {
            f"{prefix}{i}": make(rng.randint(1, 9), rng.randint(0, 3), rng.randint(0, 3))
            for i in range(count)
        }

    needs, offers = anywhere(need, "e", rng.randint(0, 60)), anywhere(offer, "v", rng.randint(1, 40))
    limit = rng.randint(1, 30)
    regions = list(split_into_regions(needs, offers, limit))
    assert sorted(name for region in regions for side in region for name in side) == sorted(needs | offers)
    assert len(regions) <= max(1, -(-len(needs) // limit))
    assert all(sellers and (len(buyers) <= limit or len(sellers) == 1) for buyers, sellers in regions)


def test_depots_in_one_corner_are_shared_in_proportion_to_demand():
    needs = {"west": need(9, x_m=0), "east": need(3, x_m=1000)}
    offers = {f"v{index}": offer(x_m=index) for index in range(4)}
    regions = [(*buyers, *sellers) for buyers, sellers in split_into_regions(needs, offers, 1)]
    assert regions == [("west", "v0", "v1", "v2"), ("east", "v3")]


@pytest.mark.parametrize("auction", AUCTIONS)
def test_two_regions_clear_as_two_markets(auction):
    def town(street, name, x_m):
        street.es(f"{name}-a", 6, x_m=x_m).es(f"{name}-b", 4, x_m=x_m + 50)
        return street.vehicle(f"{name}-v", 1 + x_m / 1000, x_m=x_m)

    both = town(town(Street(auction, region_size=2), "west", 0), "east", 500).hold()
    west, east = town(Street(auction), "west", 0).hold(), town(Street(auction), "east", 500).hold()
    assert facts(both) == facts(west) + facts(east)
    assert len(facts(both)) == 2


def test_a_vehicle_hears_only_of_the_nearest_bidders_and_of_the_part_that_it_can_carry():
    street = Street(max_candidates=2).vehicle("v", 1)
    parties = street.es("heavy", 6, tasks=4).es("near", 5, x_m=10).es("far", 7, x_m=20).hold()
    [(_, _, catalogue)] = messages(parties, Catalogue)
    assert {es: need.tasks for es, need in catalogue.needs.items()} == {"heavy": 2, "near": 2}
