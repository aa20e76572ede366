"""What `fusion check` says of a world with time."""

from collections.abc import Iterator
from typing import Any

from ...configs.phrases import counted
from ...configs.scenario import Scenario
from ..world.timed.world import TimedWorld
from ..world.world import World


def time_facts(world: World) -> dict[str, Any] | None:
    """None for a snapshot. `flight_s` is how long a full battery hovers, for the weakest and the best UAV."""
    if not isinstance(world, TimedWorld):
        return None
    scenario, rounds = world.scenario, range(1, world.scenario.rounds + 1)
    flights_s = [
        own.battery_j / own.hover_w for pair in world.pairs.values() if (own := pair.flying).battery_j
    ]
    return {
        "timeslots": scenario.time.timeslots,
        "timeslot_s": world.demand.step_s / scenario.time.timeslots,
        "busiest_timeslot_tasks": max(
            int(world.timeslot_demand.of_round(n).sum(axis=1).max()) for n in rounds
        ),
        "flight_s": [round(min(flights_s)), round(max(flights_s))] if flights_s else None,
    }


def time_lines(scenario: Scenario, facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    uavs, congestion = scenario.uavs, scenario.vehicles.congestion
    yield (
        "Time",
        f"{counted(facts['timeslots'], 'timeslot')} of {facts['timeslot_s']:,g} s "
        f"in a round, with up to {facts['busiest_timeslot_tasks']:,} users",
    )
    yield "Mobility", "as in the trace" if scenario.data.trace else scenario.users.mobility
    if max(congestion) > 1:
        yield (
            "Traffic",
            f"drives are expected to take up to {max(congestion):g} times as long as on empty roads",
        )
    if uavs.battery_wh and facts["flight_s"]:
        hovering = " to ".join(dict.fromkeys(f"{own_s / 60:,.0f}" for own_s in facts["flight_s"]))
        charging = (
            f"charge in {60 * uavs.battery_wh / uavs.charge_w:,.0f} min" if uavs.charge_w else "never charge"
        )
        yield "Batteries", f"of {uavs.battery_wh:g} Wh hover for {hovering} min, and {charging}"
