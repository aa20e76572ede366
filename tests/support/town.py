"""A made-up town, and its driving times worked out apart from the product, by NetworkX on the ellipsoid.

7 ─── 8 ─── 9      4 → 5 → 6 is one-way, and 2 ─ 5 has a limit of 10 km/h. 3 ─ 6 bends through 10.
│     │     │      A footway from 1 to 5 and a private road from 5 to 9 would be short cuts.
4 ──▸ 5 ──▸ 6      11 ─ 12 lies apart, to the south.
│     │      10
1 ─── 2 ─── 3
"""

import math
from itertools import pairwise
from pathlib import Path

import networkx as nx
from pyproj import Geod

FIXTURES = Path(__file__).parents[1] / "fixtures" / "roads"
NODES = {
    **{1 + n: (round(11.5 + 0.004 * (n % 3), 6), round(48.1 + 0.003 * (n // 3), 6)) for n in range(9)},
    10: (11.509, 48.1015),
    11: (11.5, 48.094),
    12: (11.502, 48.094),
}
WAYS = [
    ([1, 2, 3], {"highway": "residential", "maxspeed": "50"}),
    ([4, 5, 6], {"highway": "residential", "maxspeed": "50", "oneway": "yes"}),
    ([7, 8, 9], {"highway": "residential", "maxspeed": "50"}),
    ([1, 4, 7], {"highway": "residential", "maxspeed": "50"}),
    ([2, 5], {"highway": "residential", "maxspeed": "10"}),
    ([5, 8], {"highway": "residential", "maxspeed": "50"}),
    ([3, 10, 6, 9], {"highway": "residential", "maxspeed": "50"}),
    ([1, 5], {"highway": "footway"}),
    ([5, 9], {"highway": "service", "access": "private"}),
    ([11, 12], {"highway": "residential", "maxspeed": "50"}),
]
SITES = [1, 2, 4, 5, 6, 9]
"""The nodes at which the ESs stand."""


def osm_xml(sign=1, ways_first=False, without=()):
    nodes = [
        f'<node id="{sign * n}" version="1" lat="{lat}" lon="{lon}"/>'
        for n, (lon, lat) in NODES.items()
        if n not in without
    ]
    ways = [
        f'<way id="{sign * number}" version="1">'
        + "".join(f'<nd ref="{sign * n}"/>' for n in path)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (path, tags) in enumerate(WAYS, 1)
    ]
    body = ways + nodes[::-1] if ways_first else nodes + ways
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *body, "</osm>", ""])


def geojson(lines, **members):
    """`lines` are pairs of points and properties."""
    features = [
        {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": points}}
        for points, tags in lines
    ]
    return {"type": "FeatureCollection", "features": features, **members}


def town_geojson(place=lambda lon, lat: (lon, lat), **members):
    return geojson((([place(*NODES[n]) for n in path], tags) for path, tags in WAYS), **members)


def sites_csv(nodes=SITES):
    return "id,longitude,latitude\n" + "".join(f"n{n},{NODES[n][0]},{NODES[n][1]}\n" for n in nodes)


def true_times_s(speed_mps):
    graph, earth = nx.DiGraph(), Geod(ellps="WGS84")
    for path, tags in WAYS:
        for a, b in pairwise(path) if tags["highway"] == "residential" else ():
            seconds = earth.inv(*NODES[a], *NODES[b])[2] / min(speed_mps, float(tags["maxspeed"]) / 3.6)
            graph.add_edge(a, b, weight=seconds)
            graph.add_edge(b, a, weight=math.inf if "oneway" in tags else seconds)
    return [[nx.dijkstra_path_length(graph, a, b) for b in SITES] for a in SITES]
