"""Writes every message into the store, and gives each interaction its delay (DoI) and energy (ECoI).

Each has them twice: modelled as in the paper, and measured. The measured delay of a request is the time until
its answer, on the asking host's clock. That of a notice spans two hosts, so both clocks are first set against
the conductor's.
"""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from operator import itemgetter
from random import Random
from typing import NamedTuple

from ...actors.actor import derive_seed
from ...actors.profiles import AUCTIONEER
from ...edge.delivery.frames import Report, Sent
from ..store.store import Store
from ..world.entities import Es, Vehicle
from ..world.scene import Scene
from ..world.world import World

_NULL = math.nan
"""SQLite stores it as NULL, and Python binds it several times faster than None."""
_MEASURED_S, _DOI_MEASURED_S, _ECOI_MEASURED_J = 12, 14, 15
"""The places of these columns in a row."""


class HostClock:
    """What to add to a host's own clock to get the round's time, by the method of NTP.

    A step cannot arrive before it was sent, and nor can a report. The quickest of each bound the offset from
    both sides, and the middle is wrong by half the difference between those two delays.
    """

    def __init__(self) -> None:
        self._least_s, self._most_s = -math.inf, math.inf

    def on_report(self, offset_s: float, at_s: float, received_at_s: float) -> None:
        self._least_s = max(self._least_s, offset_s)
        self._most_s = min(self._most_s, offset_s + received_at_s - at_s)

    def round_time_s(self, own_time_s: float) -> float:
        return own_time_s + (self._least_s + self._most_s) / 2


class _Notice(NamedTuple):
    id: int
    power_w: float
    clock: HostClock
    own_time_s: float


class MessageLog:
    """A message has its modelled figures at once.

    A request has its measured ones with its answer, and a notice when its round closes.
    """

    def __init__(self, store: Store, world: World) -> None:
        self._store, self._scenario = store, world.scenario
        self._region = [region] if (region := store.get("region")) else []
        self.count: int = store.db.execute("SELECT coalesce(max(id), 0) FROM messages").fetchone()[0]
        self._unwritten: dict[int, list[object]] = {}
        """Most requests are answered before the next `flush`, and so are written only once."""
        # The paper gives the auctioneer no power. It gets the middle of an ES's range.
        self._power_w = {AUCTIONEER: sum(world.scenario.es.transmit_power_w) / 2}
        """Of every actor but the user groups, which speak with the power of the user in question."""
        self._middling_w = sum(world.scenario.users.transmit_power_w) / 2
        self._delay_ms = world.scenario.signalling.delay_ms
        self.meet(world.servers, world.vehicles)

    def meet(self, servers: Iterable[Es], vehicles: Iterable[Vehicle]) -> None:
        """Before any message to or from them."""
        self._power_w |= {es.id: es.transmit_power_w for es in servers}
        self._power_w |= {name: v.transmit_power_w for v in vehicles for name in (v.id, *v.uav_ids)}

    def open_round(self, scene: Scene) -> None:
        self._round = scene.round
        self._rng = Random(derive_seed(self._scenario.seed, "delays", scene.round, *self._region))
        self.open_timeslot(scene, _NULL)
        self._start_timing()

    def _start_timing(self) -> None:
        self._clocks: dict[str, HostClock] = defaultdict(HostClock)
        self._requests: dict[tuple[str, int], tuple[int, float]] = {}
        self._notices: dict[tuple[str, str], list[_Notice]] = defaultdict(list)
        self._arrivals: dict[tuple[str, str], list[tuple[HostClock, float]]] = defaultdict(list)

    def open_timeslot(self, scene: Scene, timeslot: float) -> None:
        self._timeslot = timeslot
        self._user_power_w = {task.user: task.transmit_power_w for task, *_ in (*scene.users, *scene.guests)}

    def on_report(self, host: str, report: Report, received_at_s: float) -> None:
        if (offset_s := report.clock_offset_s) is None:
            return  # No round is open at that host, so it has no messages.
        clock = self._clocks[host]
        clock.on_report(offset_s, report.at_s, received_at_s)
        self._note_sent(host, report.sent, clock, offset_s)
        for serial, took_s in report.round_trips_s:
            key, power_w = self._requests.pop((host, serial), (0, 0.0))
            if row := self._unwritten.get(key):
                row[_MEASURED_S] = row[_DOI_MEASURED_S] = took_s
                row[_ECOI_MEASURED_J] = took_s * power_w
            else:
                query = (
                    "UPDATE messages SET measured_s = ?, doi_measured_s = ?, ecoi_measured_j = ? WHERE id = ?"
                )
                self._store.db.execute(query, (took_s, took_s, took_s * power_w, key))
        for sender, to, at_s in report.arrivals:
            self._arrivals[sender, to].append((clock, at_s - offset_s))

    def _note_sent(self, host: str, sent: Iterable[Sent], clock: HostClock, offset_s: float) -> None:
        unwritten, power_of, draw, key = self._unwritten, self._power_w.get, self._rng.random, self.count
        (least_ms, most_ms), number, timeslot = self._delay_ms, self._round, self._timeslot
        for serial, at_s, sender, to, kind, stage, role, user, body in sent:
            key += 1
            delay_s = energy_j = _NULL
            if role != "answer":
                # A notice to a whole group is heard by one device of middling power.
                user_w = self._user_power_w.get(user or 0, self._middling_w)
                power_w = power_of(sender, user_w) + power_of(to, user_w)
                delay_s = (least_ms + (most_ms - least_ms) * draw()) / 1000
                energy_j = delay_s * power_w
                if role == "request":
                    self._requests[host, serial] = key, power_w
                else:
                    self._notices[sender, to].append(_Notice(key, power_w, clock, at_s - offset_s))
            unwritten[key] = [
                key, number, at_s, stage, kind, role, sender, to, _NULL if user is None else user, len(body),
                delay_s, energy_j, _NULL, body, _NULL, _NULL, timeslot,
            ]  # fmt: skip
        self.count = key

    def arrivals_s(self, senders: Container[str]) -> dict[tuple[str, str], list[float]]:
        """When notices from these have come so far, in the round's time, by sender and receiver."""
        return {
            parties: [clock.round_time_s(own_time_s) for clock, own_time_s in own]
            for parties, own in self._arrivals.items()
            if parties[0] in senders
        }

    def add_arrivals(self, arrivals_s: Mapping[tuple[str, str], list[float]]) -> None:
        """As another region's log has given them."""
        exact = HostClock()
        exact.on_report(0.0, 0.0, 0.0)
        self._arrivals.update(
            {parties: [(exact, at_s) for at_s in own] for parties, own in arrivals_s.items()}
        )

    def open_requests(self, host: str) -> list[int]:
        """The ids of that host's requests that have had no answer."""
        return [key for (asker, _), (key, _) in self._requests.items() if asker == host]

    def flush(self) -> None:
        self._store.add("messages", self._unwritten.values())
        self._unwritten = {}

    def drop_bodies(self) -> None:
        """Of the closed round, but for the arrivals of UAVs, from which viewers replay its moves."""
        db = self._store.db
        columns = [name for (name,) in db.execute("SELECT name FROM pragma_table_info('messages')")]
        columns[columns.index("body")] = "iif(kind = 'on_station', body, NULL)"
        rows = f"SELECT {', '.join(columns)} FROM messages WHERE round = ? ORDER BY id"
        db.execute(f"CREATE TEMP TABLE lean AS {rows}", (self._round,))
        # An update would leave each page half empty, and free none of them for the next round.
        db.execute("DELETE FROM messages WHERE round = ?", (self._round,))
        db.execute("INSERT INTO messages SELECT * FROM lean")
        db.execute("DROP TABLE lean")

    def time_interactions(self) -> None:
        """Call it while nothing is under way. The later, the better the clocks are known."""
        self.flush()
        timings = []
        for parties, notices in self._notices.items():
            # They arrive once and in order. Those left over were on their way when a host was lost.
            for notice, (clock, own_time_s) in zip(notices, self._arrivals[parties], strict=False):
                took_s = max(
                    0.0, clock.round_time_s(own_time_s) - notice.clock.round_time_s(notice.own_time_s)
                )
                timings.append((took_s, took_s * notice.power_w, notice.id))
        query = "UPDATE messages SET doi_measured_s = ?, ecoi_measured_j = ? WHERE id = ?"
        self._store.db.executemany(query, sorted(timings, key=itemgetter(2)))
        self._start_timing()
