"""Traces as tables, and the frame that they share with sites and roads."""

import gzip
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_sites, read_tracks, row_places
from fusion_edge.configs.readers.tracks import fix_users, reading
from fusion_edge.configs.scenario import Data
from fusion_edge.runtime.world.files import read_files
from pyproj import Geod
from support.town import FIXTURES, sites_csv

TRACES = Path(__file__).parents[1] / "fixtures" / "tracks"
WALKS = """time,id,lat,lon
2024-03-04 08:00:30,u10,48.101,11.5
2024-03-04 08:00:10,u2,48.1,11.5
2024-03-04 08:00:20,u10,48.1,11.501
2024-03-04 08:01:10,u2,48.1,11.504
"""


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(row_places, "_BLOCK_ROWS", 3)


@pytest.fixture
def read(saved):
    def read(content, sites=None, **options):
        return read_tracks(
            saved(content), sites and read_sites(saved(sites, "s.csv")), ReadOptions(**options)
        )

    return read


def walk(*times, header="time"):
    return f"{header};id;x;y\n" + "".join(f"{time};a;{10 * n};5\n" for n, time in enumerate(times))


def test_fixes_are_sorted_by_user_and_time_around_their_own_middle(read):
    tracks = read(WALKS)
    assert (tracks.ids, tracks.start) == (("u2", "u10"), datetime(2024, 3, 4, 8, 0, 10))
    assert (tracks.user.tolist(), tracks.at_s.tolist()) == ([0, 0, 1, 1], [0, 60, 10, 20])
    assert (tracks.user.dtype, tracks.at_s.dtype, tracks.xy_m.dtype) == (np.int64, np.float64, np.float64)
    east_m = Geod(ellps="WGS84").inv(11.5, 48.1, 11.504, 48.1)[2]
    assert tracks.xy_m[1] - tracks.xy_m[0] == pytest.approx([east_m, 0], abs=0.01)
    assert np.median(tracks.xy_m, axis=0) == pytest.approx([0, 0], abs=0.01)


def test_packed_files_workbooks_and_parquet_give_the_same(read, saved, workbook, tmp_path):
    import duckdb

    plain, (header, *rows) = read(WALKS), (line.split(",") for line in WALKS.splitlines())
    duckdb.read_csv(str(saved(WALKS))).write_parquet(str(tmp_path / "walks"))
    cells = [[datetime.fromisoformat(time), user, float(lat), float(lon)] for time, user, lat, lon in rows]
    for path in (saved(gzip.compress(WALKS.encode())), workbook(a=[header, *cells]), tmp_path / "walks"):
        tracks = read_tracks(path)
        assert (tracks.ids, tracks.start, tracks.at_s.tolist()) == (plain.ids, plain.start, [0, 60, 10, 20])
        assert tracks.xy_m == pytest.approx(plain.xy_m)


@pytest.mark.parametrize(
    ("times", "options", "start"),
    [
        (("2024-03-04T08:09:59.25", "2024-03-04T08:10:00.5"), {}, "2024-03-04 08:09:59"),
        (("14.03.2024 08:09:59,25", "14.03.2024 08:10:00,5"), {}, "2024-03-14 08:09:59"),
        (("1709539799.25", "1709539800.5"), {}, "2024-03-04 08:09:59"),
        (("1709539799250", "1709539800500"), {"time_zone": "Asia/Tokyo"}, "2024-03-04 17:09:59"),
        (("1709539799250", "1709539800500"), {"time_unit": "ms", "time_zone": "CET"}, "2024-03-04 09:09:59"),
        (("0.25", "1.5"), {}, "2024-01-01 00:00:00"),
        (("250", "1500"), {"time_unit": "ms"}, "2024-01-01 00:00:00"),
        (("00:00:00.25", "00:00:01.5"), {}, "2024-01-01 00:00:00"),
    ],
)
def test_times_keep_their_fractions(read, times, options, start):
    tracks = read(walk(*times), **options)
    assert (str(tracks.start), tracks.at_s.tolist()) == (start, [0.25, 1.5])


def test_seconds_that_look_like_a_spreadsheets_days_are_seconds(read):
    assert read(walk("25200.00", "25201.00")).at_s.tolist() == [25_200, 25_201]
    tracks = read(walk("45355.51042", "45355.51111"))
    assert (tracks.start, tracks.at_s.tolist()) == (datetime(2024, 3, 4, 12, 15), [0, 60])


def test_a_row_of_units_scales_the_positions(read):
    assert read("time,id,x,y\ns,,km,km\n0,a,0,0\n9,a,3,4\n").xy_m.tolist() == [[0, 0], [3000, 4000]]


def test_names_that_differ_only_in_case_get_a_note(read):
    assert "Kept apart users" in " ".join(read(WALKS.replace("u2", "U2", 1)).notes)


def test_offsets_below_zero_move_the_start(read):
    tracks = read(walk(-5, 5))
    assert (tracks.start, tracks.at_s.tolist()) == (datetime(2023, 12, 31), [86_395, 86_405])


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (("2024-10-27T00:59:50Z", "2024-10-27T01:00:10Z"), {"time_zone": "Europe/Berlin"}),
        (("2024-10-27T02:59:50+02:00", "2024-10-27T02:00:10+01:00"), {}),
    ],
)
def test_time_runs_on_when_the_clocks_go_back(read, times, options):
    tracks = read(walk(*times), **options)
    assert (tracks.start, tracks.at_s.tolist()) == (datetime(2024, 10, 27, 2, 59, 50), [0, 20])


@pytest.mark.parametrize(
    ("rows", "at_s"),
    [
        ("23:59:50,a 00:00:10,b 00:00:20,a 00:00:30,b", [86_390, 86_420, 86_410, 86_430]),
        ("08:00:00,a 18:00:00,a 08:00:00,b 09:00:00,b", [28_800, 64_800, 28_800, 32_400]),
    ],
)
def test_times_of_day_pass_midnight_by_the_order_of_the_file(read, rows, at_s):
    text = "time,id,x_m,y_m\n" + "".join(f"{row},0,0\n" for row in rows.split())
    assert read(text).at_s.tolist() == at_s


@pytest.mark.parametrize(("name", "row_id"), [("vehicle_id", "id"), ("trip_id", "id"), ("id", "name")])
def test_a_number_for_each_row_is_not_taken_for_the_user(read, name, row_id):
    text = f"{row_id},{name},t,x,y\n" + "".join(f"{n},v{n % 2},{n},{9 * n},0\n" for n in range(6))
    tracks = read(text)
    assert tracks.ids == ("v0", "v1")
    assert f"The user is in '{name}'. data.user_column names another." in tracks.notes[-1]


def test_options_choose_the_columns(read):
    text = "id,badge,sent,tick,x,y\n1,7,5,0,0,0\n2,7,6,30,9,9\n"
    tracks = read(text, user_column="Badge", time_column="tick")
    assert (tracks.ids, tracks.at_s.tolist()) == (("7",), [0, 30])


def test_a_table_of_times_and_positions_alone_is_one_user(read):
    assert read("time,x,y\n0,0,0\n5,9,9\n").ids == ("1",)


def test_a_file_without_a_header_is_offered_one(read):
    text = "1,2008-02-02 15:36:08,116.51172,39.92123\n1,2008-02-02 15:46:08,116.51135,39.93883\n"
    with pytest.raises(InputError, match="header=user,time,longitude,latitude"):
        read(text)
    assert read(text, header="user,time,longitude,latitude").at_s.tolist() == [0, 600]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("geometry", "POINT (11.5 48.1)", "POINT (11.5 48.101)"),
        ("lat,lon", "48.1N,11.5E", "48°6.06'N,11.5E"),
    ],
)
def test_other_ways_to_write_a_position(read, header, first, second):
    tracks = read(f"time,id,{header}\n0,a,{first}\n9,a,{second}\n")
    assert np.diff(tracks.xy_m, axis=0)[0] == pytest.approx([0, 111.2], abs=0.1)


@pytest.mark.parametrize(
    ("row", "note"),
    [
        (",u2,48.1,11.5", "Left out 1 row with no time (first on line 6)."),
        ("2024-03-04 08:02:00,,48.1,11.5", "Left out 1 row with no user (first on line 6)."),
        ("2024-03-04 08:02:00,u3,,", "Found 1 row without a position."),
        ("2024-03-04 08:02:00,u3,0,0", "Left out 1 position over 1,000 km from the middle of the trace."),
        ("2024-03-04 08:02:00,u3,91,181", "Left out 1 position that cannot be."),
        ("2024-03-04 08:00:10,u2,48.1001,11.5", "at which the user already has one"),
        ("1970-01-01 00:00:00,u2,48.1,11.5", "far in time from all others (first on line 6"),
    ],
)
def test_unusable_rows_are_left_out_with_a_note(read, row, note):
    tracks = read(f"{WALKS}{row}\n")
    assert (tracks.ids, tracks.at_s.tolist()) == (("u2", "u10"), [0, 60, 10, 20])
    assert note in " ".join(tracks.notes)


def test_bounds_keep_one_area(read):
    assert read(WALKS, bounds=(48, 11, 48.2, 11.502)).at_s.tolist() == [0, 10, 20]


@pytest.mark.parametrize(
    ("text", "sites", "cause"),
    [
        (WALKS.replace("08:01:10", "noon"), None, "line 5: .* is not a date and time"),
        (WALKS.replace("11.504", "east"), None, "line 5, column 'lon': 'east' is not a number"),
        (WALKS.replace("id", "badge"), None, "--set data.user_column=badge"),
        (WALKS.replace("lat,lon", "a,b"), None, "found no columns latitude and longitude"),
        (WALKS.replace("lat,lon", "y,x"), None, "If they are degrees"),
        ("id,x,y\n1,5,5\n1,9,9\n", None, "found no column of times"),
        ("id,badge,t,x,y\n1,7,0,5,5\n2,7,1,9,9\n", None, "nobody moves.*data.user_column=badge"),
        ("id,t,x,y\n1,0,0,0\n1,0,5000,0\n1,9,9,9\n", None, "line 3: '1' is 5,000 m from where line 2"),
        (WALKS, "x,y\n0,0\n500,0\n", "the fixes have latitude and longitude, but the sites have x and y"),
        (walk(0, 1), "lat,lon\n48,11\n", "the fixes have x and y, but the sites have latitude"),
        (WALKS, "lat,lon\n11.5,48.1\n", "Are latitude and longitude swapped"),
        (WALKS, "lat,lon\n49.1,11.5\n", "no nearer to the sites than 111 km"),
        (walk(0, 1), "x,y\n686000,5330000\n", "no nearer to the sites than 5,374 km"),
    ],
)
def test_bad_input_is_refused_with_its_cause(read, text, sites, cause):
    with pytest.raises(InputError, match=cause):
        read(text, sites)


@pytest.mark.parametrize(
    ("module", "limit", "most", "cause"),
    [
        (reading, "MAX_FIXES", 3, "line 5: more than 3 fixes"),
        (fix_users, "MAX_USERS", 1, "line 3: more than 1"),
    ],
)
def test_reading_stops_at_a_limit(read, monkeypatch, module, limit, most, cause):
    monkeypatch.setattr(module, limit, most)
    with pytest.raises(InputError, match=cause):
        read(WALKS)


def test_of_two_kinds_of_position_that_of_the_sites_is_used(read):
    text = "t,id,lat,lon,x,y\n0,a,48.1,11.5,3,4\n1,a,48.1,11.5,30,40\n"
    assert read(text, "x,y\n0,0\n").xy_m.tolist() == [[3, 4], [30, 40]]
    assert read(text, "lat,lon\n48.1,11.5\n").xy_m == pytest.approx(np.zeros((2, 2)), abs=1e-6)


@pytest.mark.parametrize(
    ("trace", "roads", "has_sites"),
    [
        ("town.fcd.xml", "town.net.xml", False),
        ("town-geo.fcd.xml", "town.net.xml", False),
        ("town-1.1.gpx", "town.osm", False),
        ("town-1.1.gpx", "town.osm", True),
    ],
)
def test_what_sumo_moved_lies_on_the_roads(saved, trace, roads, has_sites):
    sites = saved(sites_csv()) if has_sites else None
    files = read_files(Data(trace=TRACES / trace, roads=FIXTURES / roads, sites=sites))
    first, second = files.roads.xy_m[files.roads.ends.T]
    along_m = np.linspace(first, second, 500).reshape(-1, 2)
    assert np.linalg.norm(files.tracks.xy_m[:, None] - along_m, axis=2).min(axis=1).max() < 6
    assert f"{trace}: Read 21 fixes of 2 users." in files.notes


def test_roads_in_degrees_do_not_go_with_a_trace_in_metres():
    with pytest.raises(InputError, match="but the trace's users have x and y"):
        read_files(Data(trace=TRACES / "town.fcd.xml", roads=FIXTURES / "town.osm"))


def test_options_for_tables_have_no_effect_on_xml():
    notes = read_files(Data(trace=TRACES / "town.fcd.xml", user_column="type", time_unit="ms")).notes
    assert [note.split()[0] for note in notes if "no effect" in note] == [
        "data.time_unit",
        "data.user_column",
    ]
