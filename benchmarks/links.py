"""Whole runs on Ray through a real Mosquitto, over links that are slow or go down, and lose nothing.

A proxy gives every connection to the broker the bandwidth and the delay, in each direction.
"""

import argparse
import sys
import tempfile
import threading
import time
from pathlib import Path

from fusion_edge.runtime import run

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.brokers import Mosquitto, SlowLink

CASES = {
    "loopback": ("quickstart", None, 0.0, 0),
    "300ms": ("quickstart", None, 0.3, 0),
    "24kbit": ("quickstart", 24, 0.0, 0),
    "256kbit": ("s6", 256, 0.0, 0),
    "outage": ("quickstart", None, 0.0, 60),
}
"""Scenario, kbit/s, one-way delay in seconds, and seconds for which the broker is dead."""


def measure(name: str, folder: Path) -> str:
    scenario, kbit_s, delay_s, outage_s = CASES[name]

    def strike(text: str) -> None:
        if outage_s and text == "round 2 of 3: scheduling":
            broker.kill()
            threading.Timer(outage_s, broker.start).start()

    with Mosquitto(folder) as broker, SlowLink(broker.port, kbit_s, delay_s) as link:
        began = time.perf_counter()
        summary = run(scenario, broker=link.url, out=folder / name, progress=strike)
        took_s = time.perf_counter() - began
    publishes, overhead = summary["publishes"], summary["overhead"]
    counts = [overhead.get(key, 0) for key in ("retries", "probes")]
    shares = " | ".join(f"{count:,} ({count / publishes:.1%})" for count in counts)
    lost = len({actor for absence in summary["absences"] for actor in absence["actors"]})
    sizes = f"{link.uploaded_bytes / 1e6:.2f} MB | {took_s:.0f} s"
    return f"| {name} | {scenario} | {publishes:,} | {shares} | {sizes} | {lost} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}; all by default")
    cases = parser.parse_args().cases or list(CASES)
    if unknown := set(cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    print("| Link | Scenario | Publishes | Retries | Probes | Sent | Time | Actors lost |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in cases:
            print(measure(name, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
