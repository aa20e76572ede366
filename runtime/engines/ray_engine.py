"""The default engine: hosts in Ray actors, and every message through an MQTT broker."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ...configs.errors import InputError, RunError
from ...edge.broker_address import BrokerAddress
from ...edge.frames import CONDUCTOR
from ...edge.wire import MqttWire
from ..world.world import World
from .broker import own_broker
from .engine import Engine
from .placement import Placement, place
from .ray_host import RayHost
from .ray_session import ray_session

_RETRY_S = 0.5
_MAX_PACKED_HOSTS = 16
_START_S_PER_ACTOR = 10


@contextmanager
def ray_engine(
    world: World,
    placement: Placement,
    run_id: str,
    broker: BrokerAddress | None,
    ray_address: str | None,
    progress: Callable[[str], None],
) -> Iterator[Engine]:
    if world.scenario.network.faulty:
        raise InputError("the faults under [network] exist only on the virtual network. Add --engine local.")
    with ExitStack() as stack:
        broker = broker or stack.enter_context(own_broker())
        overhead: Counter[str] = Counter()
        wire = MqttWire(broker, run_id, CONDUCTOR, overhead)
        wire.link.open()
        stack.callback(wire.link.close)

        progress("starting Ray")
        ray = stack.enter_context(ray_session(ray_address))
        cpus = int(ray.cluster_resources().get("CPU", 1))
        hosts = place(list(world.kinds), placement, max(2, min(cpus, _MAX_PACKED_HOSTS)))
        progress(f"starting {len(hosts)} Ray actors for {len(world.kinds)} actors")
        # Hosts mostly wait, so they claim no CPU: otherwise two cores would hold only two of them.
        remote = ray.remote(num_cpus=0, max_restarts=-1, scheduling_strategy="SPREAD")(RayHost)
        handles = [remote.remote(broker, run_id, name) for name in hosts]
        for handle in handles:
            stack.callback(ray.kill, handle)
        try:
            ray.get([handle.pid.remote() for handle in handles], timeout=60 + _START_S_PER_ACTOR * len(hosts))
        except ray.exceptions.RayError as error:
            raise RunError(f"a Ray actor did not start: {str(error).strip().splitlines()[-1]}") from None
        yield Engine(hosts, wire, _RETRY_S, overhead, ray_actors=len(hosts))
