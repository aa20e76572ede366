"""What a run stores at the end of each round, so that it can go on from there."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..store.store import Store

_WORLD, _NETWORK = "world", "network"
"""Owners of a state, beside the actors."""


class Checkpoint(NamedTuple):
    """Any part can be empty: before the first round, and after one that was played in format 1."""

    world: dict[str, Any]
    actors: Mapping[str, str]
    network: dict[str, Any] | None
    """Only the virtual network can be saved."""


def read_checkpoint(store: Store, round_number: int) -> Checkpoint:
    states = dict(
        store.db.execute("SELECT owner, state FROM states WHERE round = ?", (round_number,)).fetchall()
    )
    world, network = json.loads(states.pop(_WORLD, "{}")), json.loads(states.pop(_NETWORK, "null"))
    return Checkpoint(world, states, network)


def drop_actor_states(store: Store, round_number: int) -> None:
    """They are large, and are kept only for a round from which the run may have to go on."""
    query = "DELETE FROM states WHERE round = ? AND owner NOT IN (?, ?)"
    store.db.execute(query, (round_number, _WORLD, _NETWORK))


def write_checkpoint(store: Store, round_number: int, checkpoint: Checkpoint) -> None:
    own = {_WORLD: json.dumps(checkpoint.world), _NETWORK: json.dumps(checkpoint.network)}
    store.add("states", ((round_number, *state) for state in sorted({**checkpoint.actors, **own}.items())))
