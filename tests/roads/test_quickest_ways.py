"""On random maps the world, the auctioneer and the checker each find the times that NetworkX finds."""

import math
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
from fusion_edge.actors.market import street_times
from fusion_edge.actors.market.catalogues import Roads
from fusion_edge.runtime.checker.driving import Driving
from fusion_edge.runtime.checker.records import Setting
from fusion_edge.runtime.rounds.recorder import _record_world
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.world.nearest_road import nearest_road
from support.town import geojson


def random_map(seed):
    """Bent, one-way, slow, missing and doubled streets on a grid, inside a ring road. And sites anywhere."""
    rng = np.random.default_rng(seed)
    corner = {
        cell: tuple((200 * np.array(cell) + rng.integers(-40, 40, 2)).tolist()) for cell in np.ndindex(5, 5)
    }
    lines = []
    for (a, b), again in product(nx.grid_2d_graph(5, 5).edges, (False, True)):
        on_ring = not again and any(a[axis] == b[axis] in (0, 4) for axis in (0, 1))
        if on_ring or rng.random() < (0.15 if again else 0.8):
            bend = tuple((np.add(corner[a], corner[b]) / 2 + rng.uniform(-50, 50, 2)).round(2).tolist())
            oneway = "no" if on_ring else str(rng.choice(["no", "yes", "-1"]))
            lines.append(
                ([corner[a], bend, corner[b]], {"oneway": oneway, "maxspeed": int(rng.choice([0, 10, 25]))})
            )
    return lines, rng.uniform(0, 800, (8, 2)).round(1)


def foot(place, a, b):
    share = np.clip(np.dot(np.subtract(place, a), np.subtract(b, a)) / math.dist(a, b) ** 2, 0, 1)
    return tuple((a + share * np.subtract(b, a)).round(6).tolist())


def oracle(lines, places, speed_mps):
    """The graph of every open stretch, split at the point nearest to each place, and those points."""
    arcs = {}
    for points, tags in lines:
        for a, b in pairwise(points):
            pace = 1 / min(speed_mps, tags["maxspeed"] / 3.6 or math.inf)
            arcs |= dict.fromkeys(
                {"no": [(a, b), (b, a)], "yes": [(a, b)], "-1": [(b, a)]}[tags["oneway"]], pace
            )
    joined = max(nx.strongly_connected_components(nx.DiGraph(list(arcs))), key=len)
    arcs = {arc: pace for arc, pace in arcs.items() if joined.issuperset(arc)}
    stops = [min((foot(p, *arc) for arc in arcs), key=lambda own: math.dist(own, p)) for p in places]
    graph = nx.DiGraph()
    for (a, b), pace in arcs.items():
        on_it = {a, b, *(stop for stop in stops if math.dist(foot(stop, a, b), stop) < 1e-4)}
        for start, end in pairwise(sorted(on_it, key=lambda point: math.dist(a, point))):
            graph.add_edge(start, end, weight=math.dist(start, end) * pace)
    return graph, stops, arcs


@pytest.mark.parametrize("seed", range(12))
def test_three_searches_agree_with_networkx(world_on, seed, monkeypatch):
    monkeypatch.setattr(street_times, "_MOST_REMEMBERED", 60 if seed % 2 else 10**6)
    lines, sites = random_map(seed)
    table = "x,y\n" + "\n".join(f"{x},{y}" for x, y in sites)
    world = world_on(geojson(lines), table, seed=seed, vehicles__speed_mps=[1, 9])
    _record_world(store := Store.create(None), world)
    setting, roads = Setting.read(store.db), Roads(world.travel.road_map())
    driving = Driving(store.db, world.scenario)
    for vehicle in world.vehicles:
        places = [*world.servers, vehicle]
        graph, stops, arcs = oracle(lines, [(own.x_m, own.y_m) for own in places], vehicle.speed_mps)
        assert math.dist(stops[-1], (vehicle.x_m, vehicle.y_m)) < 0.02
        true_s = np.array([[nx.dijkstra_path_length(graph, a, b) for b in stops] for a in stops])
        by_world = world.travel.times_s(vehicle, world.servers)
        assert by_world == pytest.approx(true_s, abs=0.1)  # Points and lengths are kept to the centimetre.

        located = roads.locate({own.id: own for own in places})
        assert roads.times_s(located, located[:2], vehicle.speed_mps) == pytest.approx(
            by_world[:, :2], rel=1e-12
        )
        assert roads.times_s(located, located, vehicle.speed_mps) == pytest.approx(by_world, rel=1e-12)
        rows = [*setting.es.values(), setting.vehicles[vehicle.id]]
        by_checker = [[driving.leg_s(rows[-1], a, b) for b in rows] for a in rows]
        assert np.array(by_checker) == pytest.approx(by_world, rel=1e-12)

        legs = world.streets.legs_m(vehicle, [es.id for es in world.servers[:3]])
        for leg, (start, end) in zip(legs, pairwise([-1, 0, 1, 2]), strict=True):
            assert math.dist(leg[0], stops[start]) < 0.03 and math.dist(leg[-1], stops[end]) < 0.03
            seconds = sum(math.dist(*step) * pace_along(arcs, *step) for step in pairwise(leg))
            assert seconds == pytest.approx(true_s[start, end], abs=0.1)


def pace_along(arcs, start, end):
    """Fails unless the step lies on a road and runs in a direction that is open."""
    return next(
        pace
        for (a, b), pace in arcs.items()
        if np.dot(np.subtract(b, a), np.subtract(end, start)) > 0
        and all(math.dist(foot(point, a, b), point) < 0.02 for point in (start, end))
    )


def test_the_nearest_road_is_that_of_a_search_through_all():
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 2000, (150, 2))
    ends, places = (
        starts + rng.normal(size=(150, 2)) * rng.choice([5, 60, 600], (150, 1)),
        rng.uniform(-500, 2500, (60, 2)),
    )
    true_m = [min(math.dist(p, foot(p, a, b)) for a, b in zip(starts, ends, strict=True)) for p in places]
    assert nearest_road(starts, ends, places).away_m == pytest.approx(true_m, abs=1e-5)


def test_a_ring_with_no_junction_and_stops_that_share_a_place(world_on):
    ring = geojson([([(0, 0), (400, 0), (400, 400), (0, 400), (0, 0)], {"oneway": "yes"})])
    world = world_on(ring, "x,y\n100,-20\n100,30\n300,0\n", vehicles__speed_mps=10)
    times_s = world.travel.times_s(world.vehicles[0], world.servers)[:3, :3]
    assert times_s == pytest.approx(np.array([[0, 0, 20], [0, 0, 20], [140, 140, 0]]), abs=0.01)
    alone = world_on(ring, "x_m,y_m\n0,0\n", vehicles__count=0).streets.plan
    assert [(street.origin, street.destination, street.metres) for street in alone.streets] == [(0, 0, 1600)]


def test_far_parts_of_a_large_map_are_left_out(world_on):
    road = geojson([([(1000 * km, 0) for km in range(50)], {})])
    world = world_on(road, "x,y\n0,10\n1000,10\n")
    assert sum(street.metres for street in world.streets.plan.streets) == pytest.approx(4000, abs=0.05)
    assert "roads that are over 2.5 km beyond the sites" in " ".join(world.notes)
