"""Writes what vehicles and UAVs really did in a world with time."""

import json
import math

from ..store.store import Store
from ..world.timed.flights import Flight
from ..world.timed.world import TimedWorld

_AIRFRAME = ("hover_w", "cruise_w", "cruise_mps", "climb_s", "battery_j", "kerb_m", "range_m")


def record_airframes(store: Store, world: TimedWorld) -> None:
    store.put("round_s", world.demand.step_s)
    frames = ((name, *(getattr(pair.flying, key) for key in _AIRFRAME)) for name, pair in world.pairs.items())
    store.add("airframes", frames)
    store.add("user_names", enumerate(world.user_names, 1))


def record_start(store: Store, world: TimedWorld) -> None:
    starts = [(name, pair.whereabouts()) for name, pair in world.pairs.items()]
    store.add("whereabouts", ((world.round, name, own.place, own.x_m, own.y_m) for name, own in starts))
    store.add(
        "batteries", ((world.round, *charge, None) for _, own in starts for charge in own.charges_j.items())
    )


def record_ways(store: Store, world: TimedWorld) -> None:
    """As soon as they are ordered, so that watchers can follow."""
    for name, pair in world.pairs.items():
        legs = (
            (name, n, leg.origin, leg.destination, json.dumps(leg.track.tolist()))
            for n, leg in enumerate(pair.legs, 1)
        )
        store.add("legs", ((world.round, *leg) for leg in legs))
        store.add("flights", ((world.round, *_row(flight, None)) for flight in pair.flights))


def record_end(store: Store, world: TimedWorld) -> None:
    """Ends the world's round, and writes the flights again with all that they took from the batteries."""
    store.db.execute("DELETE FROM flights WHERE round = ?", (world.round,))
    ends = []
    for pair in world.pairs.values():
        charges = zip(pair.flights, pair.end_round(), strict=True)
        store.add("flights", ((world.round, *_row(*own)) for own in charges))
        ends += [(charge_j, world.round, uav) for uav, charge_j in pair.whereabouts().charges_j.items()]
    store.db.executemany("UPDATE batteries SET end_j = ? WHERE round = ? AND uav = ?", ends)


def _row(flight: Flight, charges_j: tuple[float, float] | None) -> tuple[object, ...]:
    order = (flight.uav, flight.site, *flight.window, flight.missed_for)
    if not (flown := flight.flown):
        return *order, *[None] * 12
    before_j, after_j = charges_j if charges_j and math.isfinite(charges_j[0]) else (None, None)
    energy_j = (flown.flight_j, flight.computing_j, before_j, after_j)
    return *order, *flown[:4], *flown.from_m, *flown.to_m, *energy_j
