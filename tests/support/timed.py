"""Small worlds with time: a cut-down `city`, and scenarios drawn at random from it."""

import json
import math
from pathlib import Path
from random import Random

from fusion_edge.configs import load_scenario
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime.world.build import build_world

from .runs import play_in_memory

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
SMALL = {
    "rounds": 1,
    "method": "fusion",
    "time.timeslots": 6,
    "area.width_m": 600,
    "area.height_m": 400,
    "es.count": 4,
    "es.slots": [2, 3],
    "vehicles.count": 2,
    "vehicles.uavs": 3,
    "humans.count": 12,
    "machines.count": 12,
    "forecast.forecaster": "last-week",
    "market.price_step": 0.5,
}


def small_world(changes=None):
    return build_world(load_scenario("city", SMALL | (changes or {})))


def play_small(changes=None, **options):
    """Returns the summary and the store."""
    return play_in_memory(SMALL | (changes or {}), "city", **options)


def as_flags(changes):
    """The same for a command that is given `city`, but for the method."""
    given = {key: own for key, own in SMALL.items() if key != "method"} | changes
    return [part for key, own in given.items() for part in ("--set", f"{key}={json.dumps(own)}")]


def scenes(world):
    """Every timeslot of a world in which nobody gives an order."""
    for _ in range(world.scenario.rounds):
        world.advance()
        for _ in range(world.scenario.time.timeslots):
            yield world.next_timeslot()


def write_table_of_times(folder, rng, sites):
    """Sites and the times between them. Those differ by direction, and a detour can be quicker."""
    spots_m = [(rng.uniform(0, 600), rng.uniform(0, 400)) for _ in range(sites)]
    (folder / "sites.csv").write_text(
        "id,x_m,y_m\n" + "".join(f"s{n},{x_m},{y_m}\n" for n, (x_m, y_m) in enumerate(spots_m))
    )
    lines = [
        f"s{row},s{column},{math.dist(start_m, end_m) / rng.choice([1, 5, 10, 40]):.1f}\n"
        for row, start_m in enumerate(spots_m)
        for column, end_m in enumerate(spots_m)
    ]
    (folder / "times.csv").write_text("from,to,seconds\n" + "".join(lines))
    return {"data.sites": str(folder / "sites.csv"), "data.travel_times": str(folder / "times.csv")}


def odd_city(seed, folder):
    """Changes to `city`, many of them extreme. Any files go into the folder."""
    rng = Random(seed)
    pick, timeslots = rng.choice, rng.choice([1, 2, 3, 4, 6, 6, 8, 12, 12, 25, 60])
    width_m, users = pick([200, 600, 600, 3000]), pick([1, 3, 12, 12, 12]) // (1 + timeslots // 25) or 1
    changes = SMALL | {
        "seed": seed,
        "rounds": pick([1, 2, 3]) if timeslots < 25 else 1,
        "method": pick([*METHODS, "fusion", "fusion-plus", "fusion-plus"]),
        "time.timeslots": timeslots,
        "area.width_m": width_m,
        "area.height_m": width_m / 2,
        "area.roads": pick(["straight", "grid", "streets", "streets"]),
        "es.count": pick([1, 2, 4, 4, 6]),
        "es.slots": pick([0, [0, 2], 1, [2, 3]]),
        "humans.count": users,
        "machines.count": pick([0, users, users]),
        "vehicles.count": pick([0, 1, 1, 2, 2, 3]),
        "vehicles.uavs": pick([1, 3, 6]),
        "vehicles.congestion": pick([1, 1, 1.3, 2, 6]),
        "vehicles.speed_mps": pick([[5, 8], [5, 8], 1, 40]),
        "vehicles.stop_s": pick([0, 120, 120, 900]),
        "vehicles.return_to_depot": rng.random() < 0.3,
        "uavs.battery_wh": pick([None, 8, 20, 40, 100, 100, 300]),
        "uavs.charge_w": pick([0, 200, 200, 5000]),
        "users.mobility": pick(["standing", "random-waypoint", "streets"]),
        "radio.model": pick(["drawn", "path-loss"]),
        "routing.router": pick(["ants", "ants", "colony", "printed", "nearest_first:NearestFirst"]),
        "forecast.forecaster": pick(["last-week"] * 4 + ["perfect"] * 4 + ["onnx"]),
        "data.plugins": str(EXAMPLES),
    }
    sometimes = {
        "data.step": ["1min", "5min", "15min", "15min", "2h"],
        "area.block_m": [30, 400],
        "uavs.compute_hz": [5e9, 1e11],
        "uavs.range_m": [0, 5000],
        "uavs.climb_mps": [0.5, 100],
        "uavs.slot_cost": [0],
        "vehicles.drive_power_w": [0],
        "users.stay_s": [1, 1e9],
        "users.speed_mps": [20],
        "users.pause_s": [0],
        "time.peak_ratio": [0.01, 50],
        "time.noise": [0, 1],
        "forecast.windows": [False],
        "market.auction": ["clock", "split_surplus:SplitSurplus"],
        "market.region_size": [1, 2],
        "market.max_candidates": [1, 2],
        "scheduling.reserved_for_humans": [0.5],
        "demand.scale": ["every"],
        "store.message_bodies": [False],
    }
    changes |= {key: pick(values) for key, values in sometimes.items() if rng.random() < 0.2}
    if rng.random() < 0.15:
        changes |= write_table_of_times(folder, rng, max(2, changes["es.count"]))
    if changes["users.mobility"] == "streets" and (
        changes["area.roads"] != "streets" or "data.sites" in changes
    ):
        changes["users.mobility"] = "drift:Drift"
    return changes
