"""The totals of the rounds that a service has dropped, which keep its counts from ever falling."""

from typing import Any

from ..store.store import Store


def read_dropped(store: Store) -> dict[str, Any]:
    return store.get("dropped") or {
        "round": 0,
        "messages": None,
        "outcome": {},
        "traffic": {},
        "payloads": {},
    }
