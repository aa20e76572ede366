"""Reads a run's overview from its store."""

import json
import sqlite3
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..store.demand import demand_sums
from ..store.execution import payload_counts
from ..store.regions import regions_in
from ..store.store import Store
from ..store.summary import STAGES
from .day import Balance, Day, read_balances
from .dropped import read_dropped
from .message_totals import MessageTotals, Sums
from .overview import Milestone, Overview, Service, State, thin
from .region_totals import RegionTotals
from .regions import RegionStandings, each_region

_BUSIEST, _EVENTS, _MILESTONES, _BALANCES = 10, 10, 400, 2400
OUTCOME = ("welfare", "tasks", "offloaded", "contracts", "missed_deadlines")
TIMED_OUTCOME = ("handovers", "flights")
MAX_READ_MESSAGES = 1_000_000


class Moment(NamedTuple):
    """A point in a recorded run."""

    round: int
    stage: str
    last_ids: Mapping[int, int]
    """Of the messages until then, by region."""


class OverviewReader:
    """Remembers what cannot change any more, so that asking again costs only what is new."""

    def __init__(self, most_messages: int = MAX_READ_MESSAGES) -> None:
        """Of a run in regions that has more, it reads none."""
        self._most_messages = most_messages
        self._subject: object = None
        self._region_totals: RegionTotals
        self._standings: RegionStandings
        self._last_round = 0
        self._history: list[Milestone] = []
        self._balances: list[Balance] = []

    def read(self, store: Store, alive: bool, moment: Moment | None = None) -> Overview:
        """The present, or in a replay the run as it stood at `moment`."""
        db, scenario, run_id = store.db, store.get("scenario"), store.get("run_id")
        dropped, service, regions = read_dropped(store), store.get("service"), regions_in(db)
        # Resuming plays the unfinished round anew, and a service may have dropped rounds that were not read.
        # A replay of regions reads their messages, and once it is over the root's sums take over.
        subject = run_id, bool(regions and moment)
        if subject != self._subject or dropped["round"] > self._last_round:
            self._start_over(subject, dropped)
        status = store.get("status") or {"stage": "", "down": [], "traffic": {}}
        if moment:
            absent = "SELECT host FROM absent JOIN actors ON id = actor WHERE round = ?"
            status = {"down": [host for (host,) in db.execute(absent, (moment.round - 1,))], "traffic": {}}
        now = moment or Moment(
            db.execute("SELECT coalesce(max(round), 0) FROM rounds").fetchone()[0],
            status["stage"],
            {},
        )
        past_rounds = now.round - 1 if moment else now.round
        if regions:
            in_regions = self._region_totals
            self._totals, sent = in_regions.until(store, moment.last_ids) if moment else in_regions.now(store)
        else:
            self._totals.follow(db, next(iter(now.last_ids.values()), None))
        if round_s := store.get("round_s"):
            self._outcome |= {name: 0.0 for name in TIMED_OUTCOME if name not in self._outcome}
        self._add_finished_rounds(store, past_rounds)
        if service:
            self._history = [own for own in self._history if own.round > dropped["round"]]
            self._balances = [own for own in self._balances if own.round > dropped["round"]]
            del self._violations[:-_EVENTS]

        traffic = traffic_until(db, past_rounds) + Counter(status["traffic"])
        traffic.update(dropped["traffic"])
        homes = [host for (host,) in db.execute("SELECT host FROM actors ORDER BY rowid")]
        down = set(status["down"])
        day = self._day(store, round_s, scenario["time"]["timeslots"], now) if round_s else None
        return Overview(
            run_id=run_id,
            state="running" if alive else "stopped" if service else self._ending(scenario["rounds"]),
            method=scenario["method"],
            engine=store.get("engine"),
            seed=scenario["seed"],
            rounds=now.round if service else scenario["rounds"],
            round=now.round,
            stage=now.stage,
            actors=len(homes) + len(regions),  # A root does not list the auctioneers.
            total=self._totals.total(),
            stages=self._totals.by_stage(),
            roles=self._totals.by_role(),
            kinds=self._totals.kinds(),
            busiest=self._totals.busiest(_BUSIEST),
            publishes=traffic.pop("publishes", 0),
            overhead={"acks": 0, "retries": 0} | traffic,
            hosts={host: host not in down for host in homes},
            events=_latest_events(store, now.round) + self._violations[:_EVENTS],
            outcome=dict(self._outcome),
            history=thin(self._history, _MILESTONES),
            day=day,
            service=_service(store, now.round, alive, dropped["payloads"]) if service else None,
            regions=self._standings.read(db, self._last_round, sent) if regions else [],
            only_region=store.get("region"),
        )

    def _day(self, store: Store, round_s: float, timeslots: int, now: Moment) -> Day:
        (start,) = store.db.execute("SELECT coalesce(min(time), '') FROM rounds WHERE round = 1").fetchone()
        return Day(
            start=(store.get("service") or {}).get("start", start),
            round_s=round_s,
            timeslots=timeslots,
            timeslots_done=_timeslots_done(store, now),
            balances=thin(self._balances, _BALANCES),
        )

    def _start_over(self, subject: object, dropped: Mapping[str, Any]) -> None:
        self._subject, self._last_round = subject, dropped["round"]
        self._totals = MessageTotals(dropped["messages"])
        self._region_totals, self._standings = RegionTotals(self._most_messages), RegionStandings()
        self._history, self._balances = [], []
        self._so_far = {stage: Sums() for stage in STAGES}
        for stage, counts in self._totals.by_stage().items():
            self._so_far[stage].add(list(counts.model_dump().values()))
        self._outcome: dict[str, float] = dict.fromkeys(OUTCOME, 0.0) | dropped["outcome"]
        self._violations: list[str] = []

    def _ending(self, rounds: int) -> State:
        return "failed" if self._violations else "finished" if len(self._history) == rounds else "stopped"

    def _add_finished_rounds(self, store: Store, last: int) -> None:
        query = """SELECT round, figures, violations FROM rounds
                   WHERE round > ? AND round <= ? AND figures NOT NULL"""
        for number, text, violations in store.db.execute(query, (self._last_round, last)):
            demand, forecast, _ = demand_sums(store.db, number, timeslots=0)
            figures, self._last_round = json.loads(text), number
            for name in self._outcome:
                self._outcome[name] += figures.get(name, 0)
            self._balances += read_balances(store.db, number)
            self._violations += [f"round {number} failed its check: {why}" for why in json.loads(violations)]
            for stage, sums in self._totals.by_round.pop(number, {}).items():
                self._so_far[stage].add(sums.values)
            stages = {stage: sums.counts() for stage, sums in self._so_far.items()}
            self._history.append(
                Milestone(
                    round=number,
                    forecast_tasks=forecast,
                    demand_tasks=demand,
                    doi_s={stage: counts.doi_s for stage, counts in stages.items()},
                    ecoi_j={stage: counts.ecoi_j for stage, counts in stages.items()},
                )
            )


def traffic_until(db: sqlite3.Connection, last_round: int) -> Counter[str]:
    query = "SELECT name, sum(count) FROM traffic WHERE round <= ? GROUP BY name"
    return Counter(dict(db.execute(query, (last_round,)).fetchall()))


def _timeslots_done(store: Store, now: Moment) -> int:
    """Regions keep in step, so any that has the round on record can tell."""
    for number, own in each_region(store):
        if now.last_ids:
            query = "SELECT max(coalesce(timeslot - 1, 0)) FROM messages WHERE id = :id AND round = :round"
        else:
            query = """SELECT (SELECT count(*) FROM timeslots WHERE round = :round)
                       FROM rounds WHERE round = :round"""
        row = own.db.execute(query, {"round": now.round, "id": now.last_ids.get(number)}).fetchone()
        if row and row[0] is not None:
            return int(row[0])
    return 0


def _latest_events(store: Store, last_round: int) -> list[str]:
    query = "SELECT * FROM events WHERE round <= ? ORDER BY round DESC, rowid DESC LIMIT ?"
    events = [f"round {n}: {who} {what}" for n, who, what in store.db.execute(query, (last_round, _EVENTS))]
    if store.get("format_1_rounds"):
        events.append("rounds played in format 1 timed no notices, so measured figures leave those out")
    return events[::-1]


def _service(store: Store, last_round: int, alive: bool, dropped_tasks: Mapping[str, int]) -> Service:
    clients = store.get("service").get("clients", {}).get("clients", ())
    return Service(
        first_round=store.db.execute("SELECT coalesce(min(round), 1) FROM rounds").fetchone()[0],
        clients=len(clients) if alive else 0,
        tasks={key: n + dropped_tasks.get(key, 0) for key, n in payload_counts(store.db, last_round).items()},
    )
