"""Checks a round that has timeslots, and adds their figures up."""

from collections import Counter
from collections.abc import Iterator, Mapping

from ..driving import Driving
from ..entries import entry_violations
from ..findings import Findings, added_up
from ..providers import provider_violations
from ..records import RoundRows, Row, Setting
from ..signalling import signalling_violations
from ..timeslot import TimeslotCheck
from .drives import Drives, Roads
from .entries import window_violations
from .flights import Flights
from .market import TimedMarketCheck
from .users import UsersCheck

_BY_TIMESLOT = (
    "tasks",
    "offloaded",
    "offloaded_to_uavs",
    "es_slots",
    "uav_slots",
    "handovers",
    "online_welfare",
)


def check_timed_round(setting: Setting, rows: RoundRows, driving: Driving, roads: Roads) -> Findings:
    drives = Drives(setting, rows, roads, driving)
    flights = Flights(setting, rows, drives)
    market = TimedMarketCheck(setting, rows, driving, drives, flights)
    violations = [*entry_violations(setting, rows), *window_violations(setting, rows), *market.violations()]
    parts, outcomes, wear = [], [], 0.0
    computing_j = Counter[str]()
    for timeslot in setting.timeslots:
        own, aloft = rows.at(timeslot), flights.on_station(timeslot)
        check, users = TimeslotCheck(setting, own), UsersCheck(setting, own)
        found = (
            *provider_violations(setting, own),
            *_station_violations(setting, own, aloft),
            *check.violations(),
            *users.violations(),
        )
        violations += [f"in timeslot {timeslot}, {text}" for text in found]
        parts.append(check.figures() | {"handovers": users.handovers})
        outcomes += check.outcomes.rows()
        used = _computing_j(check)
        computing_j.update(used)
        # As in a snapshot, a parked UAV wears only if it has a user.
        worn = aloft.keys() & used.keys() if setting.scenario.parts.auction.parks else aloft
        owners = [setting.vehicles[setting.owners[uav]] for uav in sorted(worn)]
        wear += sum(vehicle["slot_cost"] * vehicle["uav_slots"] for vehicle in owners)
    violations += [
        *drives.violations(),
        *flights.violations(computing_j),
        *signalling_violations(setting, rows),
    ]

    figures = market.figures() | added_up(parts)
    joules = drives.energy_j + sum(row["flight_j"] for row in flights.flown)
    cost, trades = setting.scenario.market.energy_price * joules + wear, setting.scenario.parts.auction.trades
    figures |= {
        "dispatch_cost": cost * trades,
        "depot_cost": cost * (not trades),
        "flights": len(flights.flown),
    }
    figures["late_flights"] = sum(row["missed_for"] == "traffic" for row in flights.ordered)
    return Findings(figures, violations, outcomes, [{key: own[key] for key in _BY_TIMESLOT} for own in parts])


def _station_violations(setting: Setting, rows: RoundRows, aloft: Mapping[str, Row]) -> Iterator[str]:
    claims = rows.by("providers", "provider")
    for uav, owner in setting.owners.items():
        claim, site = claims.get(uav), aloft[uav]["site"] if uav in aloft else None
        if claim and claim["site"] != site:
            yield f"{uav} serves at {claim['site']} without being on station there"
        elif (
            site
            and rows.absent.isdisjoint((uav, owner))
            and (not claim or claim["slots"] < setting.vehicles[owner]["uav_slots"])
        ):
            yield f"{uav} is on station at {site}, and does not serve with all its slots"
        elif site and not setting.scenario.parts.auction.trades and site != setting.stations.get(uav):
            yield f"{uav} is at {site}, which is not its station"


def _computing_j(check: TimeslotCheck) -> dict[str, float]:
    """Of each UAV that has a user."""
    game, chosen = check.game, check.online.chosen & check.game.airborne[check.game.provider]
    provider, joules = game.provider[chosen], Counter[str]()
    tasks_j = game.power_w[provider] * game.cycles[game.user[chosen]] / game.hz[provider]
    for index, task_j in zip(provider.tolist(), tasks_j.tolist(), strict=True):
        joules[game.providers[index].name] += task_j
    return dict(joules)
