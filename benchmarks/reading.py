"""Time and memory of the readers on generated files, at a usual size and at ten times that.

    python benchmarks/reading.py          # about a minute
    python benchmarks/reading.py --full   # also logs of ten million events, and a file like UCI's 700 MB

Each file is read in a fresh process, so its figures include Python's start and every import.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

# VmHWM starts afresh in the child, whereas ru_maxrss carries over the parent's peak.
READ = """
import re, sys, time
from fusion_edge.configs import readers
from fusion_edge.configs.read_options import ReadOptions
path = sys.argv[1]
size = readers.{call}
assert size == {size}, size
print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
DEMAND = "read_demand(path).values.size"
EVENTS = "read_demand(path, ReadOptions(layout='events')).values.sum(dtype=float)"


def times(count: int, minutes: int = 60) -> Iterator[datetime]:
    return (datetime(2011, 1, 1) + timedelta(minutes=minutes * step) for step in range(1, count + 1))


def positions(count: int) -> Iterator[str]:
    rng = random.Random(0)
    yield "id,latitude,longitude"
    for site in range(count):
        yield f"{site},{rng.gauss(-37.81, 0.01)},{rng.gauss(144.96, 0.01)}"


def matrix(count: int) -> Iterator[str]:
    rng = random.Random(0)
    yield ",".join(["", *map(str, range(count))])
    for site in range(count):
        yield ",".join([str(site), *(f"{rng.uniform(10, 900):.1f}" for _ in range(count))])


def wide(steps: int) -> Iterator[str]:
    rng = random.Random(0)
    yield ",".join(["time", *map(str, range(27))])
    for when in times(steps):
        yield ",".join([str(when), *(str(rng.randrange(3000)) for _ in range(27))])


def long(steps: int) -> Iterator[str]:
    rng = random.Random(0)
    yield "time,site,value"
    for when in times(steps):
        yield from (f"{when:%d/%m/%Y %H:%M},{site},{rng.randrange(3000)}" for site in range(27))


def uci(steps: int) -> Iterator[str]:
    """Semicolons, quotes, decimal commas, 15 digits, and zeros for clients that have not joined yet."""
    rng = random.Random(0)
    numbers = [f"{rng.uniform(1, 900):.15g}".replace(".", ",") for _ in range(40_000)] + ["0"] * 16_000
    yield ";".join(['""', *(f'"MT_{client:03}"' for client in range(1, 371))])
    for when in times(steps, minutes=15):
        yield ";".join([f'"{when}"', *rng.choices(numbers, k=370)])


def events(count: int, form: str) -> Iterator[str]:
    """A month of requests, each at its own time: at 2,500 masts, or anywhere."""
    rng, start = random.Random(0), datetime(2024, 3, 1)
    masts = [f"{rng.gauss(31.2, 0.05):.6f},{rng.gauss(121.4, 0.05):.6f}" for _ in range(2500)]
    yield "start,user,latitude,longitude"
    for row in range(count):
        place = (
            f"{31 + rng.random() / 4:.6f},{121 + rng.random() / 4:.6f}"
            if form == "GPS"
            else rng.choice(masts)
        )
        yield f"{start + timedelta(days=30 * row / count)},u{row % 9973},{place}"


def street_grid(side: int) -> Iterator[str]:
    """OpenStreetMap XML. Each street has a bend between any two junctions."""
    yield '<osm version="0.6">'
    for row in range(2 * side):
        for column in range(0, 2 * side, 1 + row % 2):
            yield f'<node id="{2 * side * row + column + 1}" lat="{row / 2000}" lon="{column / 2000}"/>'
    for n in range(side):
        along = range(4 * side * n + 1, 4 * side * n + 2 * side + 1), range(2 * n + 1, 4 * side**2, 2 * side)
        for number, nodes in enumerate(along, 2 * n + 1):
            points = "".join(f'<nd ref="{node}"/>' for node in nodes)
            yield f'<way id="{number}">{points}<tag k="highway" v="residential"/></way>'
    yield "</osm>"


def trace(count: int, form: str) -> Iterator[str]:
    """A thousand users, each with a fix a second."""
    rng, start, steps = random.Random(0), datetime(2024, 3, 1), range(count // 1000)

    def degrees() -> tuple[str, str]:
        return f"{31 + rng.random() / 4:.6f}", f"{121 + rng.random() / 4:.6f}"

    yield {"CSV": "time,user,latitude,longitude", "SUMO": "<fcd-export>", "GPX": "<gpx>"}[form]
    if form == "GPX":
        for user in range(1000):
            yield f"<trk><name>u{user}</name><trkseg>"
            for step in steps:
                when = f"<time>{start + timedelta(seconds=step):%FT%TZ}</time>"
                yield '<trkpt lat="{}" lon="{}"><ele>4.0</ele>{}</trkpt>'.format(*degrees(), when)
            yield "</trkseg></trk>"
        yield "</gpx>"
    elif form == "SUMO":
        rest = 'angle="358.14" type="DEFAULT_VEHTYPE" speed="14.46" pos="48.54" lane="4#0_0" slope="0.00"'
        for step in steps:
            yield f'<timestep time="{step}.00">'
            for user in range(1000):
                yield '<vehicle id="u{}" y="{}" x="{}" {}/>'.format(user, *degrees(), rest)
            yield "</timestep>"
        yield "</fcd-export>"
    else:
        for step in steps:
            when = str(start + timedelta(seconds=step))
            yield from (",".join([when, f"u{user}", *degrees()]) for user in range(1000))


def write(path: Path, lines: Iterator[str]) -> None:
    if path.suffix == ".csv":
        with path.open("w") as file:
            file.writelines(f"{line}\n" for line in lines)
        return
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(next(lines).split(","))
    for line in lines:
        when, *counts = line.split(",")
        sheet.append([datetime.fromisoformat(when), *map(int, counts)])
    book.save(path)


def measure(label: str, lines: Iterator[str], call: str, size: int, suffix: str = ".csv") -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"table{suffix}")
        write(path, lines)
        started = time.perf_counter()
        command = [sys.executable, "-c", READ.format(call=call, size=size), path]
        cpu_s, peak_kb = subprocess.check_output(command, text=True).split()
        wall_s = time.perf_counter() - started
        figures = f"{path.stat().st_size / 1e6:.2f} | {float(cpu_s):.2f} | {wall_s:.2f}"
        print(f"| {label} | {figures} | {int(peak_kb) * 1024 / 1e6:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--full", action="store_true", help="add the largest files")
    full = parser.parse_args().full
    print("| File | MB | CPU s | Wall s | Peak MB |\n|---|--:|--:|--:|--:|")
    for count in (125, 1250):
        measure(f"{count:,} sites", positions(count), "read_sites(path).slots.size", count)
    for count in (1800, 18_000):
        call = "read_users(path, readers.Origin(-37.81, 144.96)).xy_m.size"
        measure(f"{count:,} users", positions(count), call, 2 * count)
    for count in (125, 1250):
        call = f"read_travel_times(path, list(map(str, range({count})))).size"
        measure(f"travel matrix, {count:,} sites", matrix(count), call, count**2)
    for name, lines, suffix in (("wide", wide, ".csv"), ("long", long, ".csv"), ("xlsx", wide, ".xlsx")):
        for steps in (2184, 21_840):
            measure(f"{name} demand, 27 x {steps:,}", lines(steps), DEMAND, 27 * steps, suffix)
    for steps in (14_026, 140_256) if full else (14_026,):
        measure(f"UCI form, 370 x {steps:,}", uci(steps), DEMAND, 370 * steps)
    for side in (100, 800) if full else (100,):
        call = "read_roads(path, None).ends.shape[0]"
        measure(f"OpenStreetMap XML, {4 * side**2:,} points", street_grid(side), call, side * (4 * side - 2))
    count = 10_000_000 if full else 200_000
    for form in ("masts", "GPS"):
        measure(f"log of {count:,} events, {form}", events(count, form), EVENTS, count)
    count = 1_000_000 if full else 100_000
    for form in ("CSV", "SUMO", "GPX"):
        measure(f"trace of {count:,} fixes, {form}", trace(count, form), "read_tracks(path).user.size", count)


if __name__ == "__main__":
    main()
