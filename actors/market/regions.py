"""Cuts a large market into regional ones, by public facts alone."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import TypeVar

from ..messages.market import Need, Offer

_Party = TypeVar("_Party", Need, Offer)


def split_into_regions(
    needs: Mapping[str, Need], offers: Mapping[str, Offer], max_bidders: int
) -> Iterator[tuple[Mapping[str, Need], Mapping[str, Offer]]]:
    """Cut across the longer side until no region has too many bidders, or one has a single vehicle left.

    Vehicles are cut in the same direction, where each side gets supply in proportion to its demand.
    """
    regions = -(-len(needs) // max_bidders)
    if regions <= 1 or len(offers) <= 1:
        yield dict(sorted(needs.items())), dict(sorted(offers.items()))
        return
    axis = max("x_m", "y_m", key=lambda axis: _extent_m(needs, axis))
    buyers, sellers = _along(needs, axis), _along(offers, axis)
    first_buyers = len(buyers) * (regions // 2) // regions
    share = sum(need.tasks for _, need in buyers[:first_buyers]) / sum(need.tasks for _, need in buyers)
    supply = [0, *accumulate(offer.tasks for _, offer in sellers)]
    first_sellers = min(range(1, len(sellers)), key=lambda count: abs(supply[count] - share * supply[-1]))
    yield from split_into_regions(dict(buyers[:first_buyers]), dict(sellers[:first_sellers]), max_bidders)
    yield from split_into_regions(dict(buyers[first_buyers:]), dict(sellers[first_sellers:]), max_bidders)


def _extent_m(needs: Mapping[str, Need], axis: str) -> float:
    positions_m: list[float] = [getattr(need, axis) for need in needs.values()]
    return max(positions_m) - min(positions_m)


def _along(parties: Mapping[str, _Party], axis: str) -> list[tuple[str, _Party]]:
    return sorted(parties.items(), key=lambda party: (getattr(party[1], axis), party[0]))
