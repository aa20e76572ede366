"""Watches a run through its broker. It subscribes, and never publishes.

Totals come from the conductor's bulletins, so they are right however late the watcher joins. Single messages
come from the reports that hosts send to the conductor anyway.
"""

import secrets
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pydantic import ValidationError

from ...edge.delivery.codec import MAX_FRAME_BYTES, Topic, Undecodable, decode, decode_item, parse_topic
from ...edge.delivery.frames import CONDUCTOR, Piece, Report
from ...edge.delivery.pieces import Joiner
from ...edge.mqtt.broker_address import BrokerAddress
from ...edge.mqtt.link import Link
from ...edge.mqtt.presence import FLEET, decode_presence
from .feed import WATCHERS, WATCHERS_IN_PIECES, Bulletin
from .overview import Overview
from .round_view import RoundView
from .selection import COLUMNS, MessageRow, Selection
from .source import BATCH
from .streets import Line

_KEPT_MESSAGES, _KEPT_ROUNDS, _KEPT_NOTES, _KEPT_JOINERS = 100_000, 50, 1000, 100
_SILENT_S = 15.0


class BrokerSource:
    """A `Source` that follows one run at a time, and keeps a bounded tail of what it has heard."""

    caveat = (
        f"Watching through the broker. Totals cover the whole run. Of what came since joining, the last "
        f"{_KEPT_ROUNDS} finished rounds and {_KEPT_MESSAGES:,} messages are kept, without modelled delays "
        "or timeslots."
    )

    def __init__(self) -> None:
        self.notes: deque[str] = deque(maxlen=_KEPT_NOTES)
        self._devices: dict[str, str] = {}
        self._lock = threading.Lock()
        self._db = sqlite3.connect(":memory:", check_same_thread=False, isolation_level=None)
        # A frame that is sent again repeats its serials, and so adds nothing.
        self._db.execute(
            f"""CREATE TABLE messages (id INTEGER PRIMARY KEY, {", ".join(COLUMNS[1:])},
                                       life, serial, UNIQUE (life, serial) ON CONFLICT IGNORE)"""
        )
        self._joiners: dict[Topic, Joiner] = {}
        self._overview: Overview | None = None
        self._views: dict[int, RoundView] = {}
        self._heard_at, self._followed_id = 0.0, 0

    def overview(self) -> Overview | None:
        overview = self._overview
        if overview and overview.state == "running" and time.monotonic() - self._heard_at > _SILENT_S:
            return overview.model_copy(update={"state": "silent"})
        return overview

    def round(self, number: int, region: int | None = None) -> RoundView | None:
        return self._views.get(number)

    def streets(self) -> list[Line]:
        return []  # Bulletins leave the map out, since it would have to be sent again for each new watcher.

    def page(self, selection: Selection, offset: int, size: int) -> tuple[int, list[MessageRow]]:
        with self._lock:
            return selection.page(self._db, offset, size)

    def news(self, selection: Selection) -> list[MessageRow] | None:
        with self._lock:
            first_id, last_id = self._db.execute("SELECT min(id), max(id) FROM messages").fetchone()
            if last_id is None or last_id <= self._followed_id:
                return None
            missed = max(0, first_id - 1 - self._followed_id)
            after_id = self._followed_id + missed
            self._followed_id = min(last_id, after_id + BATCH)
            if missed:
                self.notes.append(f"note: {missed:,} messages went by unread. run.db has them.")
            return selection.between(self._db, after_id, self._followed_id)

    def hear(self, topic_text: str, payload: bytes) -> None:
        """Whatever else passes on a shared broker is ignored."""
        with suppress(Undecodable, ValidationError, OverflowError), self._lock:
            topic, followed = parse_topic(topic_text), self.overview()
            ours = followed is not None and topic.run == followed.run_id
            if topic.run == FLEET:
                if topic.to == CONDUCTOR:
                    self._read_presence(topic.sender, decode_presence(payload).state)
            elif topic.sender == CONDUCTOR and topic.to in (WATCHERS, WATCHERS_IN_PIECES):
                if ours or followed is None or followed.state != "running":
                    whole = topic.to == WATCHERS
                    if text := payload if whole else self._join(topic, Piece.model_validate_json(payload)):
                        self._read_bulletin(text, same_run=ours)
            elif followed and ours and topic.to == CONDUCTOR:
                frame, self._heard_at = decode(payload), time.monotonic()
                for item in frame.items:
                    if isinstance(item, Piece) and (text := self._join(topic, item)):
                        item = decode_item(text)
                    if isinstance(item, Report):
                        self._read_report(item, frame.life, followed.round)

    def _join(self, topic: Topic, piece: Piece) -> str | None:
        if topic not in self._joiners and len(self._joiners) >= _KEPT_JOINERS:
            del self._joiners[next(iter(self._joiners))]
        if text := self._joiners.setdefault(topic, Joiner(MAX_FRAME_BYTES)).add(piece):
            del self._joiners[topic]
        return text

    def _read_presence(self, device: str, state: str) -> None:
        if self._devices.get(device) != state:
            self._devices[device] = state
            self.notes.append(f"device {device}: {state}")

    def _read_bulletin(self, payload: bytes | str, same_run: bool) -> None:
        bulletin = Bulletin.model_validate_json(payload)
        if not same_run:
            self._views, self._followed_id = {}, 0
            self._db.execute("DELETE FROM messages")
        if bulletin.view:
            self._views[bulletin.view.round] = bulletin.view
            self._views.pop(bulletin.view.round - _KEPT_ROUNDS, None)
        self._heard_at, self._overview = time.monotonic(), bulletin.overview

    def _read_report(self, report: Report, life: int, number: int) -> None:
        self._db.executemany(
            """INSERT INTO messages
               (round, life, bytes, serial, at_s, sender, receiver, kind, stage, role, user, body)
               VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)""",
            [(number, life, len(sent.body), *sent) for sent in report.sent],
        )
        self._db.executemany(
            "UPDATE messages SET measured_s = ? WHERE life = ? AND serial = ?",
            [(took_s, life, serial) for serial, took_s in report.round_trips_s],
        )
        self._db.execute(
            "DELETE FROM messages WHERE id <= (SELECT max(id) FROM messages) - ?", (_KEPT_MESSAGES,)
        )


@contextmanager
def broker_source(broker: BrokerAddress) -> Iterator[BrokerSource]:
    """A thread of its own takes what the broker sends, so a stalled terminal never backs the broker up."""
    source, closing = BrokerSource(), threading.Event()
    topics = Topic("+", "+", CONDUCTOR), *(Topic("+", CONDUCTOR, to) for to in (WATCHERS, WATCHERS_IN_PIECES))
    link = Link(broker, f"watch-{secrets.token_hex(6)}", *map(str, topics))

    def listen() -> None:
        while not closing.is_set():
            for topic, payload in link.receive(1.0):
                source.hear(topic, payload)

    link.open()
    link.on_change = lambda trouble: source.notes.append(f"note: {trouble or 'the broker is back.'}")
    try:
        threading.Thread(target=listen, daemon=True).start()
        yield source
    finally:
        closing.set()
        link.close()
