"""Starts what a run in regions needs before it has a folder: its brokers, Ray, and a plan for the nodes."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from ...configs.errors import InputError
from ...edge.mqtt.broker_address import BrokerAddress, parse_broker_url
from ...edge.mqtt.gate import NO_SUBSCRIPTION
from ...edge.mqtt.link import Link
from ..engines.brokers.own_broker import own_broker
from ..engines.options import EngineOptions
from ..engines.ray.engine import require_real_network
from ..engines.ray.hosts import require_reachable
from ..engines.ray.objects import require_portable
from ..engines.ray.preload import preload_for
from ..engines.ray.session import ray_session
from ..world.world import World
from .actor import RegionActor
from .cluster import Cluster

_MOST_WITHOUT_REGIONS, _USUAL_SIZE = 5_000, 1_000
"""In ESs."""
_MAX_REGIONS = 1_000
_SILENCE = 4
"""Times `network.lost_after_s`. A region that checks a large round can keep its process busy for long."""


class Launch(NamedTuple):
    cluster: Cluster
    plan: dict[int, str]
    """The node of each region."""
    brokers: list[BrokerAddress]
    own_broker: bool
    links: list[Link]
    """The root's, to each broker that was given. They carry only bulletins."""

    def brokers_for(self, region: int) -> list[BrokerAddress]:
        """Its own, and then those that stand in if that is gone.

        With one for each node, a region takes its node's, so that no other node's loss takes it away.
        """
        nodes, brokers = list(dict.fromkeys(self.plan.values())), self.brokers
        if len(brokers) == len(nodes):
            own = nodes.index(self.plan[region])
        else:
            own = (region - 1) * len(brokers) // len(self.plan)
        return brokers[own:] + brokers[:own]


def count_regions(world: World, options: EngineOptions, has_folder: bool) -> int:
    """As many as were asked for. Without a wish, a very large run gets them wherever it can have them."""
    servers, wanted = len(world.servers), options.regions
    most = min(servers, _MAX_REGIONS)
    if wanted is not None and (type(wanted) is not int or not 1 <= wanted <= most):
        raise InputError(
            f"--regions should be a whole number from 1 to {most:,} for this scenario, not {wanted!r}."
        )
    obstacles = {
        "are Ray actors, so they need the engine ray": options.engine != "ray",
        "cannot have devices. Leave out --fleet": options.fleet,
        "run no real tasks. Leave out --execute": options.execute,
        "have one host each. Leave out --placement": options.placement == "dedicated",
        "keep their records in the run's folder, so it must have one": not has_folder,
        "write to the folder through a Ray node on this machine, which ray:// has not. Give --ray-address "
        "as HOST:PORT, on a node of the cluster": (options.ray_address or "").startswith("ray://"),
    }
    obstacle = next((text for text, holds in obstacles.items() if holds), None)
    if wanted is None:
        return 1 if obstacle or servers <= _MOST_WITHOUT_REGIONS else -(-servers // _USUAL_SIZE)
    if wanted > 1 and obstacle:
        raise InputError(f"regions {obstacle}.")
    return wanted


@contextmanager
def launch(
    world: World, options: EngineOptions, regions: int, progress: Callable[[str], None]
) -> Iterator[Launch]:
    network, brokers = world.scenario.network, [parse_broker_url(url) for url in options.brokers]
    require_real_network(network)
    if len(brokers) > regions:
        raise InputError(f"{len(brokers)} brokers are more than {regions} regions can use.")
    with ExitStack() as stack:
        links = [Link(own, f"fusion-root-{secrets.token_hex(8)}", NO_SUBSCRIPTION) for own in brokers]
        for link in links:
            stack.enter_context(closing(link)).open()
        brokers = brokers or [stack.enter_context(own_broker(options.own_broker or "auto", progress))]
        progress("starting Ray")
        preload = preload_for([world.scenario], RegionActor.__module__, "scipy.spatial")
        ray = stack.enter_context(ray_session(options.ray_address, preload))
        require_portable(world.scenario, "--engine local")
        for broker in brokers:
            require_reachable(broker, ray)
        cluster = stack.enter_context(closing(Cluster(ray, _SILENCE * network.lost_after_s)))
        yield Launch(cluster, cluster.plan(regions, len(world.servers)), brokers, not options.brokers, links)
