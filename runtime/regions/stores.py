"""Where a region writes. Each finished round ends up in the run's folder, so a lost node takes none along."""

import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..rounds.checkpoint import drop_actor_states
from ..store.regions import copy_round
from ..store.store import Store

_UNNEEDED_LATER = ("messages", "links", "uav_links", "depot_links", "moves", "outcomes")
"""The largest tables. Neither the next round nor its check reads them."""
_PIECE_BYTES = 16_000_000


class NearStore:
    """On the node that has the folder, a region writes straight into it, and watchers see every message."""

    def __init__(self, folder: Path, finished_rounds: int) -> None:
        self.store = Store.open(folder, write=True)
        self.store.forget_after(finished_rounds)

    def make_safe(self, number: int) -> None:
        """The round's commit has done that."""


class FarStore:
    """On any other node, it plays a round into a temporary store, and then has a Ray task file it."""

    def __init__(self, folder: Path, finished_rounds: int, root_node: str) -> None:
        self._folder, self._root_node = folder, root_node
        self.store = Store.create("")
        self.store.commit()
        with closing(sqlite3.connect(":memory:")) as last:
            last.deserialize(self._at_the_root(_last_round, finished_rounds))
            last.backup(self.store.db)

    def make_safe(self, number: int) -> None:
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
    with closing(NearStore(folder, finished_rounds).store) as filed, closing(Store.create(None)) as copy:
        filed.commit()
        copy_round(folder / "run.db", copy, finished_rounds, without=_UNNEEDED_LATER)
        copy.commit()
        return copy.db.serialize()


def _file_round(folder: Path, number: int, pieces: Sequence[Any]) -> None:
    import ray

    with _scratch_file() as path, closing(Store.open(folder, write=True)) as filed:
        with path.open("wb") as file:
            file.writelines(ray.get(piece) for piece in pieces)
        copy_round(path, filed, number)
        drop_actor_states(filed, number - 2)
        filed.commit()


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="fusion-") as folder:
        yield Path(folder, "round.db")
