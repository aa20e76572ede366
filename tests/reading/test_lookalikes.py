"""Tables that resemble another form, and must not be taken for it."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_demand

START, UNDATED = datetime(2024, 3, 13), datetime(2024, 1, 1)
HOURS = [START + timedelta(hours=hour) for hour in range(48)]
TWELVE = ",".join(f"m{n}" for n in range(1, 13))


@pytest.fixture
def read(saved):
    return lambda header, rows, **options: read_demand(
        saved("\n".join([header, *rows, ""])), ReadOptions(**options)
    )


def test_sites_that_count_up_in_the_first_column_are_no_row_numbers(read):
    trace = read("cell_id,time,value", (f"{cell},{time},1" for time in HOURS[:3] for cell in range(1, 201)))
    assert trace.values.shape == (3, 200)


@pytest.mark.parametrize("name", ["Snow Hill", "Weatherford", "Temp Site", "Rain", "HR", "Quarter"])
def test_a_place_that_is_named_like_a_feature_is_a_site(read, name):
    assert read(f"time,{name},b", (f"{time},1,2" for time in HOURS)).names == (name, "b")


@pytest.mark.parametrize("name", ["hour_sin", "is_peak", "Holiday Flag", "n"])
def test_other_features_are_not(read, name):
    assert read(f"time,{name},b", (f"{time},{n},2" for n, time in enumerate(HOURS))).names == ("b",)


@pytest.mark.parametrize(
    "header", ["time,country_code,x,value", "time,quarter,x,value", "time,id,region_id,value"]
)
def test_the_column_that_tells_rows_apart_is_the_site(read, header):
    assert read(header, (f"{time},{site},7,1" for time in HOURS for site in "ab")).names == ("a", "b")


def test_sites_with_different_spans_stay_sites(read):
    rows = (f"{time + timedelta(hours=30 * n)},{site},1,2" for n, site in enumerate("abc") for time in HOURS)
    assert read("time,place,u,v", rows, value_column="u").names == ("a", "b", "c")


def test_a_fine_grid_may_have_a_long_gap(read):
    trace = read("time,a", (f"{START + timedelta(seconds=10 * n)},1" for n in (0, 1, 2, 3, 20, 21, 22, 23)))
    assert (trace.step_s, np.isnan(trace.values).sum()) == (10, 16)


def test_rows_that_were_added_late_to_the_last_day_keep_their_date(read):
    times = [*HOURS, *(time + timedelta(days=2) for time in HOURS[2:24] + HOURS[:2])]
    assert read("time,a", (f"{time},1" for time in times)).values.tolist() == [[1]] * 72


def test_amounts_at_uneven_times_leave_no_gap_to_be_filled(read):
    seconds = np.cumsum(np.random.default_rng(0).exponential(60, 300)).astype(int).tolist()
    trace = read("time,v", (f"{START + timedelta(seconds=second)},1" for second in seconds), repeats="sum")
    assert trace.values.sum() == 300


@pytest.mark.parametrize(
    ("header", "row", "options", "start"),
    [
        ("date,end_time,start_time", "{0:%F},23:59,{0:%T}", {"layout": "events"}, START),
        ("date,duration,time", "{0:%F},00:12:10,{0:%T}", {"layout": "events"}, START),
        ("start_date,start_time,end_datetime", "{0:%F},{0:%T},2024-04-01 10:00", {"layout": "events"}, START),
        ("service_time,arrival_time", "5,{1}", {"layout": "events"}, UNDATED),
        ("date,to,from,v", "{0:%F},23:59,{0:%T},1", {"time_column": "from"}, START),
        ("date,interval,v", "{0:%F},{0.hour}-{3},1", {}, START),
        ("day,hour,load", "{2},{0.hour},1", {}, UNDATED),
        ("hour,load", "{0.hour},1", {}, UNDATED),
        ("hour,minute,load", "{0.hour},0,1", {}, UNDATED),
        ("time,101", "{1},1", {}, UNDATED),
        ("day,time,0", "{2},{1},1", {}, UNDATED),
        ("time,101", "{0:%H:%M},1", {}, UNDATED),
        ("timestep,a", "{1},1", {}, UNDATED),
        ("requests,cpu_time", "1,{1}", {"step": "1h", "columns": "requests"}, UNDATED),
    ],
)
def test_the_right_columns_make_the_time(read, header, row, options, start):
    rows = (row.format(time, 3600 * n, n // 24, time.hour + 1) for n, time in enumerate(HOURS))
    trace = read(header, rows, **options)
    assert (trace.start, trace.step_s, trace.values.tolist()) == (start, 3600, [[1]] * 48)


@pytest.mark.parametrize(
    ("name", "first", "gap", "step_s"), [("time_s", 30_000, 6, 6), ("date", 45_000, 10, 864_000)]
)
def test_the_name_tells_offsets_from_a_spreadsheets_days(read, name, first, gap, step_s):
    assert read(f"{name},a", (f"{first + gap * n},1" for n in range(9))).step_s == step_s


@pytest.mark.parametrize("name", ["V{0:02}", "{0}-{1}"])
def test_columns_that_are_hours_are_read_as_the_note_says(read, name):
    header = "date," + ",".join(name.format(hour, hour + 1) for hour in range(24))
    rows = [f"2024-03-{day}{',1' * 24}" for day in (13, 14)]
    assert "--set data.time_unit=h" in read(header, rows).notes[-1]
    assert read(header, rows, time_unit="h").values.shape == (48, 1)


def test_numbered_columns_with_no_names_beside_them_are_sites(read):
    assert read(TWELVE, ["1," * 11 + "1"] * 3, step="5min").values.shape == (3, 12)
