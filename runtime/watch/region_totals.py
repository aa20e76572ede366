"""The totals of the messages in a run in regions."""

from collections import Counter
from collections.abc import Mapping

from ..store.store import Store
from .message_totals import MessageTotals
from .regions import each_region

_SUMS = """SELECT region, kind, stage, role, round, messages, bytes, interactions, doi_s, ecoi_j,
                  doi_measured_s * (round <= :finished), ecoi_measured_j * (round <= :finished)
           FROM message_sums WHERE round > :after"""

Totals = tuple[MessageTotals, Counter[int]]
"""With the number of messages that each region has sent."""


class RegionTotals:
    """They come from the root's sums, whose number does not grow with the messages.

    Only the regions' own stores can tell the busiest actors, or how things stood at a moment of a replay.
    """

    def __init__(self, most_messages: int) -> None:
        """A run with more than so many has no busiest actors."""
        self._most_messages = most_messages
        self._finished, self._finished_sent, self._last_round = MessageTotals(), Counter[int](), 0
        self._read: dict[int, tuple[str, MessageTotals]] = {}
        """What was read of each region's messages, and under which run id."""

    def now(self, store: Store) -> Totals:
        """`by_round` has the rounds that were not yet finished at the last call."""
        finished, totals, sent = store.finished_rounds(), MessageTotals(), self._finished_sent.copy()
        rows = store.db.execute(_SUMS, {"finished": finished, "after": self._last_round}).fetchall()
        for row in rows:
            sent[row["region"]] += row["messages"]
        if sent.total() <= self._most_messages:
            for own in self._read_regions(store, None).values():
                totals.include_actors(own)
        totals.include_kinds(self._finished)
        totals.add_kinds(row[1:] for row in rows)
        for row in (row for row in rows if row["round"] <= finished):
            self._finished.add_kinds([row[1:]])
            self._finished_sent[row["region"]] += row["messages"]
        self._finished.by_round.clear()
        self._last_round = finished
        return totals, sent

    def until(self, store: Store, last_ids: Mapping[int, int]) -> Totals:
        totals, regions = MessageTotals(), self._read_regions(store, last_ids)
        for own in regions.values():
            totals.include_kinds(own)
            totals.include_actors(own)
        return totals, Counter({number: own.total().messages for number, own in regions.items()})

    def _read_regions(self, store: Store, last_ids: Mapping[int, int] | None) -> dict[int, MessageTotals]:
        for number, own in each_region(store):
            # A region that was lost writes its round anew.
            if number not in self._read or self._read[number][0] != own.get("run_id"):
                self._read[number] = own.get("run_id"), MessageTotals()
            self._read[number][1].follow(own.db, last_ids[number] if last_ids else None)
        return {number: totals for number, (_, totals) in self._read.items()}
