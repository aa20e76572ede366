"""Counts each message as it is sent, and gathers what the conductor has yet to hear."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ...actors.facts import Fact
from .channel import LINGER_S
from .codec import encode
from .frames import Letter, Report, Sent

_LETTER_BYTES = len('{"type":"letter","sender":"","to":"","message":}')
_LISTS = ("sent", "round_trips_s", "arrivals", "facts")


class Journal:
    """A report holds all that happened since the one before. Its times are all read with one clock offset."""

    def __init__(self) -> None:
        self._serial = 0
        self._asked: dict[tuple[str, str, int | None], tuple[int, float]] = {}
        self._best_offset_s = -math.inf
        self._last: tuple[object, str, int] = None, "", 0
        """The last message with its text and size. A site sends one directory to many groups."""
        self._start_page()

    def _start_page(self) -> None:
        self._clock_offset_s = self._best_offset_s
        self._arrivals: list[tuple[str, str, float]] = []
        self.posted: dict[int, int] = defaultdict(int)
        self._handled: dict[int, int] = defaultdict(int)
        self._sent: list[Sent] = []
        self._round_trips_s: list[tuple[int, float]] = []
        self._facts: list[tuple[str, float, Fact]] = []
        self.due_at = math.inf

    def open_round(self) -> None:
        self._asked.clear()
        self._best_offset_s = -math.inf

    def set_clock(self, round_time_s: float, now: float) -> None:
        """Follow the conductor's clock. The step that came with the least delay gives the best reading."""
        self._best_offset_s = max(self._best_offset_s, round_time_s - now)
        if not (self._sent or self._arrivals or self._facts):
            self._clock_offset_s = self._best_offset_s

    def note_handled(self, life: int, now: float) -> None:
        self._handled[life] += 1
        if now + LINGER_S < self.due_at:
            self.due_at = now + LINGER_S

    def note_sent(self, letter: Letter, now: float) -> int:
        """Returns the size of the letter in bytes."""
        sender, to, message = letter.sender, letter.to, letter.message
        last, body, size_bytes = self._last
        if message is not last:
            encoded = encode(message)
            _, body, size_bytes = self._last = message, encoded.decode(), len(encoded)
        serial = self._serial = self._serial + 1
        stage, role, thread = message.stage, message.role, message.thread
        user = thread if stage == "scheduling" else None
        at_s = now + self._clock_offset_s
        self._sent.append(Sent(serial, at_s, sender, to, message.kind, stage, role, user, body))
        if role == "request":
            self._asked[sender, to, thread] = serial, now
        return size_bytes + len(sender) + len(to) + _LETTER_BYTES

    def note_received(self, letter: Letter, now: float) -> None:
        message = letter.message
        if (role := message.role) == "notice":
            self._arrivals.append((letter.sender, letter.to, now + self._clock_offset_s))
        elif role == "answer" and (
            asked := self._asked.pop((letter.to, letter.sender, message.thread), None)
        ):
            self._round_trips_s.append((asked[0], now - asked[1]))

    def note_fact(self, actor: str, fact: Fact, now: float) -> None:
        self._facts.append((actor, now + self._clock_offset_s, fact))

    def report(self, overhead: Mapping[str, int], now: float) -> Report:
        has_clock = self._clock_offset_s > -math.inf
        report = Report.trusted(
            type="report",
            posted=dict(self.posted),
            handled=dict(self._handled),
            sent=self._sent,
            round_trips_s=self._round_trips_s,
            facts=self._facts,
            overhead=dict(overhead),
            arrivals=self._arrivals,
            at_s=now + self._clock_offset_s if has_clock else 0.0,
            clock_offset_s=self._clock_offset_s if has_clock else None,
        )
        self._start_page()
        return report


def split_report(report: Report, room_bytes: int) -> Iterator[tuple[Report, int]]:
    """Reports that fit, with their sizes, unless one entry alone is too large.

    The counts of items go in the last. They tell the conductor that a step has ended, and by then it must
    have all that those items caused.
    """
    size = len(encode(report))
    if size <= room_bytes or (entries := sum(len(getattr(report, name)) for name in _LISTS)) < 2:
        yield report, size
        return
    each = max(1, entries // (1 + int(1.25 * size / room_bytes)))
    for start in range(0, entries, each):
        part: dict[str, object] = {} if start + each >= entries else {"posted": {}, "handled": {}}
        # The lists are cut as if joined end to end, so that no round trip comes before its request.
        offset = start
        for name in _LISTS:
            whole = getattr(report, name)
            part[name] = whole[max(0, offset) : max(0, offset + each)]
            offset -= len(whole)
        yield from split_report(report.model_copy(update=part), room_bytes)
