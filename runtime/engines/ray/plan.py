"""Decides how many hosts a run has on Ray, and on which node each lives."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ....configs.errors import InputError, RunError
from ....configs.phrases import counted
from ..placement import Placement, host_bytes, place, wants_dedicated
from .capacity import UNKNOWN, Capacity, megabytes

_MAX_PACKED_HOSTS = 16
_HEADROOM = 1.2
"""The sizes of hosts are estimates, so a plan that barely fits is taken only if there is no smaller one."""

Labels = Mapping[str, str]
Node = Mapping[str, Any]


class PlannedHost(NamedTuple):
    """It starts on `node`, and may restart on any node that has `labels`."""

    actors: list[str]
    labels: Labels
    node: Node


class _Group(NamedTuple):
    """Actors that must stay on the nodes that have certain labels."""

    actors: Sequence[str]
    labels: Labels
    nodes: Sequence[Node]

    @property
    def packed_hosts(self) -> int:
        cpus = int(sum(map(_cpus, self.nodes)))
        return max(len(self.nodes), 1 if self.labels else 2, min(cpus, _MAX_PACKED_HOSTS))


_Layout = list[tuple[list[str], _Group]]
"""The actors of each host, before it has a node."""


def spread(
    groups: Sequence[tuple[Labels, Sequence[str]]],
    nodes: Sequence[Node],
    placement: Placement,
    capacities: Mapping[str, Capacity] = {},
    progress: Callable[[str], None] = lambda _text: None,
) -> dict[str, PlannedHost]:
    """Hosts by name, which fit into their nodes' memory. There is a note if they are fewer than usual."""
    pinned = [_Group(actors, labels, _nodes_with(labels, nodes)) for labels, actors in groups]
    capacity_of = {
        node["NodeID"]: capacities.get(node["NodeID"], UNKNOWN) for g in pinned for node in g.nodes
    }
    dedicated = wants_dedicated(sum(len(group.actors) for group in pinned), placement)
    cpus = sum(capacity.cpus for capacity in capacity_of.values())
    if dedicated and placement == "auto" and cpus < 1:
        progress(
            f"note: the actors are packed, because a quota of {cpus:.2g} CPUs is little for a host each."
        )
        dedicated = False

    layouts = [[([actor], group) for group in pinned for actor in group.actors]] if dedicated else []
    if placement != "dedicated":
        layouts += [_packed(pinned, most) for most in range(max(g.packed_hosts for g in pinned), 0, -1)]
    for layout in layouts:
        hosts = _assign_nodes(layout, capacity_of, 1 if layout is layouts[-1] else _HEADROOM)
        if hosts is None:
            continue
        if dedicated and layout is layouts[0]:
            return {host.actors[0]: host for host in hosts}
        if len(hosts) < len(layouts[0]):
            shortage = _shortage(layouts[0], capacity_of, _HEADROOM)
            progress(
                f"note: the actors are packed into {counted(len(layout), 'host')} to save memory: {shortage}."
            )
        return {f"host-{number}": host for number, host in enumerate(hosts, 1)}
    way_out = "--placement packed" if placement == "dedicated" else "--engine local"
    raise RunError(f"too little memory: {_shortage(layouts[-1], capacity_of, 1)}. {way_out} needs less.")


def _nodes_with(labels: Labels, nodes: Sequence[Node]) -> list[Node]:
    if fitting := [node for node in nodes if labels.items() <= node["Labels"].items()]:
        return fitting
    wanted = ", ".join(f"{key}={value}" for key, value in labels.items())
    raise InputError(f"no Ray node has the labels {wanted}. Give them to `ray start` with --labels.")


def _packed(groups: Sequence[_Group], most_hosts: int) -> _Layout:
    return [
        (actors, group)
        for group in groups
        for actors in place(group.actors, "packed", min(group.packed_hosts, most_hosts)).values()
    ]


def _assign_nodes(
    layout: _Layout, capacities: Mapping[str, Capacity], headroom: float
) -> list[PlannedHost] | None:
    """By CPUs, over the nodes that have room. Ray itself places actors that claim no CPU at random."""
    free_bytes = {node: capacity.free_bytes for node, capacity in capacities.items()}
    load: Counter[str] = Counter()
    hosts = []
    for actors, group in layout:
        size_bytes = _host_bytes(actors, capacities) * headroom
        roomy = [node for node in group.nodes if free_bytes[node["NodeID"]] >= size_bytes]
        if not roomy:
            return None
        node = min(roomy, key=lambda node: load[node["NodeID"]] / _cpus(node))
        load[node["NodeID"]] += 1
        free_bytes[node["NodeID"]] -= size_bytes
        hosts.append(PlannedHost(actors, group.labels, node))
    return hosts


def _shortage(layout: _Layout, capacities: Mapping[str, Capacity], headroom: float) -> str:
    need = megabytes(headroom * sum(_host_bytes(actors, capacities) for actors, _ in layout))
    tightest = min(capacities.values(), key=lambda capacity: capacity.free_bytes)
    where = f"on the fullest of {len(capacities)} nodes " if len(capacities) > 1 else ""
    return f"{counted(len(layout), 'host')} would need about {need}, and {where}{tightest.free_in_words}"


def _host_bytes(actors: Sequence[str], capacities: Mapping[str, Capacity]) -> int:
    return host_bytes(actors, forked=all(capacity.forks for capacity in capacities.values()))


def _cpus(node: Node) -> float:
    return float(max(1, node["Resources"].get("CPU", 1)))
