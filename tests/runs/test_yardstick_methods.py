"""`parked` and `fixed`, the two methods that `fusion-plus` must beat to be worth its market."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.world.build import build_world
from support.runs import play_in_memory, rows

UAVS = "SELECT provider, site FROM providers WHERE provider != site AND round = ?"


def test_parked_uavs_all_serve_at_their_depots_and_nobody_bids():
    summary, store = play_in_memory({"method": "parked"})
    assert rows(store.db, UAVS, 1) == rows(store.db, "SELECT id, vehicle FROM uavs")
    assert (summary["violations"], rows(store.db, "SELECT * FROM asks")) == ([], [])


def test_fixed_uavs_serve_at_the_same_ess_in_every_round():
    summary, store = play_in_memory({"method": "fixed", "rounds": 3})
    first, *later = (rows(store.db, UAVS, number) for number in (1, 2, 3))
    assert later == [first, first]
    assert {site[:3] for _, site in first} == {"es-"}
    assert (summary["violations"], summary["contracts"], summary["plans"]["ants"]) == ([], 0, 0)


def lone_sites(folder, past, played):
    """Three ESs out of each other's range, with a day of `past` shares and then a round of `played`."""
    (folder / "sites.csv").write_text("id,x_m,y_m\na,0,0\nb,1000,0\nc,2000,0\n")
    lines = [
        f"2024-01-{1 + n // 24:02} {n % 24:02}:00,{a},{b},{c}" for n, (a, b, c) in enumerate([*past, played])
    ]
    (folder / "demand.csv").write_text("\n".join(["time,a,b,c", *lines]))
    changes = {"data.sites": folder / "sites.csv", "data.demand": folder / "demand.csv", "es.slots": 4}
    changes |= {
        "method": "fixed",
        "rounds": 1,
        "demand.start": "2024-01-02T00:00:00",
        "demand.scale": "every",
    }
    changes |= {"vehicles.count": 1, "vehicles.uavs": 8, "uavs.slots": 2, "forecast.forecaster": "last-week"}
    return build_world(load_scenario("quickstart", changes))


@pytest.mark.parametrize("seed", range(3))
def test_the_fixed_placement_is_as_good_on_past_demand_as_brute_force_finds(seed, tmp_path):
    rng = np.random.default_rng(seed)
    past = np.array([rng.multinomial(60, rng.dirichlet((6, 3, 1))) for _ in range(24)])
    world = lone_sites(tmp_path, past, (1, 1, 58))
    best_first = {n: -np.sort(-rng.choice(world.task_worths, (300, n))) for n in np.unique(past)}

    def worth(uavs):
        served = [
            best_first[n][:, : 4 + 2 * own].sum() / 300
            for row in past
            for n, own in zip(row, uavs, strict=True)
        ]
        return sum(served) / len(past)

    placed = Counter(world.stations.values())
    best = max(worth(uavs) for uavs in product(range(9), repeat=3) if sum(uavs) == 8)
    assert worth([placed[es.id] for es in world.servers]) >= 0.99 * best
    assert lone_sites(tmp_path, past, (58, 1, 1)).stations == world.stations, "it looked at the future"


@pytest.mark.parametrize("changes", [{"es.slots": 500}, {"uavs.slot_cost": 100}, {"vehicles.count": 0}])
def test_a_uav_that_would_not_have_paid_stays_down(changes):
    assert build_world(load_scenario("quickstart", changes | {"method": "fixed"})).stations == {}


def test_fusion_plus_is_ahead_of_both_and_near_the_ceiling():
    totals = Counter()
    for method, seed in product(("fusion-plus", "parked", "fixed"), range(5)):
        summary, _ = play_in_memory({"method": method, "seed": seed}, "fig2a")
        totals.update({method: summary["welfare"], "ceiling": summary["ceiling"] / 3})
    assert totals["fusion-plus"] > max(totals["parked"], totals["fixed"], 0.94 * totals["ceiling"])
