"""Starts hosts as Ray actors: spread over the cluster's nodes, or on those with the labels asked for."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ...configs.errors import InputError, RunError
from ...edge.broker_address import BrokerAddress
from ...edge.release import this_release
from .placement import Placement, place
from .ray_host import RayHost

_MAX_PACKED_HOSTS = 16
_START_S_PER_ACTOR = 10

Labels = Mapping[str, str]
Node = Mapping[str, Any]


@contextmanager
def ray_hosts(
    ray: Any,
    groups: Sequence[tuple[Labels, Sequence[str]]],
    placement: Placement,
    run_id: str,
    broker: BrokerAddress,
    progress: Callable[[str], None],
) -> Iterator[dict[str, list[str]]]:
    """Yields the actors of each host. Each group of actors stays on the nodes that have its labels."""
    nodes = [node for node in ray.nodes() if node["Alive"]]
    if broker.on_loopback and len({node["NodeManagerAddress"] for node in nodes}) > 1:
        raise InputError(
            "this Ray cluster has several machines, and a broker on loopback serves only one. "
            "Name a broker that all can reach, with --broker or --fleet."
        )
    plan = spread(groups, nodes, placement)
    hosts = {name: actors for name, (actors, _, _) in plan.items()}
    used = len({node["NodeID"] for _, _, node in plan.values()})
    where = f" on {used} nodes" if used > 1 else ""
    progress(f"starting {len(hosts)} Ray actors for {sum(map(len, hosts.values()))} actors{where}")
    # Hosts mostly wait, so they claim no CPU: otherwise two cores would hold only two of them.
    remote = ray.remote(num_cpus=0, max_restarts=-1)(RayHost)
    with ExitStack() as stack:
        answers, release = [], this_release()
        for name, (_, labels, node) in plan.items():
            # If its node dies, a host restarts on any other that has its labels.
            choices = [{"ray.io/node-id": node["NodeID"]}, dict(labels)]
            options = {"label_selector": choices[0], "fallback_strategy": [{"label_selector": choices[1]}]}
            handle = remote.options(**options).remote(broker, run_id, name)
            stack.callback(ray.kill, handle)
            answers.append((node, handle.trouble.remote(release)))
        for node, answer in answers:
            try:
                trouble = ray.get(answer, timeout=60 + _START_S_PER_ACTOR * len(hosts))
            except ray.exceptions.RayError as error:
                trouble = str(error).strip().splitlines()[-1]
                trouble += ". Install fusion-edge on every node." * ("fusion_edge" in trouble)
            if trouble:
                raise RunError(f"a Ray actor did not start on {node['NodeManagerAddress']}: {trouble}")
        yield hosts


def spread(
    groups: Sequence[tuple[Labels, Sequence[str]]], nodes: Sequence[Node], placement: Placement
) -> dict[str, tuple[list[str], Labels, Node]]:
    """The actors, labels and node of each host. Ray itself places actors that claim no CPU at random."""
    everyone = [actor for _, actors in groups for actor in actors]
    dedicated = place(everyone, placement, 1).keys() == set(everyone)
    plan: dict[str, tuple[list[str], Labels, Node]] = {}
    load: Counter[str] = Counter()
    for labels, actors in groups:
        fitting = [node for node in nodes if labels.items() <= node["Labels"].items()]
        if not fitting:
            wanted = ", ".join(f"{key}={value}" for key, value in labels.items())
            raise InputError(f"no Ray node has the labels {wanted}. Give them to `ray start` with --labels.")
        cpus = int(sum(map(_cpus, fitting)))
        packed_hosts = max(len(fitting), 1 if labels else 2, min(cpus, _MAX_PACKED_HOSTS))
        for name, own in place(actors, "dedicated" if dedicated else "packed", packed_hosts).items():
            node = min(fitting, key=lambda node: load[node["NodeID"]] / _cpus(node))
            load[node["NodeID"]] += 1
            plan[name if dedicated else f"host-{len(plan) + 1}"] = own, labels, node
    return plan


def _cpus(node: Node) -> float:
    return float(max(1, node["Resources"].get("CPU", 1)))
