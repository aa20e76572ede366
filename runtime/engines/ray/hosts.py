"""Starts hosts as Ray actors: spread over the cluster's nodes, or on those with the labels asked for."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ....configs.errors import InputError, RunError
from ....configs.phrases import counted
from ....edge.mqtt.broker_address import BrokerAddress
from ....edge.release import this_release
from ..placement import Placement
from .host import RayHost
from .kills import WorkerKills
from .plan import Labels, Node, spread
from .session import node_capacities

_LOOK_S = 0.5
_STALL_S = 120
_LESS_MEMORY = "--placement packed needs less memory, and --engine local least."


@contextmanager
def ray_hosts(
    ray: Any,
    groups: Sequence[tuple[Labels, Sequence[str]]],
    placement: Placement,
    run_id: str,
    broker: BrokerAddress,
    objects: dict[str, bytes],
    progress: Callable[[str], None],
) -> Iterator[dict[str, list[str]]]:
    """Yields the actors of each host. Each group of actors stays on the nodes that have its labels."""
    nodes = [node for node in ray.nodes() if node["Alive"]]
    require_reachable(broker, ray)
    plan = spread(groups, nodes, placement, node_capacities(ray), progress)
    hosts = {name: actors for name, (actors, _, _) in plan.items()}
    used = len({node["NodeID"] for _, _, node in plan.values()})
    where = f" on {used} nodes" if used > 1 else ""
    progress(f"starting {counted(len(hosts), 'Ray actor')} for {sum(map(len, hosts.values()))} actors{where}")
    # Hosts mostly wait, so they claim no CPU: otherwise two cores would hold only two of them.
    remote = ray.remote(num_cpus=0, max_restarts=-1)(RayHost)
    with ExitStack() as stack:
        answers, release, kills = {}, this_release(), WorkerKills(ray)
        for name, (_, labels, node) in plan.items():
            # If its node dies, a host restarts on any other that has its labels.
            choices = [{"ray.io/node-id": node["NodeID"]}, dict(labels)]
            options = {"label_selector": choices[0], "fallback_strategy": [{"label_selector": choices[1]}]}
            handle = remote.options(**options).remote(broker, run_id, name, objects)
            stack.callback(ray.kill, handle)
            answers[handle.trouble.remote(release)] = node
        _wait_for_start(ray, answers, kills)
        try:
            yield hosts
        except RunError:
            _note_kills(kills, progress)
            raise
        _note_kills(kills, progress)


def require_reachable(broker: BrokerAddress, ray: Any) -> None:
    if broker.on_loopback and len({node["NodeManagerAddress"] for node in ray.nodes() if node["Alive"]}) > 1:
        raise InputError(
            "this Ray cluster has several machines, and a broker on loopback serves only one. "
            "Name a broker that all can reach, with --broker or --fleet."
        )


def _wait_for_start(ray: Any, answers: dict[Any, Node], kills: WorkerKills) -> None:
    """Ray restarts a killed host without end and in silence, so a start is watched and not merely awaited."""
    waiting, last_answer_at = list(answers), time.monotonic()
    while waiting:
        answered, waiting = ray.wait(waiting, num_returns=len(waiting), timeout=_LOOK_S)
        if cause := kills.for_memory() or kills.again_and_again():
            raise RunError(f"the Ray actors cannot start: {cause}. {_LESS_MEMORY}")
        for answer in answered:
            if trouble := _trouble_in(ray, answer):
                address = answers[answer]["NodeManagerAddress"]
                raise RunError(f"a Ray actor did not start on {address}: {trouble}")
            last_answer_at = time.monotonic()
        if time.monotonic() - last_answer_at > _STALL_S:
            raise RunError(
                f"{len(waiting)} of {len(answers)} Ray actors did not start, and none has for {_STALL_S} s. "
                f"{answers[waiting[0]]['NodeManagerAddress']} may be short of memory or CPU. {_LESS_MEMORY}"
            )


def _trouble_in(ray: Any, answer: Any) -> str | None:
    try:
        trouble: str | None = ray.get(answer)
    except (ray.exceptions.ActorUnavailableError, ray.exceptions.OutOfMemoryError):
        return f"its process was killed, most likely for lack of memory. {_LESS_MEMORY}"
    except ray.exceptions.RayError as error:
        trouble = str(error).strip().splitlines()[-1]
        trouble += ". Install fusion-edge on every node." * ("fusion_edge" in trouble)
    return trouble


def _note_kills(kills: WorkerKills, progress: Callable[[str], None]) -> None:
    """The conductor sees only that a host restarted or fell silent."""
    if cause := kills.for_memory():
        progress(f"note: during the run {cause}. {_LESS_MEMORY}")
