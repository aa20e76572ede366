"""The crashes and partitions that a scenario asks for, on the virtual network."""

from collections.abc import Sequence
from typing import Any, Literal

from ....configs.network import Crash, Partition
from ....edge.delivery.host import Host
from .network import VirtualNetwork

Action = Literal["strike", "mend"]


class Faults:
    """A fault can strike, or be mended, in a later round than its own. So what is still to come is saved."""

    def __init__(
        self, network: VirtualNetwork, faults: Sequence[tuple[Crash | Partition, list[str]]]
    ) -> None:
        """Each fault comes with its hosts."""
        self._network, self._faults = network, faults
        self._pending: list[tuple[float, Action, int]] = []

    def on_stage(self, round_number: int, stage: str) -> None:
        for index, (fault, _) in enumerate(self._faults):
            if (fault.round, fault.stage) == (round_number, stage):
                self._plan(fault.after_ms / 1000, "strike", index)

    def save(self) -> list[Any]:
        return [[at - self._network.now(), action, index] for at, action, index in self._pending]

    def restore(self, pending: list[Any]) -> None:
        """On a network that has just been started again, and so has forgotten them."""
        self._pending = []
        for after_s, action, index in pending:
            self._plan(after_s, action, index)

    def _plan(self, after_s: float, action: Action, index: int) -> None:
        entry = (self._network.now() + after_s, action, index)
        self._pending.append(entry)
        self._network.later(after_s, self._act, entry)

    def _act(self, entry: tuple[float, Action, int]) -> None:
        self._pending.remove(entry)
        _, action, index = entry
        network, (fault, hosts) = self._network, self._faults[index]
        if isinstance(fault, Partition):
            (network.partitions.append if action == "strike" else network.partitions.remove)(frozenset(hosts))
        elif action == "strike":
            for host in hosts:
                network.hosts.pop(host, None)
        else:
            network.hosts |= {host: Host() for host in hosts}
        mend_after_s = fault.heal_after_s if isinstance(fault, Partition) else fault.restart_after_s
        if action == "strike" and mend_after_s is not None:
            self._plan(mend_after_s, "mend", index)
