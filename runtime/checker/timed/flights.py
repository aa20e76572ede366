"""UAVs: each flies from its vehicle and back to it, no faster than it can, on the charge that it has."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..records import RoundRows, Row, Setting, differs, exceeds
from .drives import Drives, Point

_ROUNDING_S = 1e-5


class Flights:
    """Those of one round. An order that did not get off the ground is none."""

    def __init__(self, setting: Setting, rows: RoundRows, drives: Drives) -> None:
        self._setting, self._rows, self._drives = setting, rows, drives
        self.ordered = rows.all("flights")
        flown = (row for row in self.ordered if row["take_off_s"] is not None)
        self.flown = sorted(flown, key=lambda row: row["take_off_s"])

    def on_station(self, timeslot: int) -> dict[str, Row]:
        """By UAV, the flights that were sent for this timeslot, and are on station in its middle."""
        at_s = (timeslot - 0.5) * self._setting.timeslot_s
        serve, reports = self._setting.scenario.serve, self._rows.at(timeslot).all("reported_stations")
        reported = {(row["uav"], row["site"]) for row in reports}
        return {
            row["uav"]: row
            for row in self.flown
            if row["arrival_s"] - _ROUNDING_S <= at_s <= row["departure_s"] + _ROUNDING_S
            and row["first_timeslot"] <= timeslot <= row["last_timeslot"]
            and (not serve.waits_for_reports or (row["uav"], row["site"]) in reported)
        }

    def violations(self, computing_j: Mapping[str, float]) -> Iterator[str]:
        """`computing_j` is what each UAV's tasks took in the round."""
        by_uav: dict[str, list[Row]] = defaultdict(list)
        for row in self.flown:
            by_uav[row["uav"]].append(row)
        for uav, own in by_uav.items():
            aboard_s = 0.0
            for row in own:
                if fault := self._fault_in(row, aboard_s):
                    yield f"{uav} {fault}"
                aboard_s = row["landing_s"]
            if differs(sum(row["computing_j"] for row in own), computing_j.get(uav, 0)):
                yield f"{uav} was not charged for exactly the energy of its tasks"
        if self._setting.scenario.uavs.battery_wh:
            yield from self._battery_violations(by_uav)
        for row in self.ordered:
            if row["missed_for"] in ("battery", "away"):
                yield f"{row['uav']} was promised for more than its battery could deliver"

    def _fault_in(self, row: Row, aboard_s: float) -> str | None:
        setting = self._setting
        owner, site = setting.owners[row["uav"]], setting.site(row["site"])
        frame, station_m = setting.airframes[owner], (site["x_m"], site["y_m"])
        from_m, to_m = (row["from_x_m"], row["from_y_m"]), (row["to_x_m"], row["to_y_m"])

        def base_m(at_s: float) -> Point:
            return (
                self._drives.position_m(owner, at_s) if setting.scenario.parts.auction.trades else station_m
            )

        if exceeds(aboard_s, row["take_off_s"]) or exceeds(row["landing_s"], setting.round_s):
            return "flew at a time at which it could not"
        if (
            max(math.dist(from_m, base_m(row["take_off_s"])), math.dist(to_m, base_m(row["landing_s"])))
            > 1e-3
        ):
            return "took off or landed where its vehicle was not"
        if exceeds(math.dist(from_m, station_m), frame["kerb_m"] + frame["range_m"]):
            return "flew beyond its range"
        out_s, back_s = (math.dist(end_m, station_m) / frame["cruise_mps"] for end_m in (from_m, to_m))
        there_s = row["departure_s"] - row["arrival_s"]
        took_s = (
            row["arrival_s"] - row["take_off_s"] - out_s,
            row["landing_s"] - row["departure_s"] - back_s,
        )
        if min(took_s) < frame["climb_s"] - _ROUNDING_S or there_s < -_ROUNDING_S:
            return "flew faster than it can"
        if differs(
            row["flight_j"], (out_s + back_s) * frame["cruise_w"] + (sum(took_s) + there_s) * frame["hover_w"]
        ):
            return "was not charged for exactly the energy of its flight"
        return None

    def _battery_violations(self, by_uav: Mapping[str, list[Row]]) -> Iterator[str]:
        setting, batteries = self._setting, self._rows.by("batteries", "uav")
        full_j, charge_w = 3600 * (setting.scenario.uavs.battery_wh or 0), setting.scenario.uavs.charge_w
        before = self._rows.before.by("batteries", "uav")
        for uav in setting.owners:
            charge_j, aboard_s = before[uav]["end_j"] if before else full_j, 0.0
            stated = [(batteries[uav]["start_j"], charge_j)]
            for row in by_uav.get(uav, ()):
                charge_j = min(full_j, charge_j + charge_w * (row["take_off_s"] - aboard_s))
                stated.append((row["before_j"], charge_j))
                charge_j, aboard_s = charge_j - row["flight_j"] - row["computing_j"], row["landing_s"]
                stated.append((row["after_j"], charge_j))
            stated.append(
                (batteries[uav]["end_j"], min(full_j, charge_j + charge_w * (setting.round_s - aboard_s)))
            )
            if min(true_j for _, true_j in stated) < -1e-9 * full_j:
                yield f"the battery of {uav} went below zero"
            elif any(abs(stated_j - true_j) > 1e-9 * full_j for stated_j, true_j in stated):
                yield f"the energy of {uav} does not balance"
