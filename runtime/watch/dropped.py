"""A service drops its old rounds. Their totals stay, so that no count ever falls."""

import json
from collections import Counter
from typing import Any

from ..store.execution import payload_counts
from ..store.store import Store
from .message_totals import MessageTotals

OUTCOME = ("welfare", "tasks", "offloaded", "contracts", "missed_deadlines", "handovers", "flights")


def read_dropped(store: Store) -> dict[str, Any]:
    return store.get("dropped") or {
        "round": 0,
        "messages": None,
        "outcome": {},
        "traffic": {},
        "payloads": {},
    }


def drop_old_rounds(store: Store, kept: int) -> None:
    if not (old := store.rounds()[:-kept]):
        return
    db, last, before = store.db, old[-1], read_dropped(store)
    messages = MessageTotals(before["messages"])
    (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM messages WHERE round <= ?", (last,)).fetchone()
    messages.catch_up(db, last_id, last_id)
    outcome, traffic, payloads = (Counter(before[key]) for key in ("outcome", "traffic", "payloads"))
    for (text,) in db.execute("SELECT figures FROM rounds WHERE round <= ?", (last,)):
        outcome.update({key: value for key, value in json.loads(text).items() if key in OUTCOME})
    query = "SELECT name, sum(count) FROM traffic WHERE round <= ? GROUP BY name"
    traffic.update(dict(db.execute(query, (last,)).fetchall()))
    payloads.update(payload_counts(db, last))
    totals = {"messages": messages.save(), "outcome": outcome, "traffic": traffic, "payloads": payloads}
    store.put("dropped", {"round": last, **totals})
    store.forget_until(last)
    store.commit()
