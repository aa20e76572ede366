"""What each vehicle's UAVs can do, from the scenario."""

import math
from collections.abc import Sequence

from ....actors.flights.airtime import Airtime
from ....actors.profiles import Flying
from ....configs.errors import InputError
from ....configs.scenario import Scenario
from ....configs.steps import describe_step
from ..entities import Es, Vehicle
from ..travel import Travel
from .rotor import CRUISE_MPS, CRUISE_W, HOVER_W

_J_A_WH = 3600


def airframes(
    scenario: Scenario, servers: Sequence[Es], vehicles: Sequence[Vehicle], travel: Travel, round_s: int
) -> dict[str, Flying]:
    uavs, timeslots = scenario.uavs, scenario.time.timeslots
    kerb_m = max(math.dist((es.x_m, es.y_m), travel.stop_m(es)) for es in servers)
    most_mbit = max(kind.data_mbit[1] for kind in (scenario.humans, scenario.machines) if kind.count)
    most_cycles = 1e6 * most_mbit * scenario.users.cycles_per_bit
    flying = {
        vehicle.id: Flying(
            timeslots=timeslots,
            timeslot_s=round_s / timeslots,
            hover_w=HOVER_W + vehicle.transmit_power_w,
            cruise_w=CRUISE_W + vehicle.transmit_power_w,
            cruise_mps=CRUISE_MPS,
            climb_s=scenario.radio.uav_height_m / uavs.climb_mps,
            battery_j=uavs.battery_wh and uavs.battery_wh * _J_A_WH,
            charge_w=uavs.charge_w,
            computing_j=vehicle.uav_slots
            * vehicle.uav_compute_power_w
            * most_cycles
            / vehicle.uav_compute_hz,
            kerb_m=kerb_m,
        )
        for vehicle in vehicles
    }
    if flying:
        _require_flights(scenario, [Airtime(own) for own in flying.values()], round_s)
    range_m = uavs.range_m * scenario.parts.auction.by_the_uav
    return {
        name: own.model_copy(update={"range_m": min(range_m, _spare_m(own))}) for name, own in flying.items()
    }


def _spare_m(flying: Flying) -> float:
    """Every plan allows for a flight over the whole range, so that must take little time and charge."""
    airtime = Airtime(flying)
    spare_j = (airtime.full_j - airtime.need_j(1, flying.kerb_m)) / 10
    return max(0.0, flying.cruise_mps * min(flying.timeslot_s / 4, spare_j / (2 * flying.cruise_w)))


def _require_flights(scenario: Scenario, airtimes: Sequence[Airtime], round_s: int) -> None:
    any_one, timeslots = airtimes[0], scenario.time.timeslots
    firsts = range(1, timeslots + 1)
    if not any(
        any_one.latest_take_off_s(first) >= 0 and first <= any_one.last_timeslot(0) for first in firsts
    ):
        raise InputError(
            f"a round of {describe_step(round_s)} is too short for any flight: a UAV takes "
            f"{any_one.flying.climb_s:,.0f} s to rise to radio.uav_height_m, and as long to land. "
            "Lengthen data.step, or raise uavs.climb_mps."
        )
    least_j = min(own.need_j(1, own.flying.kerb_m) for own in airtimes)
    if least_j > any_one.full_j:
        raise InputError(
            f"uavs.battery_wh = {scenario.uavs.battery_wh:g} is too small for any flight. Going up, serving "
            f"for one timeslot of {any_one.flying.timeslot_s:,.0f} s and coming back takes "
            f"{math.ceil(10 * least_j / _J_A_WH) / 10:,.1f} Wh. Give a larger battery, or "
            f"shorter timeslots with a time.timeslots above {timeslots}."
        )
