"""The offline stage: routes, individual rationality, the budget, and settlement."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .driving import Driving
from .providers import true_providers
from .records import RoundRows, Row, Setting, differs, exceeds
from .slot_worth import worth_of_slots

Stop = Row | Mapping[str, Any]


class MarketCheck:
    """It drives every route again, on the true roads and at the true costs."""

    def __init__(self, setting: Setting, rows: RoundRows, driving: Driving) -> None:
        self._driving = driving
        self._setting, self._scenario, self._db = setting, setting.scenario, rows.db
        self._routes, self._contracts = rows.all("routes"), rows.all("contracts")
        self._peaks, self._bids, self._asks = (
            rows.by("demand", "es"),
            rows.by("bids", "es"),
            rows.by("asks", "vehicle"),
        )
        self._rows, self._outlooks = rows, rows.by("outlooks", "es")
        self._by_the_uav = setting.scenario.parts.auction.by_the_uav
        self._bought: dict[str, list[Row]] = defaultdict(list)
        self._stops: dict[str, list[Row]] = defaultdict(list)
        for contract in sorted(self._contracts, key=lambda row: row["stop"]):
            self._stops[contract["vehicle"]].append(contract)
            self._bought[contract["es"]].append(contract)
        self._stationed: Counter[tuple[str, str]] = Counter()
        self._uavs: Counter[tuple[str, str]] = Counter()
        for name, site, slots, airborne in true_providers(setting, rows):
            if airborne:
                self._stationed[setting.owners[name], site] += slots
                self._uavs[setting.owners[name], site] += 1

    def violations(self) -> Iterator[str]:
        signed = Counter(route["vehicle"] for route in self._routes)
        for es, contracts in self._bought.items():
            signed[es] = self._times_signed(contracts)
        yield from (f"{name} signed {n} times" for name, n in signed.items() if n > 1)
        for route in self._routes:
            yield from self._check_route(route)
        for es, contracts in self._bought.items():
            yield from self._check_purchases(es, contracts)
        yield from self._check_plans()
        if self._scenario.parts.auction.trades:
            contracted = {(row["vehicle"], row["es"]) for row in self._contracts}
            for vehicle, site in sorted(self._stationed.keys() - contracted):
                yield f"{vehicle} left UAVs at {site} without a contract"
        agreed = sum(row["price"] * row["tasks"] for row in self._contracts)
        if exceeds(sum(row["reward"] for row in self._routes), agreed):
            yield "the auctioneer promised more than it is owed"
        if exceeds(sum(row["received"] for row in self._routes), sum(row["paid"] for row in self._contracts)):
            yield "the auctioneer paid out more than it collected"

    def figures(self) -> dict[str, float]:
        """`offline_welfare` is (4), for what was delivered. `dispatch_cost` is driving, flying and wear."""
        offline_welfare = dispatch_cost = 0.0
        for route in self._routes:
            if route["departed"]:
                vehicle, stops = self._setting.vehicles[route["vehicle"]], self._stops[route["vehicle"]]
                trip_cost, tasks = self._drive(vehicle, stops)[0], sum(stop["tasks"] for stop in stops)
                offline_welfare -= vehicle["task_cost"] * tasks + trip_cost
                slots = vehicle["uav_slots"] * sum(self._uavs_for(vehicle, stop["tasks"]) for stop in stops)
                worn = tasks if self._rows.number <= self._setting.format_2_rounds else slots
                dispatch_cost += trip_cost + vehicle["slot_cost"] * worn
        for es, contracts in self._bought.items():
            offline_welfare += self._worth(es, contracts, delivered=True)
        paid = sum(row["paid"] for row in self._contracts)
        return {
            "contracts": len(self._contracts),
            "contracted_tasks": sum(row["tasks"] for row in self._contracts),
            "delivered_tasks": sum(row["delivered"] for row in self._contracts),
            "refunded": sum(row["price"] * (row["tasks"] - row["delivered"]) for row in self._contracts),
            "auctioneer_surplus": paid - sum(row["received"] for row in self._routes),
            "offline_welfare": offline_welfare,
            "dispatch_cost": dispatch_cost,
        }

    def _times_signed(self, contracts: Sequence[Row]) -> int:
        times = Counter(contract["vehicle"] for contract in contracts)
        return max(times.values()) if self._by_the_uav else len(contracts)

    def _check_route(self, route: Row) -> Iterator[str]:
        name = route["vehicle"]
        vehicle, stops = self._setting.vehicles[name], self._stops[name]
        if name not in self._asks:
            yield f"{name} has a route without having asked"
        trip_cost, starts_s = self._drive(vehicle, stops)
        # A plug-in may award a route that it made up itself, and is not asked to know its cost.
        if not self._scenario.parts.auction.is_plugin and differs(route["trip_cost"], trip_cost):
            yield f"{name} is on record with a trip cost of {route['trip_cost']:.2f}, not {trip_cost:.2f}"
        yield from self._check_hearing(route)
        yield from self._check_stops(route, starts_s)
        tasks = sum(stop["tasks"] for stop in stops)
        if exceeds(vehicle["task_cost"] * tasks + trip_cost, route["reward"]):
            yield f"{name} is rewarded less than its route costs"
        delivered = sum(stop["delivered"] for stop in stops)
        agreed = sum(stop["tasks"] * stop["price"] for stop in stops)
        share = sum(stop["paid"] for stop in stops) / agreed if agreed else delivered / max(1, tasks)
        if not math.isclose(route["received"], share * route["reward"], abs_tol=1e-9):
            yield f"{name} received {route['received']:.2f} for delivering {delivered} of {tasks} tasks"

    def _check_stops(self, route: Row, starts_s: Sequence[float]) -> Iterator[str]:
        name = route["vehicle"]
        vehicle, stops = self._setting.vehicles[name], self._stops[name]
        if sum(self._uavs_for(vehicle, stop["tasks"]) for stop in stops) > vehicle["uavs"]:
            yield f"{name} needs more UAVs than it carries"
        whole = route["departed"] and self._rows.absent.isdisjoint((name, *self._setting.uavs_of[name]))
        for stop, start_s in zip(stops, starts_s, strict=True):
            peak = self._peaks[stop["es"]]
            late = exceeds(start_s, peak["peak_start_s"])
            if late and self._scenario.parts.auction.keeps_windows:
                yield f"{name} reaches {stop['es']} {start_s - peak['peak_start_s']:.1f} s after its window"
            left = (
                (peak["peak_end_s"] - start_s) / (peak["peak_end_s"] - peak["peak_start_s"]) if late else 1.0
            )
            due = max(0.0, left) * self._uavs_for(vehicle, stop["tasks"]) * vehicle["uav_slots"]
            there = self._stationed[name, stop["es"]]
            if exceeds(there, due + 0.5) or (whole and exceeds(due - 0.5, there)):
                yield f"{name} stationed {there} slots at {stop['es']}, where {due:.0f} were due"
            if self._uavs[name, stop["es"]] > self._uavs_for(vehicle, stop["tasks"]):
                yield f"{name} left more UAVs at {stop['es']} than its route pays for"

    def _check_hearing(self, route: Row) -> Iterator[str]:
        """Only a loss keeps a vehicle from setting off, and then its ESs must have heard of the contract."""
        name, stops = route["vehicle"], self._stops[route["vehicle"]]
        if route["departed"]:
            return
        if self._rows.absent.isdisjoint((name, "auctioneer")) or any(stop["delivered"] for stop in stops):
            yield f"{name} is on record as not having set off"
        query = """SELECT receiver FROM messages
                   WHERE round = ? AND kind = 'contract' AND doi_measured_s NOT NULL
                   AND iif(json_valid(body), json_extract(body, '$.vehicle'), NULL) = ?"""
        told = {es for (es,) in self._db.execute(query, (self._rows.number, name))}
        if self._rows.number > self._setting.format_1_rounds:
            for stop in stops:
                if stop["es"] not in told:
                    yield f"{stop['es']} has a contract that neither it nor {name} heard of"

    def _check_plans(self) -> Iterator[str]:
        """Every route that a vehicle put forward, won or not, states what it would really cost."""
        query = """SELECT DISTINCT sender, json_extract(body, '$.plan') FROM messages
                   WHERE round = ? AND kind = 'plan_answer' AND json_valid(body)"""
        liars: dict[str, str] = {}
        for name, text in self._db.execute(query, (self._rows.number,)):
            plan = _read_plan(text)
            # A bid is not on record if the auction was broken off, or started again without its ES.
            if (
                plan
                and name in self._setting.vehicles
                and name in self._asks
                and self._bids.keys() >= set(plan["stops"])
                and name not in liars
            ):
                cost, _ = self._drive(self._setting.vehicles[name], self._planned_stops(name, plan))
                if differs(stated := plan["trip_cost"], cost):
                    liars[name] = (
                        f"{name} reported a trip cost of {stated:.2f} for a route that costs {cost:.2f}"
                    )
        # A loss can change how needs are cut, and with it the UAVs that an earlier plan counted on.
        lost = {
            actor
            for actor in self._rows.absent
            if actor in self._setting.es or actor in self._setting.vehicles
        }
        yield from () if lost else liars.values()

    def _planned_stops(self, vehicle: str, plan: dict[str, Any]) -> list[Stop]:
        tasks = plan.get("tasks")
        lots = [count for count in tasks if isinstance(count, int)] if isinstance(tasks, list) else []
        lots = lots or [self._part(vehicle, es) for es in plan["stops"]]
        return [{"es": es, "tasks": count} for es, count in zip(plan["stops"], lots, strict=False)]

    def _check_purchases(self, es: str, contracts: list[Row]) -> Iterator[str]:
        if es not in self._bids or not self._within_bid(es, contracts):
            yield f"{es} has a contract that it did not bid for"
        if exceeds(
            sum(own["price"] * own["tasks"] for own in contracts), self._worth(es, contracts, delivered=False)
        ):
            yield f"{es} pays more than a task is worth to it"
        for own in contracts:
            if own["delivered"] != (due := self._due(own)) or not math.isclose(
                own["paid"], due * own["price"]
            ):
                yield f"{es} did not pay for exactly what was delivered"

    def _within_bid(self, es: str, contracts: list[Row]) -> bool:
        if self._by_the_uav:
            return bool(sum(own["tasks"] for own in contracts) <= self._bids[es]["tasks"])
        return all(own["tasks"] == self._part(own["vehicle"], es) for own in contracts)

    def _due(self, contract: Row) -> int:
        """The tasks that were really delivered."""
        return int(min(contract["tasks"], self._stationed[contract["vehicle"], contract["es"]]))

    def _part(self, vehicle: str, es: str) -> int:
        """The ES's need, or as much of it as the vehicle offered to carry."""
        return int(min(self._bids[es]["tasks"], self._asks.get(vehicle, self._bids[es])["tasks"]))

    def _worth(self, es: str, contracts: Sequence[Row], delivered: bool) -> float:
        slots = sum(own["delivered" if delivered else "tasks"] for own in contracts)
        return worth_of_slots(self._setting, es, self._outlooks.get(es), np.array([slots], float))

    def _drive(self, vehicle: Row, stops: Sequence[Stop]) -> tuple[float, list[float]]:
        """The cost of driving and flying, and when unloading starts at each stop."""
        scenario = self._scenario
        depot = self._setting.es[vehicle["depot_es"]] if vehicle["depot_es"] else vehicle
        here, clock_s, drive_s, starts_s = depot, 0.0, 0.0, []
        for stop in stops:
            leg_s = self._driving.leg_s(vehicle, here, here := self._setting.es[stop["es"]])
            drive_s += leg_s
            starts_s.append(max(clock_s + leg_s, self._peaks[stop["es"]]["opens_s"]))
            clock_s = starts_s[-1] + scenario.vehicles.stop_s
        if scenario.vehicles.return_to_depot and stops:
            drive_s += self._driving.leg_s(vehicle, here, depot)
        fly_s = scenario.uavs.flight_s * sum(self._uavs_for(vehicle, stop["tasks"]) for stop in stops)
        joules = drive_s * vehicle["drive_power_w"] + fly_s * vehicle["uav_fly_power_w"]
        return scenario.market.energy_price * joules, starts_s

    @staticmethod
    def _uavs_for(vehicle: Row, tasks: int) -> int:
        return -(-tasks // int(vehicle["uav_slots"]))


def _read_plan(text: str | None) -> dict[str, Any] | None:
    match json.loads(text) if text and text.startswith("{") else None:
        case {"stops": list(stops), "trip_cost": float(cost) | int(cost), **rest}:
            lots = {key: rest.get(key, []) for key in ("tasks", "sorties")}
            return {"stops": list(map(str, stops)), "trip_cost": cost, **lots}
    return None
