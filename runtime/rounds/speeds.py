"""Before a run that executes: each host measures its speed, while no other on its machine does."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple, TypeVar

from ...configs.errors import RunError
from ...configs.network import Network
from ...edge.delivery.frames import Report, Setup
from ...edge.delivery.work_orders import WorkDone, WorkOrder
from ..engines.engine import Engine
from .conductor import Conductor
from .workloads import Workloads

T = TypeVar("T")


class MeasuredHost(NamedTuple):
    host: str
    machine: str
    speed_hz: float


class _Deaf:
    def on_report(self, host: str, report: Report, received_at_s: float) -> None:
        pass

    def on_event(self, host: str, what: str) -> None:
        pass


def measure_hosts(
    engine: Engine, work: Workloads, network: Network, progress: Callable[[str], None]
) -> list[MeasuredHost]:
    """The hosts get no actors yet, since those are made from the speeds."""
    progress("measuring the hosts' speeds")
    empty = Setup(profiles={}, homes={}, model=None, retry_s=engine.retry_s)
    conductor = Conductor(engine, engine.hosts, lambda host, model: empty, _Deaf(), network)
    conductor.enrol()
    machines = {host: own.machine for host, own in without_errors(work.tell(conductor, engine.hosts)).items()}
    measured = []
    for turn in in_turns((machine, host) for host, machine in machines.items()):
        answers = without_errors(conductor.order(dict.fromkeys(turn, WorkOrder(measure=True))))
        measured += [
            MeasuredHost(host, machines[host], own.speed_hz) for host, own in answers.items() if own.speed_hz
        ]
    conductor.hand_over()
    return measured


def in_turns(on_machines: Iterable[tuple[str, T]]) -> Iterator[list[T]]:
    """Each turn has at most one of each machine."""
    queues: dict[str, list[T]] = {}
    for machine, each in on_machines:
        queues.setdefault(machine, []).append(each)
    return ([each for each in turn if each is not None] for turn in zip_longest(*queues.values()))


def without_errors(answers: Mapping[str, WorkDone]) -> Mapping[str, WorkDone]:
    for host, answer in answers.items():
        if answer.error:
            raise RunError(f"{host} cannot run tasks: {answer.error}")
    return answers
