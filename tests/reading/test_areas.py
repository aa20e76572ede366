"""Sites that lie far from the rest, the area to keep, and sites without a header or as GeoJSON."""

import json
import re

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_sites, read_users, sites

CITY = "id,lat,lon\n" + "".join(f"{n},{31.2 + n / 1000},{121.4 + n / 500}\n" for n in range(8))
IDS = tuple(map(str, range(8)))


def offered(key, text):
    return [ReadOptions(**{key: value}) for value in re.findall(rf"--set data\.{key}=(\S*[^\s.])", str(text))]


def test_strays_are_named_together_with_the_area_that_leaves_them_out(saved):
    path = saved(CITY + "8,42.1,126.2\n9,27.3,118.1\n")
    with pytest.raises(
        InputError, match=r"'8' on line 10 \(1,280 km\), '9' on line 11 \(539 km\)"
    ) as refusal:
        read_sites(path)
    kept = read_sites(path, *offered("bounds", refusal.value))
    assert (kept.ids, kept.notes) == (IDS, ("Left out 2 sites outside data.bounds.",))


@pytest.mark.parametrize(
    "text",
    [
        CITY + "9,27.3,118.1\n",
        "id,x_km,y_km\n" + "".join(f"{n},{n / 4},0\n" for n in range(8)) + "9,539,0\n",
        "id,lat,lon\n"
        + "".join(f"{n},-16.8,{(359.996 + n / 1000) % 360 - 180}\n" for n in range(8))
        + "9,-18,178\n",
    ],
)
def test_a_nearer_stray_is_kept_and_told(saved, text):
    found = read_sites(saved(text))
    assert len(found.ids) == 9
    assert "'9' on line 10" in found.notes[0]
    assert read_sites(saved(text), *offered("bounds", found.notes[0])).ids == IDS


def test_bounds_cut_a_file_down_that_is_too_large_or_has_bad_rows(saved, monkeypatch):
    monkeypatch.setattr(sites, "MAX_SITES", 8)
    path = saved(CITY + "7,,\n9,121.4,31.2\n")
    assert read_sites(path, ReadOptions(bounds=[31, 121, 32, 122])).ids == IDS
    with pytest.raises(InputError, match="south, west, north, east"):
        read_sites(path, ReadOptions(bounds=[1, 2, 3, 4]))


def test_users_far_away_are_left_out_and_told(saved):
    users = read_users(
        saved("lat,lon\n31.2,121.4\n0,0\n46,128\n", "users.csv"), read_sites(saved(CITY)).origin
    )
    assert len(users.xy_m) == 1
    assert re.match(r"Left out 2 users .* line 3 .* line 4", users.notes[0])


@pytest.mark.parametrize(
    ("row", "headers"),
    [
        ("{0},37.30{0}1,-121.90{0}2", [("id", "latitude", "longitude")]),
        ("-121,90{0}2;37,30{0}1;x", [("longitude", "latitude", "column3")]),
        ("48.1{0} 11.5{0}", [("latitude", "longitude"), ("longitude", "latitude")]),
        ("s{0}\t50{0}0.5\t12.25", [("id", "x", "y")]),
    ],
)
def test_the_headers_that_are_offered_fit_the_rows(saved, row, headers):
    path = saved("".join(row.format(n) + "\n" for n in range(3)))
    with pytest.raises(InputError, match="no header row") as refusal:
        read_sites(path)
    offers = offered("header", refusal.value)
    assert [options.header for options in offers] == headers
    assert len(read_sites(path, offers[0]).ids) == 3


def collection(*geometries, **more):
    features = [
        {"type": "Feature", "id": f"Süd {n}", "properties": {"capacity": 5, "LAT": 0}, "geometry": geometry}
        for n, geometry in enumerate(geometries)
    ]
    return json.dumps(
        {"type": "FeatureCollection", "features": features, **more}, ensure_ascii=False, indent=1
    )


POINT = {"type": "Point", "coordinates": [9.18, 45.46, 120]}
SQUARE = {
    "type": "Polygon",
    "coordinates": [[[9.2, 45.4], [9.4, 45.4], [9.4, 45.6], [9.2, 45.6], [9.2, 45.4]]],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson_reads_as_the_table_of_its_features(saved, encoding):
    table = read_sites(saved("id,lat,lon,capacity\nSüd 0,45.46,9.18,5\nSüd 1,45.5,9.3,5\n"))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    found = read_sites(saved(collection(POINT, SQUARE, crs=crs).encode(encoding), "sites.geojson"))
    assert (found.ids, found.slots.tolist()) == (table.ids, [5, 5])
    np.testing.assert_allclose(found.xy_m, table.xy_m, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            collection(POINT, {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}),
            "feature 2: this is not a point",
        ),
        (collection(POINT, {"type": "Point", "coordinates": ["a"]}), "feature 2: this is not a point"),
        (collection(POINT, None), "feature 2, column 'latitude': the coordinate is missing"),
        (collection(POINT, crs={"properties": {"name": "EPSG:32632"}}), "'EPSG:32632'. Save it in WGS 84"),
        (collection(POINT)[:-9], "not valid JSON"),
        ('{"sites": []}', "no GeoJSON features"),
        pytest.param('{"a":' + "[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_geojson_names_its_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(text))
