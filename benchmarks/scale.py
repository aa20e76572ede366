"""Time and memory of whole `fusion` commands.

Memory is the peak, over all of a command's processes, of their summed proportional set size (Linux).
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import psutil

FUSION = str(Path(sys.executable).with_name("fusion"))


def times_table5(times: int) -> dict[str, float]:
    """The settings for that many times `table5`, at the same density."""
    counts = {"es.count": 125, "vehicles.count": 80, "humans.count": 900, "machines.count": 900}
    area = {"area.width_m": 2000 * times**0.5, "area.height_m": 1000 * times**0.5}
    return {key: times * count for key, count in counts.items()} | area


@dataclass
class Usage:
    seconds: float = 0.0
    memory_mb: list[float] = field(default_factory=list)
    files_mb: dict[str, float] = field(default_factory=dict)
    cpu_s: float = 0.0
    """Of all processes on the command's cores, so it is true only on a quiet machine."""
    own_cpu_s: float = 0.0
    own_memory_mb: float = 0.0
    """These two are of the command's first process alone. The memory is its largest resident set."""
    summary: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {max(self.memory_mb):,.0f} MB"


def tree_mb(process: psutil.Process) -> float:
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
    return total / 1e6


def busy_s(cores: Sequence[int]) -> float:
    """What those cores have worked so far. Ray lowers its workers' priority, so theirs is `nice` time."""
    each = psutil.cpu_times(percpu=True)
    return sum(each[core].user + each[core].nice + each[core].system + each[core].softirq for core in cores)


def measure(
    *arguments: object, sample_s: float = 1.0, cores: Sequence[int] = (), **environment: str
) -> Usage:
    usage, over, cores = Usage(), threading.Event(), cores or sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        began, cpu_before_s = time.perf_counter(), busy_s(cores)
        command = ["taskset", "-c", ",".join(map(str, cores)), FUSION, *map(str, arguments)]
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=log, env=os.environ | environment)

        def sample() -> None:
            while not over.wait(sample_s):
                usage.memory_mb.append(tree_mb(process))
                with suppress(psutil.Error):
                    usage.own_memory_mb = max(usage.own_memory_mb, process.memory_info().rss / 1e6)

        threading.Thread(target=sample).start()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # Its times can be read until it is reaped.
        usage.seconds, usage.cpu_s = time.perf_counter() - began, busy_s(cores) - cpu_before_s
        usage.own_cpu_s, exit_code = sum(process.cpu_times()[:2]), process.wait()
        over.set()
        for run in Path(folder).glob("runs/*"):
            files = (path for path in run.rglob("*") if path.is_file())
            usage.files_mb = {str(path.relative_to(run)): path.stat().st_size / 1e6 for path in files}
            usage.summary = {} if exit_code else json.loads((run / "summary.json").read_text())
        if exit_code:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()[-2000:]}")
    return usage


def show(what: str, measured: object) -> None:
    print(f"| {what} | {measured} |", flush=True)


def start_up(files: Sequence[object]) -> None:
    for command in ("--help", "check"):
        times_s = []
        for _ in range(7):
            began = time.perf_counter()
            subprocess.run([FUSION, command], check=True, capture_output=True)
            times_s.append(time.perf_counter() - began)
        show(f"`fusion {command}`", f"{median(times_s):.2f} s")


def quickstart(files: Sequence[object]) -> None:
    with tempfile.TemporaryDirectory() as cache:
        show("Quickstart, first run (it compiles)", measure("run", NUMBA_CACHE_DIR=cache))
        show("Quickstart", measure("run", sample_s=0.5, NUMBA_CACHE_DIR=cache))
        show("Quickstart, packed", measure("run", "--placement=packed", sample_s=0.5, NUMBA_CACHE_DIR=cache))


def table5(files: Sequence[object]) -> None:
    files = [flag for flag in files if not str(flag).startswith("--roads")]
    data = "real data" if files else "generated"
    show(f"`table5` on Ray and MQTT, {data}", measure("run", "table5", *files))
    if files:
        in_memory = measure("run", "table5", "--engine", "local", *files, sample_s=0.2)
        show("`table5` in memory, real data", in_memory)


def morning(files: Sequence[object]) -> None:
    show("`city` on Ray and MQTT", measure("run", "city"))


def day(files: Sequence[object]) -> None:
    population = {"vehicles.count": 80, "vehicles.depots": 80, "humans.count": 900, "machines.count": 900}
    generated = {"es.count": 125, "area.width_m": 2000, "area.height_m": 1000, "demand.start_hour": 0}
    settings = (
        population
        | {"store.message_bodies": "false"}
        | ({"demand.start": "2013-12-17T00:00:00"} if files else generated)
    )
    usage = measure(
        "run",
        "city",
        "--engine=local",
        "--rounds=24",
        *files,
        *(f"--set={k}={v}" for k, v in settings.items()),
    )
    quarter = -(-len(usage.memory_mb) // 4)
    peaks = ", ".join(
        f"{max(usage.memory_mb[at : at + quarter]):.0f}" for at in range(0, len(usage.memory_mb), quarter)
    )
    sizes = "report {report:.1f} MB, store {run:.0f} MB".format(
        **{name.partition(".")[0]: mb for name, mb in usage.files_mb.items()}
    )
    show(
        "A day of `city` at the size of `table5`, in memory",
        f"{usage} ({peaks} by quarter); {sizes}",
    )


def ten_times(files: Sequence[object]) -> None:
    local = ("run", "table5", "--engine", "local")
    once = measure(*local, sample_s=0.2)
    show("`table5` in memory, generated", once)
    large = measure(*local, *(f"--set={key}={value}" for key, value in times_table5(10).items()))
    ratios = f"{large.seconds / once.seconds:.1f} and {max(large.memory_mb) / max(once.memory_mb):.1f} times"
    show("Ten times `table5` in memory", f"{large} ({ratios})")


def long_run(files: Sequence[object]) -> None:
    usage = measure("run", "--engine", "local", "--rounds", 1000, sample_s=0.2)
    early, late = (usage.memory_mb[int(share * len(usage.memory_mb))] for share in (0.2, 0.9))
    course = f"{early:.0f} MB a fifth of the way, {late:.0f} MB at nine tenths"
    show("1,000 quickstart rounds in memory", f"{usage} at most; {course}")


def idle(files: Sequence[object]) -> None:
    from fusion_edge.configs import load_scenario
    from fusion_edge.runtime.engines.options import EngineOptions
    from fusion_edge.runtime.world.build import build_world

    with EngineOptions(placement="packed").start(build_world(load_scenario()), "idle", lambda text: None):
        hosts = [p for p in psutil.Process().children(recursive=True) if "RayHost" in "".join(p.cmdline())]
        time.sleep(1)
        before_s = sum(sum(host.cpu_times()[:2]) for host in hosts)
        time.sleep(5)
        busy = (sum(sum(host.cpu_times()[:2]) for host in hosts) - before_s) / 5 / len(hosts)
    show("An idle host, its Ray worker included", f"{busy:.1%} of a core")


CASES: dict[str, Callable[[Sequence[object]], None]] = {
    case.__name__: case for case in (start_up, quickstart, table5, morning, ten_times, long_run, idle, day)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=[name for name in CASES if name != "day"])
    parser.add_argument("--sites", type=Path)
    parser.add_argument("--demand", type=Path)
    parser.add_argument(
        "--roads", type=Path, help="for the case day, which plays Melbourne's 17 December 2013"
    )
    arguments = parser.parse_args()
    given = {"--sites": arguments.sites, "--demand": arguments.demand, "--roads": arguments.roads}
    files = [f"{flag}={path.absolute()}" for flag, path in given.items() if path]
    print("| Case | Measured |\n|---|---|")
    for name in arguments.only:
        CASES[name](files)


if __name__ == "__main__":
    main()
