"""A whole run in memory that writes nothing."""

from contextlib import closing
from typing import Any

from ..engines.memory.engine import memory_engine
from ..store.store import Store
from ..store.summary import summarise
from ..world.world import World
from .run import Run


def simulate(world: World) -> dict[str, Any]:
    """Returns the summary. A failed check is in its `violations`."""
    with closing(Store.create(None)) as store:
        with Run(world, memory_engine(world, "auto"), store) as run:
            run.play()
        return summarise(store, None)
