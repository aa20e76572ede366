"""A round's contracts and itineraries, as dispatchers get them."""

from collections.abc import Mapping, Sequence

from ...actors.facts import Awarded, Order
from ...actors.record import timeslots_in
from ...edge.work.live_messages import Flight, Schedule, SignedContract, SignedItinerary
from .clock import WallClock


def schedule_of(
    clock: WallClock, number: int, awards: Sequence[Awarded], orders: Mapping[str, Sequence[Order]]
) -> Schedule:
    """Without a market there are flights, but no contracts and no rewards."""

    def span(window: tuple[int, int] | None) -> dict[str, float]:
        first, last = window or (1, clock.timeslots)
        return {
            "from_s": round(clock.after(number, first - 1), 3),
            "until_s": round(clock.after(number, last), 3),
        }

    rewards = {award.vehicle: award.reward for award in awards}
    contracts = (
        SignedContract(
            es=stop.es,
            vehicle=award.vehicle,
            slots=stop.tasks // timeslots_in(stop.window),
            price=stop.price,
            **span(stop.window),
        )
        for award in awards
        for stop in award.stops
    )
    itineraries = (
        SignedItinerary(
            vehicle=vehicle,
            reward=rewards.get(vehicle, 0.0),
            flights=tuple(
                Flight(es=own.site, launch=own.launch or own.site, uavs=own.uavs, **span(own.window))
                for own in orders.get(vehicle, ())
            ),
        )
        for vehicle in sorted({*rewards, *orders})
    )
    return Schedule.model_validate(
        {"round": number, "contracts": tuple(contracts), "itineraries": tuple(itineraries), **span(None)}
    )
