import random
from datetime import datetime, timedelta

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_demand, series, step_rows

HOURS = [datetime(2024, 1, 1) + timedelta(hours=hour) for hour in range(150)]
EXPECTED = [[hour + 200, hour + 1000] for hour in range(150)]


def long_table(header, row, sites=("2", "10"), by_site=False):
    cells = [(hour, place) for hour in range(150) for place in (0, 1)]
    if by_site:
        cells.sort(key=lambda cell: cell[1])
    rows = (
        row.format(t=HOURS[hour], s=sites[place], v=EXPECTED[hour][place], n=n)
        for n, (hour, place) in enumerate(cells)
    )
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize("by_site", [False, True])
@pytest.mark.parametrize(
    ("header", "row", "sites"),
    [
        ("time,site,value", "{t},{s},{v}", ("2", "10")),
        ("Load (kW),Sensor ID,Timestamp", "{v},{s},{t}", ("2", "10")),
        ("id,time,value", "{s},{t},{v}", ("2", "10")),
        ("unique_id,ds,y", "{s},{t},{v}", ("Max", "Min")),
        ("wann,wo,wieviel", "{t},{s},{v}", ("a2", "a10")),
        (
            "ID,Date_Time,Year,Time,Sensor_ID,Sensor_Name,Hourly_Counts",
            "{n},{t},2024,{t.hour},{s},x,{v}",
            "12",
        ),
    ],
)
def test_a_long_table_is_recognised(saved, header, row, sites, by_site):
    trace = read_demand(saved(long_table(header, row, sites, by_site)))
    assert (trace.names, trace.values.tolist()) == (tuple(sites), EXPECTED)


@pytest.mark.parametrize("seed", range(10))
def test_shuffled_long_rows_with_holes_equal_the_wide_table(saved, seed):
    rng = random.Random(seed)
    cells = [[rng.choice(["", 0, rng.randrange(500), 7]) for _ in range(4)] for _ in HOURS]
    cells[0] = cells[-1] = [1, 2, 3, 4]
    wide = [f"{time},{','.join(map(str, row))}" for time, row in zip(HOURS, cells, strict=True)]
    long = [
        f"{time},s{site},{value}"
        for time, row in zip(HOURS, cells, strict=True)
        for site, value in enumerate(row)
        if value != ""
    ]
    expected = [[np.nan if value == "" else value for value in row] for row in cells]
    for header, rows in (("time,s0,s1,s2,s3", wide), ("time,site,value", long)):
        rng.shuffle(rows)
        np.testing.assert_array_equal(read_demand(saved("\n".join([header, *rows]))).values, expected)


@pytest.mark.parametrize("by_site", [False, True])
def test_a_long_table_that_looks_wide_is_not_averaged_into_nonsense(saved, by_site):
    path = saved(long_table("time,zelle,menge", "{t},{s},{v}", by_site=by_site))
    with pytest.raises(InputError, match=r"data\.layout=long"):
        read_demand(path)
    assert read_demand(path, ReadOptions(layout="long")).values.tolist() == EXPECTED


def test_a_wide_table_that_looks_long_is_not_split_into_nonsense(saved):
    path = saved("time,server,client\n" + "".join(f"{time},{n % 7},1\n" for n, time in enumerate(HOURS)))
    with pytest.raises(InputError, match=r"data\.layout=wide"):
        read_demand(path)
    assert read_demand(path, ReadOptions(layout="wide")).names == ("server", "client")


def test_a_flag_is_not_a_site(saved):
    rows = "time,load,status\n" + "".join(f"{time},5,OK\n" for time in HOURS)
    assert read_demand(saved(rows)).names == ("load",)
    with pytest.raises(InputError, match=r"column 'status'.*data\.layout=wide"):
        read_demand(saved(rows + "2024-01-07 06:00,5,estimated\n"))


def test_the_time_may_be_the_last_of_many_columns(saved):
    rows = ",".join(map(str, range(20))) + ",time\n" + "".join(f"{'1,' * 20}{time}\n" for time in HOURS)
    assert read_demand(saved(rows)).values.shape == (150, 20)


def test_a_row_number_named_id_is_not_a_site(saved):
    trace = read_demand(saved("id,time,value\n" + "".join(f"{n},{time},5\n" for n, time in enumerate(HOURS))))
    assert (trace.names, trace.values.shape) == (("value",), (150, 1))


def test_a_choice_of_value_columns_is_asked_for(saved):
    path = saved(long_table("time,site,cpu,memory", "{t},{s},{v},1"))
    with pytest.raises(InputError, match=r"'cpu', 'memory' could be the demand.*data\.value_column"):
        read_demand(path)
    assert read_demand(path, ReadOptions(value_column="CPU")).values.tolist() == EXPECTED


def test_many_repeats_are_joined_only_by_a_chosen_rule(saved):
    path = saved(long_table("time,site,value", "{t},{s},{v}\n{t},{s},0\n{t},{s},"))
    with pytest.raises(InputError, match=r"line 3: 2024-01-01 00:00 comes again.*data\.repeats=sum"):
        read_demand(path)
    assert read_demand(path, ReadOptions(repeats="sum")).values.tolist() == EXPECTED
    assert (read_demand(path, ReadOptions(repeats="mean")).values * 2).tolist() == EXPECTED


def test_sites_that_report_seconds_apart_share_one_grid(saved):
    trace = read_demand(saved(long_table("time,site,value", "{t:%Y-%m-%d %H:%M}:0{s},{s},{v}", "12")))
    assert (trace.step_s, trace.values.tolist()) == (3600, EXPECTED)


def test_empty_series_and_short_rows_are_told(saved):
    trace = read_demand(saved("time,a,b,c\n2024-01-01,1,2,\n2024-01-02,3\n"))
    np.testing.assert_array_equal(trace.values, [[1, 2], [3, np.nan]])
    assert "1 row shorter than the header (first on line 3)" in trace.notes[0]
    assert "no values: 'c'" in trace.notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site,2024-01-01,2024-01-02\na,1,2\na,3,4\n", "same site.*data.repeats=sum"),
        ("time,site,value\n2024-01-01,a,1\n2024-01-02,,2\n", "line 3, column 'site': the site is missing"),
        ("time,site\n2024-01-01,a\n2024-01-02,b\n", "no column of numbers"),
        ("time,a\n2024-01-01,\n2024-01-02,NA\n", "every value is missing"),
    ],
)
def test_other_layouts_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_demand(saved(content))


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [(step_rows, "MAX_SERIES", 1), (step_rows, "MAX_STEPS", 149), (series, "MAX_VALUES", 299)],
)
def test_limits_hold(saved, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match="limit"):
        read_demand(saved(long_table("time,site,value", "{t},{s},{v}")))


def test_options_pick_the_columns_of_a_wide_table(saved):
    path = saved("time,a,b,Total,season\n" + "".join(f"{time},1,2,3,4\n" for time in HOURS))
    assert read_demand(path).names == ("a", "b")
    assert read_demand(path, ReadOptions(value_column="B")).values[0].tolist() == [2]
    assert read_demand(path, ReadOptions(columns="season,a,total")).values[0].tolist() == [4, 1, 3]


@pytest.mark.parametrize("option", ["value_column", "columns", "site_column", "time_column"])
def test_an_option_that_names_no_column_is_refused(saved, option):
    with pytest.raises(InputError, match=f"data.{option} names 'c', but the columns are 'time', 'a'"):
        read_demand(saved("time,a\n2024-01-01,1\n2024-01-02,2\n"), ReadOptions(**{option: "c"}))


def test_a_feature_is_demand_where_nothing_else_is(saved):
    assert read_demand(saved("time,temp\n2024-01-01,1\n2024-01-02,2\n")).names == ("temp",)


def test_without_times_a_missing_value_keeps_its_step_and_an_empty_row_is_told(saved):
    trace = read_demand(saved("cpu\n1\n#DIV/0!\n3\n\n4\n"), ReadOptions(step="1h"))
    np.testing.assert_array_equal(trace.values[:, 0], [1, np.nan, 3, 4])
    assert "Empty rows are not steps (first on line 5)" in trace.notes[1]


def test_a_row_of_totals_below_a_column_for_each_step_is_left_out(saved):
    header = "owner,name," + ",".join(f"{n}.0" for n in range(1, 13))
    trace = read_demand(saved(f"{header}\nme,a{',1' * 12}\nTotal,{',1' * 12}\n"), ReadOptions(step="1h"))
    assert (len(trace.names), trace.values.sum()) == (1, 12)
