"""Markets inside whole runs, judged by the checker and by values worked out on paper."""

import random

import pytest
from fusion_edge.runtime.experiments.audit.findings import examine
from support.markets import drawn_market
from support.runs import play_in_memory, rows


def road_files(folder, seconds, places_m):
    names = [f"s{index}" for index in range(len(seconds))]
    sites = [f"{name},{x_m},{y_m}" for name, (x_m, y_m) in zip(names, places_m, strict=True)]
    times = [",".join((name, *map(str, row))) for name, row in zip(names, seconds, strict=True)]
    (folder / "sites.csv").write_text("\n".join(["id,x_m,y_m", *sites]))
    (folder / "roads.csv").write_text("\n".join([",".join(["from", *names]), *times]))
    return {"data.sites": folder / "sites.csv", "data.travel_times": folder / "roads.csv"}


def one_way_streets(folder):
    """Times that have nothing to do with distance, and differ by direction."""
    rng = random.Random(0)
    seconds = [[0 if start == end else rng.randint(10, 400) for end in range(10)] for start in range(10)]
    return road_files(folder, seconds, [(rng.randint(0, 1000), rng.randint(0, 1000)) for _ in seconds])


GROUND = {
    "grid roads": lambda _: {"area.roads": "grid"},
    "return to depot": lambda _: {"vehicles.return_to_depot": True},
    "arrival windows": lambda _: {"es.arrival_window_s": 400},
    "regions": lambda _: {"market.region_size": 3},
    "road times": one_way_streets,
    "all at once": lambda folder: (
        one_way_streets(folder)
        | {"vehicles.return_to_depot": True, "es.arrival_window_s": 400, "market.region_size": 5}
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("auction", ["off-aic2", "uav-clock", "clock", "random", "no-st"])
@pytest.mark.parametrize("ground", GROUND)
def test_a_run_passes_the_checker_and_the_audit_sees_the_same_market(auction, ground, tmp_path):
    changes = {"market.auction": auction, "scheduling.scheduler": "random", "forecast.forecaster": "onnx"}
    changes |= GROUND[ground](tmp_path)
    summary, store = play_in_memory(changes, "fig2a")
    assert summary["violations"] == []
    assert summary["contracts"] > 0
    market = drawn_market(0, changes)
    money = rows(
        store.db,
        "SELECT es, -sum(paid) FROM contracts GROUP BY es UNION SELECT vehicle, received FROM routes",
    )
    assert {party: deal.money for party, deal in market.outcome.deals.items()} == pytest.approx(dict(money))
    if auction != "no-st":
        assert market.outcome.welfare == pytest.approx(summary["offline_welfare"])
        assert summary["offline_welfare"] <= examine(market, 0).yardstick.welfare + 1e-6


def test_equations_1_to_4_on_paper(tmp_path):
    """Two ESs 100 s apart lack 4 tasks each, worth 5 apiece. One vehicle starts at one of them.

    A joule costs 0.001. A task costs 1 + 0.001 x 100 W x 6e9 cycles / 1e12 Hz = 1.0006.
    The pivot is 3.0003.
    The trip costs 0.001 x (100 s x 20 W + 4 UAVs x 50 s x 10 W) = 4.
    """
    changes = road_files(tmp_path, [[0, 100], [100, 0]], [(0, 0), (500, 0)])
    (tmp_path / "demand.csv").write_text(
        "time,s0,s1\n" + "".join(f"2024-01-01 {hour:02}:00,1,1\n" for hour in range(24))
    )
    changes |= {"data.demand": tmp_path / "demand.csv", "forecast.forecaster": "perfect"}
    changes |= {"humans.count": 20, "humans.data_mbit": 10, "machines.count": 0, "market.energy_price": 0.001}
    changes |= {"es.slots": 6, "es.price": 5, "es.peak_start_s": 300, "es.arrival_window_s": 300}
    changes |= {"vehicles.count": 1, "vehicles.uavs": 4, "vehicles.drive_power_w": 20}
    changes |= {"uavs.slots": 2, "uavs.slot_cost": 1, "uavs.compute_hz": 1e12, "uavs.compute_power_w": 100}
    changes |= {"uavs.fly_power_w": 10, "uavs.flight_s": 50}

    outcome = drawn_market(0, changes).outcome
    assert outcome.utility("es-1") == outcome.utility("es-2") == pytest.approx(4 * (5 - 3.0003))
    assert outcome.utility("vehicle-1") == pytest.approx(8 * (3.0003 - 1.0006) - 4)
    assert outcome.surplus == pytest.approx(0)
    assert outcome.welfare == pytest.approx(8 * (5 - 1.0006) - 4)

    summary, _ = play_in_memory(changes | {"market.auction": "clock"}, "fig2a")
    assert summary["offline_welfare"] == pytest.approx(8 * (5 - 1.0006) - 4)
    assert summary["auctioneer_surplus"] == pytest.approx(8 * (5 - 1.0006) - 4)
