"""Traces as SUMO and gpxpy write them."""

import gzip
import re
from datetime import datetime
from pathlib import Path

import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_sites, read_tracks

TRACES = Path(__file__).parents[1] / "fixtures" / "tracks"
PLAIN, GEO, GPX = (
    (TRACES / name).read_text() for name in ("town.fcd.xml", "town-geo.fcd.xml", "town-1.1.gpx")
)


def without_options(text):
    return re.sub("<!--.*?-->", "", text, flags=re.DOTALL)


@pytest.mark.parametrize("name", ["town.fcd.xml", "town.fcd.csv"])
def test_sumo_gives_vehicles_and_persons_from_midnight(name):
    tracks = read_tracks(TRACES / name)
    assert (tracks.ids, tracks.start, tracks.origin) == (("car", "walker"), datetime(2024, 1, 1), None)
    assert tracks.at_s.tolist() == [*range(5, 60, 5), *range(10, 60, 5)]
    assert tracks.xy_m[[0, -1]].tolist() == [[21.48, 721.97], [9.87, 941.21]]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_gpx_gives_what_sumo_gives_in_degrees(version):
    sumo = read_tracks(TRACES / "town-geo.fcd.xml")
    gpx = read_tracks(TRACES / f"town-{version}.gpx", None, ReadOptions(time_zone="Europe/Berlin"))
    assert (gpx.ids, gpx.start) == (sumo.ids, datetime(2024, 7, 1, 8, 0, 5))
    assert (gpx.at_s + 5).tolist() == sumo.at_s.tolist()
    assert gpx.xy_m == pytest.approx(sumo.xy_m)


@pytest.mark.parametrize("text", [PLAIN, GEO, GPX], ids=["plain", "geo", "gpx"])
def test_the_form_of_the_file_changes_nothing(saved, text):
    expected = read_tracks(saved(text))
    forms = (
        gzip.compress(text.encode()),
        text.replace("UTF-8", "UTF-16").encode("utf-16"),
        "\ufeff" + text.replace("\n", "\r\n"),
        without_options(text),
    )
    for form in forms:
        tracks = read_tracks(saved(form))
        assert (tracks.ids, tracks.xy_m.tolist()) == (expected.ids, expected.xy_m.tolist())


def test_sumo_on_a_small_network_is_in_metres(saved):
    small = re.sub(r' y="\d+(\d\.\d\d)"', r' y="\1"', PLAIN)
    assert read_tracks(saved(small)).origin is read_tracks(saved(without_options(small))).origin is None


@pytest.mark.parametrize(("written", "seconds"), [("07:00:", 25_200), ("1:00:01:", 86_460)])
def test_sumo_with_readable_times(saved, written, seconds):
    text = re.sub(r'time="(\d+)', lambda match: f'time="{written}{match[1]:0>2}', PLAIN)
    assert read_tracks(saved(text)).at_s[0] == seconds + 5


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (PLAIN.replace('"car"', '"0"').replace('"walker"', '"0"'), ("0", "0 (person)")),
        (PLAIN.replace("<person", "<container"), ("car",)),
        (GPX.replace("walker", "car"), ("car", "car (track 2)")),
        (re.sub("<name>.*</name>", "", GPX), ("track 1", "track 2")),
        (GPX.replace("<time>", "<name>bend</name><time>"), ("car", "walker")),
        (GPX.replace("</trkpt>", "</trkpt></trkseg><trkseg>"), ("car", "walker")),
        (GPX.replace("</trkpt>", "<extensions><time>9</time></extensions></trkpt>"), ("car", "walker")),
    ],
    ids=["same id", "container", "same name", "no name", "named points", "segments", "extensions"],
)
def test_who_the_users_are(saved, text, ids):
    assert read_tracks(saved(text)).ids == ids


def test_a_point_without_a_time_is_left_out(saved):
    tracks = read_tracks(saved(re.sub("<time>.*</time>", "", GPX, count=1)))
    assert "Left out 1 row with no time (first on line 6)." in tracks.notes


REFUSED = {
    "DOCTYPE has declarations": '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>',
    "its root is 'net'": "<net/>",
    "no timestep has a vehicle": '<fcd-export><timestep time="0"/></fcd-export>',
    "no track with points": '<gpx><wpt lat="1" lon="2"/></gpx>',
    "no row has a time": re.sub("<time>.*</time>", "", GPX),
    "line 9: 'soon' is not a date": GPX.replace("2024-07-01T06:00:10Z", "soon"),
    "line 6: the lat of this trkpt, 'nan'": GPX.replace("48.100496", "nan"),
    r"line \d+: this vehicle has no x. With --fcd-output.attributes": PLAIN.replace(' x="21.48"', ""),
    r"line \d+.*Was it cut off": PLAIN[:-200],
    "nested over 100 deep": "<gpx>" + "<a>" * 200,
    "over 1,000,000 characters long": '<gpx><a b="' + "c" * 5_000_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_xml_is_refused_with_its_cause(saved, cause):
    with pytest.raises(InputError, match=cause):
        read_tracks(saved(REFUSED[cause]))


def test_sumo_in_metres_beside_sites_in_degrees_is_told_the_option(saved):
    with pytest.raises(InputError, match=r"--fcd-output\.geo"):
        read_tracks(TRACES / "town.fcd.xml", read_sites(saved("lat,lon\n48.1,11.5\n")))
