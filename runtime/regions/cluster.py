"""The root's hold on the regions' Ray actors: it places and starts them, and hears them or their silence."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...configs.errors import RunError
from ..engines.ray.capacity import megabytes
from ..engines.ray.session import node_capacities
from .actor import RegionActor
from .protocol import Charter, News, Order

_LOOK_S = 0.25
_CLOCK_READINGS = 3
_START_S, _END_S = 120.0, 2.0
"""What a process gets to start, besides the usual silence, and to end."""
_THREADS = 4
"""One waits with news for the root, and the others take orders and parcels."""
_PROCESS_BYTES, _ES_BYTES = 200_000_000, 600_000
"""About what a region takes, measured on x86-64 at the density of `table5`."""


class Died(NamedTuple):
    why: str


@dataclass
class _Member:
    handle: Any
    node_id: str
    orders: int = 0
    heard: int = 0
    silent_s: float = -_START_S


class Cluster:
    """Ray restarts nobody here: a region must be told from which round to go on."""

    def __init__(self, ray: Any, silence_s: float) -> None:
        """A region that does not answer for `silence_s` is given up."""
        self._ray, self.silence_s = ray, silence_s
        self.own_node: str = ray.get_runtime_context().get_node_id()
        # Calls are repeated while a region is out of reach, and end in an error once Ray knows it to be dead.
        options = {"num_cpus": 0, "max_concurrency": _THREADS, "max_task_retries": -1}
        self._remote = ray.remote(**options)(RegionActor)
        self._members: dict[int, _Member] = {}
        self._listening: dict[Any, int] = {}
        self._suspects: set[str] = set()
        """Nodes on which a region fell silent. Ray may take them for alive a while longer."""

    def plan(self, regions: int, servers: int) -> dict[int, str]:
        """A node for each region. Neighbouring numbers stay together, and nodes get them by their CPUs."""
        cpus, capacities = self._usable_nodes(), node_capacities(self._ray)
        cores = [node for node, count in cpus.items() for _ in range(round(count))]
        plan = {index + 1: cores[index * len(cores) // regions] for index in range(regions)}
        for node, count in Counter(plan.values()).items():
            need = count * (_PROCESS_BYTES + _ES_BYTES * servers / regions)
            if node in capacities and need > capacities[node].free_bytes:
                raise RunError(
                    f"too little memory: the regions on one node would need about {megabytes(need)}, and "
                    f"{capacities[node].free_in_words}. Add nodes with --ray-address, or play fewer ESs."
                )
        return plan

    def least_busy_node(self) -> str:
        cpus, load = self._usable_nodes(), Counter(own.node_id for own in self._members.values())
        return min(cpus, key=lambda node: (node in self._suspects, load[node] / cpus[node]))

    def start(self, charter: Charter, world: object, node_id: str) -> None:
        options = {
            "label_selector": {"ray.io/node-id": node_id},
            "fallback_strategy": [{"label_selector": {}}],
        }
        handle = self._remote.options(**options).remote(charter, self._ray.cloudpickle.dumps(world))
        self._members[charter.region] = _Member(handle, node_id)
        self._listen_to(charter.region)

    def handle(self, region: int) -> Any:
        return self._members[region].handle

    def order(self, region: int, order: Order) -> None:
        member = self._members[region]
        member.handle.order.remote(member.orders, order)
        member.orders += 1

    def clock_offset_s(self, region: int) -> float:
        """What to add to this process's clock to get the region's, from the quickest of a few readings."""
        readings = [(self.silence_s, 0.0)]
        for _ in range(_CLOCK_READINGS):
            asked_at = time.monotonic()
            try:
                its_time_s = self._ray.get(self.handle(region).clock_s.remote(), timeout=self.silence_s)
            except self._ray.exceptions.RayError:
                break  # `listen` will tell.
            took_s = time.monotonic() - asked_at
            readings.append((took_s, its_time_s - asked_at - took_s / 2))
        return min(readings)[1]

    def listen(self) -> Iterator[tuple[int, News | Died]]:
        """What comes within a moment. A region that has `Died` is gone for certain, and can start anew."""
        began_at = time.monotonic()
        self._ray.wait(list(self._listening), timeout=_LOOK_S)
        answers, _ = self._ray.wait(list(self._listening), num_returns=len(self._listening), timeout=0)
        for member in self._members.values():
            # Only time in which this process was awake counts, so a suspended laptop loses nobody.
            member.silent_s += min(time.monotonic() - began_at, 2 * _LOOK_S)
        for answer in answers:
            region = self._listening.pop(answer)
            try:
                news = self._ray.get(answer)
            except self._ray.exceptions.RayError as error:
                yield region, self._bury(region, _cause_of(self._ray, error))
                continue
            member = self._members[region]
            member.heard += len(news)
            member.silent_s = 0.0 if member.heard else -_START_S
            self._listen_to(region)
            yield from ((region, own) for own in news)
        for region, member in list(self._members.items()):
            if member.silent_s > self.silence_s:
                self._suspects.add(member.node_id)
                yield region, self._bury(region, "fell silent")

    def close(self) -> None:
        """Returns once they have ended, or else after a moment."""
        handles = [member.handle for member in self._members.values()]
        for region in list(self._members):
            self._bury(region, "")
        give_up_at = time.monotonic() + _END_S
        for handle in handles:
            with suppress(self._ray.exceptions.RayError):
                while time.monotonic() < give_up_at:
                    self._ray.get(handle.clock_s.remote(), timeout=_END_S)

    def _listen_to(self, region: int) -> None:
        member = self._members[region]
        self._listening[member.handle.news.remote(member.heard)] = region

    def _bury(self, region: int, why: str) -> Died:
        self._ray.kill(self._members.pop(region).handle)
        self._listening = {call: own for call, own in self._listening.items() if own != region}
        return Died(why)

    def _usable_nodes(self) -> dict[str, float]:
        """With their CPUs. A head that was started with none is used only if there is no other."""
        nodes = sorted(self._ray.nodes(), key=lambda node: by_address(node["NodeManagerAddress"]))
        cpus = {node["NodeID"]: node["Resources"].get("CPU", 0) for node in nodes if node["Alive"]}
        return {node: max(1, count) for node, count in cpus.items() if count or not any(cpus.values())}


def by_address(address: str) -> list[str]:
    """A key by which 10.0.0.9 comes before 10.0.0.10."""
    return [part.zfill(3) for part in address.split(".")]


def _cause_of(ray: Any, error: Exception) -> str:
    text = str(error)
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "low on memory" in text:
        return "was killed for lack of memory"
    if "No module named 'fusion_edge" in text:
        raise RunError("a region cannot start on one of the nodes. Install fusion-edge on every node.")
    return "was lost with its node" if "node has died" in text else "lost its process"
