"""What an agent with one ES costs: time until it is ready, memory, and CPU when idle. Needs Mosquitto."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

import psutil
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime.engines.brokers.own_broker import free_port
from fusion_edge.runtime.engines.fleet.deployment import deploy_fleet
from fusion_edge.runtime.engines.fleet.folder import FleetFolder
from fusion_edge.runtime.engines.fleet.roster import Roster, open_roster
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import start_run
from fusion_edge.runtime.watch.console import print_json, print_table

FLEET = """
broker = {{ host = "127.0.0.1", port = {port} }}
devices.measured.actors = ["es-1"]
devices.others.actors = ["es-[2-9]", "group-*", "vehicle-*", "uav-*", "auctioneer"]
"""
STARTS = 5


@contextmanager
def running(command: list[str], folder: Path) -> Iterator[psutil.Popen]:
    with psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def agent(folder: FleetFolder, device: str):
    return running([str(Path(sys.executable).with_name("fusion")), "node", "."], folder.bundle_path(device))


def wait_for(roster: Roster, up: bool) -> None:
    roster.listen(60, until=lambda: roster.is_up("measured") == up)
    if roster.is_up("measured") != up:
        sys.exit("the agent does not answer")


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def measure(folder: FleetFolder, roster: Roster, idle_s: float) -> dict[str, float]:
    starts = []
    for _ in range(STARTS):
        began = time.perf_counter()
        with agent(folder, "measured") as process:
            wait_for(roster, up=True)
            starts.append((time.perf_counter() - began, cpu_s(process)))
        wait_for(roster, up=False)
    with agent(folder, "measured") as process, agent(folder, "others"):
        start_run(load_scenario(), EngineOptions(fleet=folder.file), folder.path / "run", lambda text: None)
        before_s = cpu_s(process)
        roster.listen(idle_s, until=lambda: False)
        health = roster.devices["measured"]
        return {
            "ready_s": median(wall_s for wall_s, _ in starts),
            "ready_cpu_s": median(used_s for _, used_s in starts),
            "resident_mb": process.memory_info().rss / 1e6,
            "peak_mb": health.peak_memory_mb,
            "idle_cpu_percent": 100 * (cpu_s(process) - before_s) / idle_s,
            "forecast_ms": health.inference_ms,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--idle-s", type=float, default=30)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    mosquitto = shutil.which("mosquitto") or sys.exit("this needs Mosquitto on the PATH")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        file = Path(scratch, "fleet.toml")
        file.write_text(FLEET.format(port=free_port()))
        folder = FleetFolder(file)
        deploy_fleet(folder, offline=False, install=False, say=print)
        stack.enter_context(running([mosquitto, "-c", "mosquitto.conf"], folder.broker_path))
        for _ in range(100):
            with suppress(InputError), open_roster(folder):
                break
            time.sleep(0.05)
        figures = measure(folder, stack.enter_context(open_roster(folder)), arguments.idle_s)
    if arguments.json:
        print_json(figures)
    else:
        rows = [(name, f"{value:.2f}") for name, value in figures.items()]
        print_table(("Agent with one ES", "Measured"), rows)


if __name__ == "__main__":
    main()
