"""Time one market over Ray and MQTT, with all vehicles in one Ray actor and then shared between two.

The router is the printed colony, whose work is fixed by `--iterations`, so that planning dominates. Questions
go out in waves, and a wave ends with its slowest worker, so the market is a large one with short shortlists.

python benchmarks/market_parallel.py [SCENARIO] [--times 3] [--candidates 8] [--iterations 1000] [--json]
"""

import argparse
import secrets
from collections import Counter
from contextlib import ExitStack

from fusion_edge.edge.delivery.frames import CONDUCTOR
from fusion_edge.edge.mqtt.wire import MqttWire
from fusion_edge.edge.release import this_release
from fusion_edge.runtime.engines.brokers.own_broker import own_broker
from fusion_edge.runtime.engines.engine import RETRY_S, Engine
from fusion_edge.runtime.engines.ray.host import RayHost
from fusion_edge.runtime.engines.ray.session import ray_session
from fusion_edge.runtime.world.build import build_world
from market import enlarged, print_rows, time_market


def measure(ray, broker, world, workers):
    vehicles = [vehicle.id for vehicle in world.vehicles]
    hosts = {f"worker-{index + 1}": vehicles[index::workers] for index in range(workers)}
    hosts["others"] = [actor for actor, kind in world.kinds.items() if kind != "vehicle"]
    run_id, overhead = secrets.token_hex(6), Counter()
    with ExitStack() as stack:
        wire = MqttWire(broker, run_id, CONDUCTOR, overhead)
        wire.link.open()
        stack.callback(wire.link.close)
        handles = [ray.remote(num_cpus=0)(RayHost).remote(broker, run_id, name, {}) for name in hosts]
        for handle in handles:
            stack.callback(ray.kill, handle)
        for trouble in ray.get([handle.trouble.remote(this_release()) for handle in handles], timeout=120):
            if trouble:
                raise SystemExit(f"a Ray actor did not start: {trouble}")
        timing = time_market(
            world, Engine(hosts, wire, RETRY_S, overhead, ray_actors=len(hosts), release=this_release())
        )
    return {"workers": workers, "seconds": timing["seconds"], "plans": timing["plans"]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="table5")
    parser.add_argument("--times", type=int, default=3, help="how many times as large as the scenario")
    parser.add_argument("--candidates", type=int, default=8)
    parser.add_argument("--iterations", type=int, default=1000)
    parser.add_argument("--json", action="store_true", help="print one JSON line for each number of workers")
    options = parser.parse_args()
    changes = {"rounds": 1, "routing.router": "printed", "routing.iterations": options.iterations}
    changes["market.max_candidates"] = options.candidates
    world = build_world(enlarged(options.scenario, options.times, changes))
    with own_broker() as broker, ray_session(None) as ray:
        rows = [measure(ray, broker, world, workers) for workers in (1, 2)]
    print_rows([row | {"speed_up": rows[0]["seconds"] / row["seconds"]} for row in rows], options.json)


if __name__ == "__main__":
    main()
