"""Drops a service's old rounds from its store, and keeps their totals for those who watch it."""

import json
from collections import Counter

from ..store.execution import payload_counts
from ..store.store import Store
from ..watch.dropped import read_dropped
from ..watch.message_totals import MessageTotals
from ..watch.overview_reader import OUTCOME, TIMED_OUTCOME, traffic_until


def drop_old_rounds(store: Store, kept: int) -> None:
    if not (old := store.rounds()[:-kept]):
        return
    db, last, before = store.db, old[-1], read_dropped(store)
    messages = MessageTotals(before["messages"])
    (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM messages WHERE round <= ?", (last,)).fetchone()
    messages.catch_up(db, last_id, last_id)
    outcome, traffic, payloads = (Counter(before[key]) for key in ("outcome", "traffic", "payloads"))
    for (text,) in db.execute("SELECT figures FROM rounds WHERE round <= ?", (last,)):
        figures = json.loads(text)
        outcome.update({key: figures[key] for key in OUTCOME + TIMED_OUTCOME if key in figures})
    traffic.update(traffic_until(db, last))
    payloads.update(payload_counts(db, last))
    totals = {"messages": messages.save(), "outcome": outcome, "traffic": traffic, "payloads": payloads}
    store.put("dropped", {"round": last, **totals})
    store.forget_until(last)
    store.commit()
