"""The quickstart on Ray, against starting Ray with as many empty actors. Run it on a quiet machine.

Each case is a command, timed from its start to its exit, and the cases take turns. Plain Ray has only the
settings that keep it on loopback. Our cluster also forks its workers, and leaves out unused processes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from statistics import median
from unittest.mock import patch

FUSION = Path(sys.executable).with_name("fusion")


class Empty:
    def ready(self) -> None:
        pass


def start_empty_actors(count: int, plain: bool) -> None:
    from fusion_edge.runtime.engines.ray import private_cluster
    from fusion_edge.runtime.engines.ray.session import ray_session

    untrimmed = patch.multiple(
        private_cluster, fork_server=lambda *_: nullcontext(), _trimmed_ray=lambda _: nullcontext()
    )
    with untrimmed if plain else nullcontext(), ray_session(None) as ray:
        actor_class = ray.remote(num_cpus=0)(Empty)
        actors = [actor_class.remote() for _ in range(count)]
        ray.get([actor.ready.remote() for actor in actors])


def timed(*command: object) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(done.stderr)
        return time.perf_counter() - began, done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--empty", type=int, metavar="N", help="only start Ray with N empty actors")
    parser.add_argument("--plain", action="store_true", help="with --empty: plain Ray, not our cluster")
    arguments = parser.parse_args()
    if arguments.empty:
        return start_empty_actors(arguments.empty, arguments.plain)

    quickstart = (FUSION, "run", "--placement", "dedicated", "--json")
    count = json.loads(timed(*quickstart)[1])["ray_actors"]  # It also compiles the router, if need be.
    empty = (sys.executable, Path(__file__).absolute(), "--empty", count)
    cases = {
        "The quickstart": quickstart,
        f"Plain Ray with {count} empty actors": (*empty, "--plain"),
        f"Our cluster with {count} empty actors": empty,
    }
    turns = [[timed(*command)[0] for command in cases.values()] for _ in range(arguments.turns)]
    print("| Case | Seconds | The quickstart takes this many times as long |\n|---|--:|--:|")
    for index, name in enumerate(cases):
        ratios = [turn[0] / turn[index] for turn in turns]
        ratio = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})" if index else ""
        print(f"| {name} | {median(turn[index] for turn in turns):.1f} | {ratio} |")
    return None


if __name__ == "__main__":
    main()
