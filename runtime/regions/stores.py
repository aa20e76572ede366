"""Where a region writes. Each finished round ends up in the run's folder, so a lost node takes none along."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from ..rounds.checkpoint import drop_actor_states
from ..store.regions import copy_round
from ..store.store import Store, storage_errors

_UNNEEDED_LATER = ("messages", "links", "uav_links", "depot_links", "moves", "outcomes")
"""The largest tables. Neither the next round nor its check reads them."""

AtTheRoot = Callable[..., Any]
"""Calls a function with its arguments on the node that has the folder, and returns the result."""


class NearStore:
    """On the node that has the folder, a region writes straight into it, and watchers see every message."""

    def __init__(self, folder: Path, finished_rounds: int) -> None:
        self.store = _opened(folder)
        self.store.forget_after(finished_rounds)

    def make_safe(self, number: int) -> None:
        """The round's commit has done that."""


class FarStore:
    """On any other node, it keeps a round in memory, and sends it to the folder when it has been checked."""

    def __init__(self, folder: Path, finished_rounds: int, at_the_root: AtTheRoot) -> None:
        self._folder, self._at_the_root = folder, at_the_root
        self.store = Store.create(None)
        self.store.commit()
        self.store.db.deserialize(at_the_root(last_round, folder, finished_rounds))

    def make_safe(self, number: int) -> None:
        self._at_the_root(file_round, self._folder, number, self.store.db.serialize())
        self.store.forget_until(number - 1)
        for table in _UNNEEDED_LATER:
            # Ids must not start again while the log counts on.
            kept = " WHERE id < (SELECT max(id) FROM messages)" * (table == "messages")
            self.store.db.execute(f"DELETE FROM {table}{kept}")
        self.store.commit()


def last_round(folder: Path, finished_rounds: int) -> bytes:
    """A store with all that the region needs to go on."""
    with (
        storage_errors(folder.parents[1]),
        closing(_opened(folder)) as filed,
        closing(Store.create(None)) as copy,
    ):
        filed.forget_after(finished_rounds)
        filed.commit()
        copy_round(folder / "run.db", copy, finished_rounds, without=_UNNEEDED_LATER)
        copy.commit()
        return copy.db.serialize()


def file_round(folder: Path, number: int, store_bytes: bytes) -> None:
    with storage_errors(folder.parents[1]), tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch, "round.db")).write_bytes(store_bytes)
        with closing(_opened(folder)) as filed:
            copy_round(source, filed, number)
            drop_actor_states(filed, number - 2)
            filed.commit()


def _opened(folder: Path) -> Store:
    """The root has made it."""
    return Store.open(folder, write=True)
