"""Which host each actor lives in."""

from collections.abc import Sequence
from typing import Literal

Placement = Literal["auto", "dedicated", "packed"]
MAX_AUTO_DEDICATED = 32


def place(actors: Sequence[str], placement: Placement, packed_hosts: int) -> dict[str, list[str]]:
    """A dedicated host has its actor's name. Packed hosts are dealt actors in turn, to mix the kinds."""
    if placement == "dedicated" or (placement == "auto" and len(actors) <= MAX_AUTO_DEDICATED):
        return {actor: [actor] for actor in actors}
    hosts = min(packed_hosts, len(actors))
    return {f"host-{index + 1}": list(actors[index::hosts]) for index in range(hosts)}
