"""Which host each actor lives in, and the memory that takes."""

from collections.abc import Sequence
from typing import Literal

Placement = Literal["auto", "dedicated", "packed"]
MAX_AUTO_DEDICATED = 32

# Private memory, measured on x86-64 with Python 3.11.
_RAY_WORKER_BYTES = 57_000_000
_FORKED_WORKER_BYTES = 25_000_000
_ACTOR_BYTES = 100_000
_LIBRARY_BYTES = {"es": 17_000_000, "vehicle": 72_000_000}
"""ONNX Runtime and Numba, which a host loads once if it has an actor of that kind."""


def place(actors: Sequence[str], placement: Placement, packed_hosts: int) -> dict[str, list[str]]:
    """A dedicated host has its actor's name. Packed hosts are dealt actors in turn, to mix the kinds."""
    if wants_dedicated(len(actors), placement):
        return {actor: [actor] for actor in actors}
    hosts = min(packed_hosts, len(actors))
    return {f"host-{index + 1}": list(actors[index::hosts]) for index in range(hosts)}


def wants_dedicated(actors: int, placement: Placement) -> bool:
    return placement == "dedicated" or (placement == "auto" and actors <= MAX_AUTO_DEDICATED)


def host_bytes(actors: Sequence[str], forked: bool = False) -> int:
    """About what a Ray actor takes that hosts these. A forked one shares what was imported before it."""
    kinds = {actor.partition("-")[0] for actor in actors}
    worker_bytes = _FORKED_WORKER_BYTES if forked else _RAY_WORKER_BYTES
    return worker_bytes + _ACTOR_BYTES * len(actors) + sum(_LIBRARY_BYTES.get(kind, 0) for kind in kinds)
