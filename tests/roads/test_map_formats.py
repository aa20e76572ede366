"""One town in every format gives the same driving times, and a map that cannot be used says why."""

import bz2
import gzip
import io
import json
import math
import re
import sys
import zipfile

import numpy as np
import osmium
import pytest
from fusion_edge.configs import InputError
from fusion_edge.configs.readers.roads import lines, reading
from fusion_edge.configs.readers.roads.tags import TagReader
from fusion_edge.runtime.world import choose_travel
from fusion_edge.runtime.world.build import build_world
from pyproj import Transformer
from support.town import FIXTURES, NODES, SITES, geojson, osm_xml, sites_csv, town_geojson, true_times_s

UTM = Transformer.from_crs(4326, 32632, always_xy=True).transform
NAMED_UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
IN_UTM = "id,x,y\n" + "".join("n{},{},{}\n".format(n, *UTM(*NODES[n])) for n in SITES)
SUMO, GRAPHML = ((FIXTURES / name).read_text() for name in ("town.net.xml", "town.graphml"))


def pbf(folder):
    with osmium.SimpleWriter(str(folder / "town.pbf")) as writer:
        for item in osmium.FileProcessor(str(FIXTURES / "town.osm")):
            writer.add(item)
    return (folder / "town.pbf").read_bytes()


def zipped(_):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("stops.csv", "a,b")
        archive.writestr("roads.geojson", json.dumps(town_geojson()))
    return content.getvalue()


def with_geometry(_):
    """As Overpass answers `out geom`."""
    located = lambda m: '<nd ref="{}" lon="{}" lat="{}"/>'.format(m[1], *NODES[int(m[1])])  # noqa: E731
    return re.sub(r'<nd ref="(\d+)"/>', located, osm_xml(without=NODES))


def with_short_cut(mark):
    way = f'<way id="99" {mark}><nd ref="1"/><nd ref="9"/><tag k="highway" v="primary"/></way>'
    return osm_xml().replace("</osm>", f"{way}</osm>")


def from_gdal(_):
    town = town_geojson(lambda lon, lat: (lon, lat, 520))
    for feature in town["features"]:
        tags = dict(feature["properties"])
        kind, packed = tags.pop("highway"), ",".join(f'"{k}"=>"{v}"' for k, v in tags.items())
        feature["properties"] = {"highway": kind, "waterway": None, "other_tags": packed}
        feature["geometry"] = {"type": "MultiLineString", "coordinates": [feature["geometry"]["coordinates"]]}
    ferry = geojson([([NODES[1], NODES[9]], {"highway": None, "other_tags": '"route"=>"ferry"'})])["features"]
    stop = {"type": "Feature", "properties": None, "geometry": {"type": "Point", "coordinates": NODES[1]}}
    return town | {"features": [*town["features"], *ferry, stop]}


FORMS = {
    **{path.name: lambda _, path=path: path for path in FIXTURES.glob("town*")},
    "pbf": pbf,
    "zip": zipped,
    "out geom": with_geometry,
    "gdal": from_gdal,
    "geojson": lambda _: town_geojson(),
    "geojson in utf-16": lambda _: json.dumps(town_geojson(), indent=1).encode("utf-16"),
    "geojson in utm": lambda _: town_geojson(UTM, crs=NAMED_UTM),
    "ways first": lambda _: osm_xml(ways_first=True),
    "drawn in an editor": lambda _: osm_xml(sign=-1),
    "deleted in an editor": lambda _: with_short_cut("action='delete'"),
    "no longer visible": lambda _: with_short_cut('visible="false"'),
    "graphml of an old osmnx": lambda _: GRAPHML.replace("epsg:4326", "{'init': 'epsg:4326'}"),
    "osm.bz2": lambda _: bz2.compress(osm_xml().encode()),
    "osm with a mark": lambda _: osm_xml().replace("\n", "\r\n").encode("utf-8-sig"),
    "net.xml.gz": lambda _: gzip.compress(SUMO.encode()),
}


def times_s(world, speed_mps):
    return world.travel.times_s(world.vehicles[0]._replace(speed_mps=speed_mps), world.servers)[:-1, :-1]


def test_the_files_of_the_real_tools_are_all_there_and_of_this_town():
    assert len(list(FIXTURES.glob("town*"))) == 6 and (FIXTURES / "town.osm").read_text() == osm_xml()


@pytest.mark.parametrize("form", sorted(FORMS))
def test_every_form_of_the_town_gives_its_true_times(world_on, tmp_path, form):
    world = world_on(FORMS[form](tmp_path))
    # SUMO keeps limits to 0.01 m/s, which is 0.08% of the lowest.
    for speed_mps in (2, 8, 20):
        assert times_s(world, speed_mps) == pytest.approx(
            np.array(true_times_s(speed_mps)), rel=1e-3, abs=0.02
        )
    notes = " ".join(world.notes)
    assert "149 m of 4.0 km of road as cut off" in notes and "that cars may not use" in notes


def test_sites_in_metres_take_a_map_in_the_same_metres(world_on):
    east, north = map(float, re.search(r'netOffset="(.*?)"', SUMO)[1].split(","))
    places = ((n, *UTM(*NODES[n])) for n in SITES)
    in_sumo = "id,x,y\n" + "".join(f"n{n},{x + east},{y + north}\n" for n, x, y in places)
    for world in (
        world_on(town_geojson(UTM), IN_UTM),
        world_on(FIXTURES / "town-utm.graphml", IN_UTM),
        world_on(SUMO, in_sumo),
    ):
        assert times_s(world, 8) == pytest.approx(np.array(true_times_s(8)), rel=1e-3, abs=0.02)


@pytest.mark.parametrize("town", [osm_xml(), town_geojson(UTM), SUMO], ids=["osm", "metres", "sumo"])
def test_generated_sites_lie_on_the_middle_of_the_map(world_on, town):
    world = world_on(town, False, area__width_m=400, area__height_m=400)
    (west, south), (east, north) = np.percentile(world.streets.plan.junctions, [0, 100], axis=0)
    assert west < 0 < 400 < east and south < 0 < 400 < north


def test_generated_sites_beyond_the_map_are_told_of_the_area(world_on):
    with pytest.raises(InputError, match=r"cannot be reached.*lessen area\.width_m"):
        world_on(osm_xml(), False, area__width_m=3000, es__count=30)


def test_a_named_system_beside_sites_in_metres_is_noted(world_on):
    assert "32632' as metres on the ground" in " ".join(
        world_on(town_geojson(UTM, crs=NAMED_UTM), IN_UTM).notes
    )


def test_a_road_is_cut_where_the_file_lacks_its_nodes(world_on):
    world = world_on(osm_xml(without=[10]))
    assert "lacks nodes of 1 road" in " ".join(world.notes)
    two, six = SITES.index(2), SITES.index(6)
    assert times_s(world, 8)[six, two] > true_times_s(8)[six][two] + 60


INF = math.inf


@pytest.mark.parametrize(
    ("tags", "expected_kmh"),
    [
        ({}, (INF, INF)),
        ({"oneway": True, "maxspeed": 30}, (30, 0)),
        ({"ONEWAY": "-1", "MaxSpeed": "20 mph"}, (0, 32.18688)),
        ({"oneway": None, "maxspeed": float("nan")}, (INF, INF)),
        ({"junction": "roundabout"}, (INF, 0)),
        ({"highway": "motorway", "maxspeed": "none"}, (INF, 0)),
        ({"highway": "motorway", "oneway": "no"}, (INF, INF)),
        ({"maxspeed": "50", "maxspeed:backward": "30 km/h"}, (50, 30)),
        ({"maxspeed": ["50", "30"]}, (30, 30)),
        ({"maxspeed": "60;DE:zone30"}, (30, 30)),
        ({"maxspeed": "walk"}, (5, 5)),
        ({"fclass": "primary", "oneway": "T", "maxspeed": 0}, (0, INF)),
        ({"fclass": "cycleway"}, (0, 0)),
        ({"highway": "Great Ocean Drive"}, (INF, INF)),
        ({"highway": ["steps", "residential"]}, (0, 0)),
        ({"access": "no", "motor_vehicle": "destination"}, (INF, INF)),
        ({"access": "yes", "motorcar": "no"}, (0, 0)),
        ({"oneway": "reversible"}, (0, 0)),
        ({"railway": "rail"}, (0, 0)),
        ({"railway": "tram", "highway": "primary"}, (INF, INF)),
        ({"subtype": "water"}, (0, 0)),
        ({"reversed": True, "maxspeed:forward": 10, "maxspeed:backward": 70}, (70, 10)),
    ],
)
def test_tags(tags, expected_kmh):
    reader = TagReader(from_osm=False)
    assert np.multiply(reader.speeds(tags), 3.6) == pytest.approx(expected_kmh)
    assert list(reader.notes()) == []


def test_values_that_were_not_understood_are_named():
    reader = TagReader(from_osm=False)
    assert reader.speeds({"oneway": "F", "maxspeed": "RU:urban"}) == (INF, INF)
    assert list(reader.notes()) == [
        "Took 1 road as two-way, where oneway is 'f'.",
        "Took 1 road to have no limit, where maxspeed is 'ru:urban'.",
    ]


LAUGHS = '<!DOCTYPE a [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>'
REFUSED = {
    "empty": (" ", "this is empty"),
    "a table": ("x,y\n1,2\n", "not a road map. Give GeoJSON"),
    "a shapefile": (b"\0\0\x27\x0a" + bytes(99), "this is a shapefile"),
    "other xml": ("<gpx/>", "its root is 'gpx'"),
    "no xml": ("<<", "not valid XML"),
    "xml in a code page": ('<?xml version="1.0" encoding="shift_jis"?><osm/>', "Save it as UTF-8"),
    "entities in osm": (f"{LAUGHS}<osm>&b;</osm>", "DOCTYPE has declarations"),
    "entities in graphml": (f"{LAUGHS}<graphml>&b;</graphml>".encode("utf-16"), "DOCTYPE has declarations"),
    "entities in sumo": (f"<!--{' ' * 9000}-->{LAUGHS}<net>&b;</net>", "DOCTYPE has declarations"),
    "half an osm": (osm_xml()[:900], "OpenStreetMap file is damaged"),
    "osm with a word": (osm_xml().replace('lat="48.1"', 'lat="north"'), "OpenStreetMap file is damaged"),
    "osm with a bad id": (osm_xml().replace('ref="1"', 'ref="one"'), "OpenStreetMap file is damaged"),
    "osm without nodes": (osm_xml(without=NODES), "no road to drive on. The file lacks nodes of 8 roads"),
    "overpass timed out": (
        osm_xml().replace("</osm>", "<remark> runtime error: late </remark></osm>"),
        "broke off",
    ),
    "half a graphml": (GRAPHML[:3000], "not valid GraphML"),
    "graphml of no map": (GRAPHML.replace('attr.name="x"', 'attr.name="z"'), "has no x and y"),
    "graphml with a bad line": (GRAPHML.replace("LINESTRING (", "LINESTRING (x "), "not a valid line"),
    "half a sumo": (SUMO[:9000], "not a whole SUMO network"),
    "sumo without junctions": (re.sub(r"(?s)<junction .*</junction>", "", SUMO), "not a whole SUMO network"),
    "sumo without a projection": (
        re.sub(r'projParameter=".*?"', 'projParameter="!"', SUMO),
        "netconvert --proj.utm",
    ),
    "half a geojson": (json.dumps(town_geojson())[:400], "not valid JSON"),
    "a bad line": (geojson([([[1, 2], [3]], {})]), "feature 1: this is not a valid line"),
    "not a number": (geojson([([NODES[1], (math.nan, 48)], {})]), "a coordinate is not a number"),
    "only paths": (
        geojson([([NODES[1], NODES[2]], {"highway": "path"})]),
        "no road to drive on. Left out 1 line",
    ),
    "no length": (geojson([([NODES[1], NODES[1]], {})]), "none of its roads has any length"),
    "no way back": (geojson([([NODES[1], NODES[2]], {"oneway": "yes"})]), "no road leads back"),
    "unnamed metres": (town_geojson(UTM), "another coordinate system than the sites, and does not name it"),
    "an unknown system": (town_geojson(UTM, crs={"properties": {"name": "EPSG:1"}}), "'EPSG:1' is not known"),
    "a wrong system": (
        town_geojson(UTM, crs={"properties": {"name": "EPSG:4326"}}),
        "another coordinate system",
    ),
    "swapped": (town_geojson(lambda lon, lat: (lat, lon)), "miss the sites.*latitude and longitude swapped"),
    "another town": (
        town_geojson(lambda lon, lat: (lon, lat + 1)),
        r"miss the sites. The nearest is 109.\d km",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_map_that_cannot_be_used_says_why(world_on, case):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"map[:,] .*{cause}"):
        world_on(content)


def test_a_damaged_pbf_says_so(world_on, tmp_path):
    whole = pbf(tmp_path)
    for damaged in (whole[:-20], whole[:-60] + bytes(30) + whole[-30:]):
        with pytest.raises(InputError, match="OpenStreetMap file is damaged"):
            world_on(damaged)


def test_degrees_and_metres_do_not_mix(world_on):
    with pytest.raises(InputError, match="roads have latitude and longitude, but the sites have x and y"):
        world_on(town_geojson(), IN_UTM)


def test_a_site_out_of_reach_is_named_and_the_advice_works(world_on):
    with pytest.raises(
        InputError, match=r"1 of 3 sites cannot.*'n11' \(667 m; the road at 0 m is cut"
    ) as error:
        world_on(osm_xml(), sites_csv([1, 11, 9]))
    reach_m = re.search(r"--set data.road_reach_m=(\d+)", str(error.value))[1]
    world = world_on(osm_xml(), sites_csv([1, 11, 9]), data__road_reach_m=int(reach_m))
    assert times_s(world, 8)[0, 1] == 0


def test_lines_that_only_cross_are_told_how_roads_join(world_on):
    crossing = geojson(
        [([(0, 100 * n), (300, 100 * n + 1)], {}) for n in (1, 2)] + [([(50, 0), (51, 400)], {})]
    )
    assert "join only where they share a point" in " ".join(world_on(crossing, "x,y\n9,9\n90,90").notes)


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [
        (reading, "MAX_ROAD_BYTES", "the limit is 9"),
        (lines, "MAX_ROAD_POINTS", "over 9 points"),
        (choose_travel, "MAX_STREETS", "streets around the sites, and the limit is 9"),
    ],
)
def test_limits(world_on, monkeypatch, module, limit, cause):
    monkeypatch.setattr(module, limit, 9)
    with pytest.raises(InputError, match=cause):
        world_on(osm_xml())


def test_geojson_needs_no_extra_and_the_others_name_it(scenario_on, monkeypatch):
    for name in ("osmium", "networkx", "sumolib.net", "pyproj"):
        monkeypatch.setitem(sys.modules, name, None)
    assert build_world(scenario_on(town_geojson())).streets
    for content in (osm_xml(), GRAPHML, SUMO, town_geojson(UTM, crs=NAMED_UTM)):
        with pytest.raises(InputError, match=r"needs the package .*pip install '.\[roads\]'"):
            build_world(scenario_on(content))


def test_a_map_and_a_table_of_times_exclude_each_other(scenario_on):
    with pytest.raises(InputError, match="both roads and travel_times"):
        scenario_on(osm_xml(), data__travel_times="times.csv")
