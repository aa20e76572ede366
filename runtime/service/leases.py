"""Tells each provider's host whose tasks to run. Hosts keep to that whatever befalls the service."""

from collections import defaultdict
from collections.abc import Mapping

from ...configs.errors import InputError
from ...edge.delivery.work_orders import Holder, Lease, WorkDone, WorkOrder
from ..rounds.workloads import Workloads
from ..store.execution import add_payloads
from ..store.store import Store
from ..world.timed.live import LiveWorld
from .conductor import LiveConductor

_MODEL_BYTES_PER_S = 200_000


class Leases:
    """Call `prepare` whenever hosts have joined, and `grant` whenever users have settled."""

    def __init__(
        self,
        world: LiveWorld,
        conductor: LiveConductor,
        host_of: Mapping[str, str],
        store: Store,
        work: Workloads,
    ) -> None:
        self._world = world
        self._conductor = conductor
        self._host_of = host_of
        self._store = store
        self._work = work
        self._hosts = {host_of[provider] for provider in world.slots}
        self._lives: dict[str, int] = {}
        """In which each host was told what to run."""
        self._sent: dict[str, dict[str, Lease]] = {}

    def prepare(self, own_host: str) -> None:
        """After hosts have joined. One that cannot run the workloads is put out."""
        conductor = self._conductor
        new = {
            host: life
            for host, life in conductor.lives.items()
            if host in self._hosts and self._lives.get(host) != life
        }
        with conductor.allowing(conductor.limit_s + self._work.model_bytes / _MODEL_BYTES_PER_S):
            answers = self._work.tell(conductor, new)
        for host in new:
            self._lives[host] = new[host]
            self._sent.pop(host, None)
            if (
                host == own_host
                and conductor.is_starting
                and host in answers
                and (error := answers[host].error)
            ):
                raise InputError(error)
        self._take(answers)

    def grant(self, providers: Mapping[int, str]) -> dict[int, tuple[str, str] | None]:
        """Returns each user's provider with its host, once that host knows. None is over its slots."""
        world, holders = self._world, defaultdict[str, list[Holder]](list)
        slots: dict[int, tuple[str, str] | None] = dict.fromkeys(world.members)
        for user, member in world.members.items():
            if (provider := providers.get(user)) and len(holders[provider]) < world.slots[provider]:
                holders[provider].append((member.name, 0))
                slots[user] = provider, self._host_of[provider]
        tables: dict[str, dict[str, Lease]] = {
            host: {} for host in self._hosts & self._conductor.lives.keys()
        }
        for provider, own in holders.items():
            tables.get(self._host_of[provider], {})[provider] = Lease(
                slots=world.slots[provider], holders=tuple(own)
            )
        changed = {host: WorkOrder(leases=own) for host, own in tables.items() if own != self._sent.get(host)}
        self._sent = tables
        self._take(self._conductor.order(changed))
        return slots

    def count_tasks(self) -> None:
        self._take(self._conductor.order(dict.fromkeys(self._hosts, WorkOrder())))

    def _take(self, answers: Mapping[str, WorkDone]) -> None:
        counts = [
            own
            for host, answer in answers.items()
            for own in answer.counts
            if not own.provider or (own.provider in self._world.slots and self._host_of[own.provider] == host)
        ]
        if counts:
            add_payloads(self._store, self._world.round, counts)
        for host, answer in answers.items():
            if answer.error or answer.lacks_model:
                self._conductor.put_out(host, answer.error or "it did not take the model")
