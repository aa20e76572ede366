"""The market where contracts are for windows, and vehicles start from where they are."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ..driving import Driving
from ..game import Floats
from ..market import MarketCheck, Stop
from ..providers import true_providers
from ..records import RoundRows, Row, Setting, exceeds
from ..slot_worth import worth_of_slots
from .drives import Drives
from .flights import Flights


class TimedMarketCheck(MarketCheck):
    """Plans are held to the expected driving times, and deliveries to what really was on station."""

    def __init__(
        self, setting: Setting, rows: RoundRows, driving: Driving, drives: Drives, flights: Flights
    ) -> None:
        super().__init__(setting, rows, driving)
        self._starts, factors = drives.starts, setting.scenario.vehicles.congestion
        self._congestion = factors[datetime.fromisoformat(rows.all("rounds")[0]["time"]).hour % len(factors)]
        self._sent = Counter(
            (setting.owners[row["uav"]], row["site"], timeslot)
            for row in flights.ordered
            for timeslot in _window(row)
        )
        left = Counter[tuple[str, str, int]]()
        for timeslot in setting.timeslots:
            for name, site, slots, airborne in true_providers(setting, rows.at(timeslot)):
                left[setting.owners.get(name, ""), site, timeslot] += slots * airborne
        self._served: dict[tuple[str, int], Floats] = {}
        for contract in sorted(self._contracts, key=lambda row: row["stop"]):
            served = self._served[contract["vehicle"], contract["stop"]] = np.zeros(len(setting.timeslots))
            for timeslot in _window(contract):
                key = contract["vehicle"], contract["es"], timeslot
                served[timeslot - 1] = min(contract["tasks"] // len(_window(contract)), left[key])
                left[key] -= int(served[timeslot - 1])

    def violations(self) -> Iterator[str]:
        yield from super().violations()
        due = Counter[tuple[str, str, int]]()
        for row in self._contracts:
            uavs = self._uavs_at(self._setting.vehicles[row["vehicle"]], row)
            due.update({(row["vehicle"], row["es"], timeslot): uavs for timeslot in _window(row)})
        departed = {route["vehicle"] for route in self._routes if route["departed"]}
        if self._scenario.parts.auction.trades:
            for name, es in sorted({key[:2] for key in self._sent - due}):
                yield f"{name} sent more UAVs to {es} than its route pays for"
        for name, es in sorted({key[:2] for key in due - self._sent}):
            if name in departed and self._rows.absent.isdisjoint((name, *self._setting.uavs_of[name])):
                yield f"{name} sent fewer UAVs to {es} than were due"

    def _times_signed(self, contracts: Sequence[Row]) -> int:
        return 1 if self._by_the_uav else len(contracts)

    def _check_stops(self, route: Row, starts_s: Sequence[float]) -> Iterator[str]:
        name, setting = route["vehicle"], self._setting
        stops, vehicle = self._stops[name], setting.vehicles[name]
        if not self._by_the_uav and sum(self._uavs_at(vehicle, stop) for stop in stops) > vehicle["uavs"]:
            yield f"{name} needs more UAVs than it carries"
        for stop, start_s in zip(stops, starts_s, strict=True):
            due_s = max(stop["first_timeslot"] - 1, 0.5) * setting.timeslot_s - self._out_s(name)
            if exceeds(start_s, due_s) and self._scenario.parts.auction.keeps_windows:
                yield f"{name} planned to reach {stop['es']} {start_s - due_s:.1f} s after its window"

    def _within_bid(self, es: str, contracts: list[Row]) -> bool:
        return bool((sum(map(self._slots, contracts)) <= self._slots(self._bids[es])).all())

    def _due(self, contract: Row) -> int:
        return int(self._served[contract["vehicle"], contract["stop"]].sum())

    def _worth(self, es: str, contracts: Sequence[Row], delivered: bool) -> float:
        slots = sum(
            self._served[own["vehicle"], own["stop"]] if delivered else self._slots(own) for own in contracts
        )
        return worth_of_slots(self._setting, es, self._outlooks.get(es), np.asarray(slots))

    def _planned_stops(self, vehicle: str, plan: dict[str, Any]) -> list[Stop]:
        slots = self._setting.vehicles[vehicle]["uav_slots"]
        match plan.get("sorties", []):
            case list(sorties) if len(sorties) == len(plan["stops"]):
                lots = [lot for own in sorties if (lot := _read_sortie(own, slots))]
                return [
                    {"es": es, "launch": None, **lot} for es, lot in zip(plan["stops"], lots, strict=False)
                ]
        return []

    def _drive(self, vehicle: Row, stops: Sequence[Stop]) -> tuple[float, list[float]]:
        """The expected cost, and the expected time of each take-off."""
        setting, frame = self._setting, self._setting.airframes[vehicle["id"]]
        here = start = setting.stop(self._starts[vehicle["id"]]["place"])
        arrival_s = free_s = drive_s = fly_s = 0.0
        starts_s: list[float] = []
        for stop in stops:
            if (there := setting.es[stop["launch"] or stop["es"]]) is not here or not starts_s:
                leg_s = self._congestion * self._driving.leg_s(vehicle, here, here := there)
                arrival_s, drive_s = free_s + leg_s, drive_s + leg_s
            starts_s.append(
                max(arrival_s, (stop["first_timeslot"] - 1) * setting.timeslot_s - self._out_s(vehicle["id"]))
            )
            free_s = starts_s[-1] + self._scenario.vehicles.stop_s
            fly_s += self._uavs_at(vehicle, stop) * (
                2 * frame["climb_s"] + len(_window(stop)) * setting.timeslot_s
            )
        if self._scenario.vehicles.return_to_depot and stops:
            drive_s += self._congestion * self._driving.leg_s(vehicle, here, start)
        joules = drive_s * vehicle["drive_power_w"] + fly_s * frame["hover_w"]
        return self._scenario.market.energy_price * joules, starts_s

    def _out_s(self, vehicle: str) -> float:
        frame = self._setting.airframes[vehicle]
        return float(frame["climb_s"] + (frame["kerb_m"] + frame["range_m"]) / frame["cruise_mps"])

    def _slots(self, row: Row) -> Floats:
        return np.isin(self._setting.timeslots, _window(row)) * row["tasks"] / max(1, len(_window(row)))  # type: ignore[no-any-return]

    @staticmethod
    def _uavs_at(vehicle: Row, stop: Stop) -> int:
        return math.ceil(stop["tasks"] / (vehicle["uav_slots"] * max(1, len(_window(stop)))))  # type: ignore[no-any-return]


def _window(row: Stop) -> range:
    return range(row["first_timeslot"] or 1, (row["last_timeslot"] or 0) + 1)


def _read_sortie(sortie: object, slots: int) -> dict[str, int] | None:
    match sortie:
        case {"window": [int(first), int(last)], "uavs": list(uavs)}:
            return {
                "first_timeslot": first,
                "last_timeslot": last,
                "tasks": slots * len(uavs) * (last - first + 1),
            }
    return None
