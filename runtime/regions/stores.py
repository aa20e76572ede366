"""Where a region writes. Each finished round ends up in the run's folder, so a lost node takes none along."""

import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ...configs.errors import InputError
from ..rounds.checkpoint import drop_actor_states
from ..store.folder import claim, is_claimed
from ..store.regions import copy_round
from ..store.store import Store

_UNNEEDED_LATER = ("messages", "links", "uav_links", "depot_links", "moves", "outcomes")
"""The largest tables. Neither the next round nor its check reads them."""
_PIECE_BYTES = 16_000_000
_PREDECESSOR_S = 60


@contextmanager
def region_store(
    folder: Path, finished_rounds: int, root_node: str
) -> Iterator[tuple[Store, Callable[[int], None]]]:
    """Yields the store, and a function to call with each round that has been committed to it.

    On the node that has the folder, a region writes straight into it, and watchers see every message.
    """
    import ray

    if ray.get_runtime_context().get_node_id() == root_node:
        with _filed(folder, finished_rounds) as store:
            yield store, lambda number: None
    else:
        far = _FarStore(folder, finished_rounds, root_node)
        yield far.store, far.file


class _FarStore:
    """On any other node, it plays a round into a temporary store, and then has a Ray task file it."""

    def __init__(self, folder: Path, finished_rounds: int, root_node: str) -> None:
        self._folder, self._root_node = folder, root_node
        self.store = Store.create("")
        self.store.commit()
        with closing(sqlite3.connect(":memory:")) as last:
            last.deserialize(self._at_the_root(_last_round, finished_rounds))
            last.backup(self.store.db)

    def file(self, number: int) -> None:
        import ray

        with _scratch_file() as path:
            with closing(sqlite3.connect(path)) as copy:
                self.store.db.backup(copy)
            with path.open("rb") as file:
                pieces = [ray.put(piece) for piece in iter(partial(file.read, _PIECE_BYTES), b"")]
        self._at_the_root(_file_round, number, pieces)
        self.store.forget_until(number - 1)
        for table in _UNNEEDED_LATER:
            self.store.db.execute(f"DELETE FROM {table}")
        self.store.commit()

    def _at_the_root(self, function: Callable[..., Any], *arguments: object) -> Any:
        import ray

        task = ray.remote(num_cpus=0, label_selector={"ray.io/node-id": self._root_node})(function)
        try:
            return ray.get(task.remote(self._folder, *arguments))
        except ray.exceptions.RayTaskError as error:
            raise error.cause from None


def _last_round(folder: Path, finished_rounds: int) -> bytes:
    """A store with all that the region needs to go on."""
    with _filed(folder, finished_rounds), closing(Store.create(None)) as copy:
        copy_round(folder / "run.db", copy, finished_rounds, without=_UNNEEDED_LATER)
        copy.commit()
        return copy.db.serialize()


def _file_round(folder: Path, number: int, pieces: Sequence[Any]) -> None:
    import ray

    with _scratch_file() as path:
        # Pieces from a node that has just gone keep it waiting, and the successor needs the store meanwhile.
        with path.open("wb") as file:
            file.writelines(ray.get(piece) for piece in pieces)
        with _filed(folder, number - 1) as filed:
            copy_round(path, filed, number)
            drop_actor_states(filed, number - 2)
            filed.commit()


@contextmanager
def _filed(folder: Path, finished_rounds: int) -> Iterator[Store]:
    """The store in the run's folder, up to that round, once nobody else can write to it.

    A region that was given up for its silence may live a little longer, until Ray has ended its process.
    """
    give_up_at = time.monotonic() + _PREDECESSOR_S
    while is_claimed(folder) and time.monotonic() < give_up_at:
        time.sleep(0.1)
    with claim(folder), closing(Store.open(folder, write=True)) as store:
        if store.finished_rounds() < finished_rounds:
            raise InputError(
                f"{folder / 'run.db'} lacks round {finished_rounds}, which the run has finished. If the "
                "run's folder is a copy, copy it again with all its files, run.db-wal among them."
            )
        store.forget_after(finished_rounds)
        store.commit()
        yield store


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="fusion-") as folder:
        yield Path(folder, "round.db")
