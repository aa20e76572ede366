from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_demand

START = datetime(2024, 3, 12, 22)
HOURS = [START + timedelta(hours=hour) for hour in range(30)]


@pytest.fixture
def log(saved):
    """Reads a log whose value is the number of its row."""

    def read(times, header="time", **options):
        rows = "".join(f"{time};{row}\n" for row, time in enumerate(times))
        return read_demand(saved(f"{header};a\n{rows}"), ReadOptions(**options))

    return read


def assert_hourly(trace):
    assert (trace.start, trace.step_s) == (START, 3600)
    assert trace.values.tolist() == [[row] for row in range(30)]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S +0530",
        "%Y-%m-%d %H:%M CET",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I%p",
        "%d.%m.%y %H.%M",
        "%y-%m-%d %Hh",
        "%d-%b-%Y %H:%M",
        "%d-%b-%y %H:%M",
        "%d. März %Y, %H:%M Uhr",
        "%A, %B %dth, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%d/%b/%Y:%H:%M:%S +0000",
        "%H:%M %d/%m/%Y",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
    ],
)
def test_each_spelling_gives_the_same_times(log, form):
    assert_hourly(log([time.strftime(form) for time in HOURS]))


@pytest.mark.parametrize("scale", [1, 1000, 10**9])
def test_unix_time_is_read_in_any_unit(log, scale):
    assert_hourly(log([int(time.replace(tzinfo=UTC).timestamp()) * scale for time in HOURS]))


def test_a_spreadsheet_day_count_with_few_digits_is_read(log):
    assert_hourly(log([f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.4f}" for time in HOURS]))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date;Time", "%d/%m/%Y;%H:%M"),
        ("date;hour", "%Y-%m-%d;%H"),
        ("date;time;half", "%Y-%m-%d;%I:%M;%p"),
        ("date;time", "%Y%m%d;%H%M"),
        ("year;month;day;hour", "%Y;%m;%d;%H"),
    ],
)
def test_a_time_may_be_spread_over_columns(log, header, form):
    assert_hourly(log([time.strftime(form) for time in HOURS], header))


def test_midnight_may_be_24_00_or_a_bare_date(log):
    for midnight in ("2024-03-12 24:00", "2024-03-13"):
        assert_hourly(log([*HOURS[:2], midnight, *HOURS[3:]]))


def test_day_or_month_first_is_asked_when_no_date_tells(log):
    times = ["01/02/2024 00:00", "01/02/2024 01:00"]
    with pytest.raises(
        InputError, match=r"line 2: '01/02/2024 00:00' could be day first or month.*date_order=dmy"
    ):
        log(times)
    assert log(times, date_order="dmy").start == datetime(2024, 2, 1)
    assert log(times, date_order="mdy").start == datetime(2024, 1, 2)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4.*when read day first"),
        (["2023-02-27", "2023-02-28", "2023-02-29"], "line 4.*not a date in the calendar"),
        ([*HOURS[:5], "2024-03-13 25:00"], "line 7.*not a date and time"),
        (["", *HOURS], "line 2: the time is missing"),
        ([START + timedelta(seconds=67 * n**2 + n) for n in range(30)], "uneven gaps"),
        ([f"2024-{month:02}-01" for month in range(1, 13)], "evenly spaced"),
        ([START, START], "at least two"),
        ([*HOURS, *(time.replace(year=2034) for time in HOURS)], "longest gap runs from 2024-03-14 03:00"),
        (["2024-11-03", "2024-12-03", "13/03/2024", "14/03/2024"], "swapped by a spreadsheet"),
        ([time.strftime("%Y-%m-%d %I:%M") for time in HOURS], "comes again with other values"),
        (range(30), "column of dates"),
    ],
)
def test_times_that_cannot_be_trusted_are_refused(log, times, message):
    with pytest.raises(InputError, match=message):
        log(times)


@pytest.mark.parametrize("stray", ["1970-01-01 00:00", "2042-03-13 00:07", "0001-01-01", "9999-12-31 24:00"])
def test_a_stray_time_far_away_is_left_out_and_told(log, stray):
    trace = log([*HOURS, stray])
    assert_hourly(trace)
    assert "1 row far in time from all others (first on line 32" in trace.notes[0]


def test_a_wavering_clock_is_moved_to_the_steps(log):
    shifts_s = np.random.default_rng(0).integers(-40, 40, len(HOURS)).tolist()
    trace = log([time + timedelta(seconds=shift) for time, shift in zip(HOURS, shifts_s, strict=True)])
    assert_hourly(trace)
    assert "to the nearest step" in trace.notes[0]


def test_absent_rows_are_missing_even_where_most_gaps_are_two_steps(log):
    trace = log([HOURS[hour] for hour in (0, 1, 3, 5)])
    np.testing.assert_array_equal(trace.values[:, 0], [0, 1, np.nan, 2, np.nan, 3])
    assert "no row for 2 steps" in trace.notes[0]


@pytest.mark.parametrize(
    ("day", "expected"),
    [((2024, 3, 30, 23), [0, 1, np.nan, 2, 3, 4]), ((2024, 10, 26, 22), [0, 1, 2.5, 4])],
)
@pytest.mark.parametrize("written", ["clock", "offset", "utc"])
def test_daylight_saving_skips_an_hour_in_spring_and_averages_one_in_autumn(log, day, expected, written):
    instants = [datetime(*day, tzinfo=UTC) + timedelta(hours=hour) for hour in range(5)]
    local = [instant.astimezone(ZoneInfo("Europe/Berlin")) for instant in instants]
    if written == "utc":
        trace = log(instants, time_zone="Europe/Berlin")
    else:
        trace = log(local if written == "offset" else [time.replace(tzinfo=None) for time in local])
    assert trace.start.hour == 0
    np.testing.assert_array_equal(trace.values[:, 0], expected)


@pytest.mark.parametrize("hours_ahead", [1, 9])
def test_offsets_of_several_places_are_brought_to_one_clock(log, hours_ahead):
    times = [f"{time}Z" for time in HOURS]
    times[5] = f"{HOURS[5] + timedelta(hours=hours_ahead)}+0{hours_ahead}:00"
    trace = log(times)
    assert_hourly(trace)
    assert "several UTC offsets" in trace.notes[0]


@pytest.mark.parametrize(
    "form",
    [
        "{0:%Y-%m-%d %H:%M}-{1:%H:%M}",
        "{0:%Y-%m-%d} {0.hour}:00-{0.hour}:59",
        "{0:%Y-%m-%d %H:%M} - {1:%H:%M}",
        "{0:%Y-%m-%d %I:%M}-{1:%I:%M%p}",
        "{0:%d.%m.%Y %H.%M}\u2013{1:%H.%M}",
        "{0:%m/%d/%Y %I:%M %p} to {1:%I:%M %p}",
        "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}",
        "{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}",
    ],
)
def test_a_period_counts_by_its_start(log, form):
    assert_hourly(log([form.format(time, time + timedelta(hours=1)) for time in HOURS]))


def test_an_hour_may_be_a_period_in_a_column_of_its_own(log):
    assert_hourly(log([f"{time:%Y-%m-%d;%H}-{time.hour + 1}" for time in HOURS], "date;hour"))


def test_an_offset_west_of_greenwich_is_no_period(log):
    trace = log(
        [f"{time + timedelta(hours=1):%Y-%m-%d %H:%M}-04:00" for time in HOURS], time_zone="Etc/GMT+5"
    )
    assert_hourly(trace)


@pytest.mark.parametrize("first_hour", [1, 4, 6])
@pytest.mark.parametrize("order", [1, -1])
def test_rows_after_midnight_under_the_date_before_are_read_in_order(saved, first_hour, order):
    start = datetime(2024, 3, 4, first_hour)
    rows = [
        f"{start + timedelta(days=n // 24):%Y-%m-%d},{(first_hour + n) % 24}:00,{site},{n}\n"
        for n in range(72)
        for site in "ab"
    ]
    trace = read_demand(saved("date,time,site,value\n" + "".join(rows[::order])))
    assert (trace.start, trace.values.tolist()) == (start, [[n, n] for n in range(72)])
    assert "next day's date" in trace.notes[0]


def test_a_row_that_was_added_late_keeps_its_date(log):
    hours = [datetime(2024, 3, 4) + timedelta(hours=hour) for hour in (*range(1, 24), 0, *range(24, 48))]
    assert log(hours).values[:2, 0].tolist() == [23, 0]


@pytest.mark.parametrize("drift_s", [-1, 0.25, 1])
def test_a_clock_may_drift_by_many_steps(log, drift_s):
    trace = log([START + timedelta(seconds=round((300 + drift_s) * n)) for n in range(3000)])
    assert (trace.start, trace.step_s, trace.values[:, 0].tolist()) == (START, 300, list(range(3000)))


def test_a_logger_that_restarts_off_its_steps_leaves_a_gap(log):
    trace = log([START + timedelta(seconds=300 * n + 1000 * (n >= 5)) for n in range(12)])
    np.testing.assert_array_equal(trace.values[:, 0], [*range(5), *[np.nan] * 3, *range(5, 12)])


def test_a_row_between_two_steps_joins_one(log):
    trace = log([*HOURS, "2024-03-13 01:20"])
    assert trace.values[2:5, 0].tolist() == [2, (3 + 30) / 2, 4]
    assert "by at most 20 min (first on line 32)" in trace.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_readings_at_uneven_gaps_are_joined_by_step(log, seed):
    seconds = np.cumsum(np.random.default_rng(seed).integers(5, 280, 400))
    times = [START + timedelta(seconds=int(second)) for second in seconds]
    with pytest.raises(InputError, match=r"uneven gaps.*data\.repeats=mean"):
        log(times)
    trace, steps = log(times, repeats="mean"), seconds // 300
    assert (trace.start, trace.step_s) == (START, 300)
    np.testing.assert_allclose(trace.values[:, 0], np.bincount(steps, range(400)) / np.bincount(steps))


@pytest.mark.parametrize(
    ("header", "scale", "options"),
    [
        ("timestamp", 3600, {}),
        ("Time (ms)", 3_600_000, {}),
        ("hour", 1, {}),
        ("minutes", 60, {}),
        ("time", 3.6e9, {"time_unit": "us"}),
        ("slot", 12, {"time_column": "slot", "time_unit": "5min"}),
    ],
)
@pytest.mark.parametrize("first", [0, 7])
def test_offsets_count_from_a_monday_at_midnight(log, header, scale, options, first):
    trace = log([int(scale * (first + n)) for n in range(30)], header, **options)
    assert (trace.start, trace.step_s) == (datetime(2024, 1, 1, first), 3600)
    assert trace.values[:, 0].tolist() == list(range(30))


def test_unix_time_with_a_named_unit_keeps_its_date(log):
    minutes = [int(time.replace(tzinfo=UTC).timestamp()) // 60 - 60 for time in HOURS]
    assert_hourly(log(minutes, time_unit="min", time_zone="Europe/Berlin"))


def test_times_of_day_alone_go_on_into_the_next_day(log):
    trace = log([f"{time:%H:%M}" for time in HOURS])
    assert (trace.start, trace.values[:, 0].tolist()) == (datetime(2024, 1, 1, 22), list(range(30)))
