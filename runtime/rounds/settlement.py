"""Who pays what once a round is over."""

from collections.abc import Mapping

from ...actors.facts import Awarded


def settle(award: Awarded, stationed_slots: Mapping[str, int]) -> tuple[list[tuple[int, float]], float]:
    """Tasks delivered and money paid at each stop, and what the vehicle receives.

    An ES pays only for slots that were there to the end. The vehicle loses the same share of its reward as
    the auctioneer loses of its takings, so a failure never makes a deficit.
    """
    delivered = [min(stop.tasks, stationed_slots.get(stop.es, 0)) for stop in award.stops]
    paid = [tasks * stop.price for tasks, stop in zip(delivered, award.stops, strict=True)]
    agreed = sum(stop.tasks * stop.price for stop in award.stops)
    share = sum(paid) / agreed if agreed else sum(delivered) / sum(stop.tasks for stop in award.stops)
    return list(zip(delivered, paid, strict=True)), award.reward * share
