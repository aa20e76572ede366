"""Logs of events, against counting them one by one."""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from random import Random

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import events, read_demand_at, read_sites, row_places

START = datetime(2024, 3, 13)
SITES = "id,lat,lon\nquay,48.10,11.50\nhill,48.12,11.53\npark,48.09,11.56\n"


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(row_places, "_BLOCK_ROWS", 37)


@pytest.fixture
def log(saved):
    def read(header, rows, sites=None, **options):
        text = "\n".join([header, *(";".join(map(str, row)) for row in rows), ""])
        given = sites and read_sites(saved(sites, "sites.csv"))
        return read_demand_at(saved(text), given, ReadOptions(layout="events", **options))

    return read


def counts(trace):
    steps, series = np.nonzero(trace.values)
    return {
        (trace.time_at(int(t)), trace.names[s]): trace.values[t, s]
        for t, s in zip(steps, series, strict=True)
    }


def noted(trace, text):
    return any(text in note for note in trace.notes)


@pytest.mark.parametrize(
    "spell",
    [
        str,
        lambda time: f"{time:%Y-%m-%dT%H:%M:%S.%f}+05:30",
        lambda time: f"{time:%d/%b/%Y:%H:%M:%S} -0700",
        lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}",
        lambda time: f"{time:%d.%m.%Y %H.%M.%S}",
        lambda time: f"{time:%Y%m%d%H%M%S}",
        lambda time: f"{time:%a %b %d %H:%M:%S %Y}",
        lambda time: time.replace(tzinfo=UTC).timestamp(),
        lambda time: round(time.replace(tzinfo=UTC).timestamp() * 1000),
        lambda time: f"{(time.replace(microsecond=0) - datetime(1899, 12, 30)) / timedelta(days=1):.9f}",
    ],
)
@pytest.mark.parametrize("step_s", [1, 420, 3600])
def test_each_row_counts_in_the_step_in_which_it_falls(log, spell, step_s):
    rng = Random(step_s)
    rows = [(rng.randrange(200_000_000) / 1000, rng.choice("abc")) for _ in range(300)]
    trace, _ = log(
        "time;site", [(spell(START + timedelta(seconds=s)), site) for s, site in rows], step=f"{step_s}s"
    )
    phase_s = (START - trace.start).total_seconds() % step_s
    starts = (
        (START + timedelta(seconds=(s + phase_s) // step_s * step_s - phase_s), site) for s, site in rows
    )
    assert counts(trace) == Counter(starts)
    assert not np.isnan(trace.values).any()


def test_a_value_column_is_added_up(log):
    rows = [(START, 5), (START + timedelta(minutes=59), 2.5), (START + timedelta(hours=2), 1), (START, "")]
    assert log("time;bytes", rows, value_column="bytes")[0].values.tolist() == [[7.5], [0], [1]]


def test_rows_that_lack_something_or_lie_years_away_are_left_out_and_told(log):
    rows = [(START + timedelta(minutes=n), "a") for n in range(20)]
    trace, _ = log("time;zone", [*rows, ("", "a"), (START, "NULL"), ("2008-12-31 23:00", "a")])
    assert counts(trace) == {(START, "a"): 20}
    assert all(noted(trace, text) for text in ("no time", "no 'zone'", "far in time"))


def test_rows_go_to_the_nearest_site(log):
    rng, sites = Random(1), {"quay": (48.10, 11.50), "hill": (48.12, 11.53), "park": (48.09, 11.56)}
    places = [(round(rng.uniform(48.05, 48.15), 5), round(rng.uniform(11.45, 11.6), 5)) for _ in range(200)]

    def nearest(lat, lon):
        return min(sites, key=lambda s: math.hypot(lat - sites[s][0], (lon - sites[s][1]) * 0.6697))

    strays = [(0, 0), (404, 11.5), ("", ""), (52.5, 13.4)]
    rows = [(START, 1.5, 2.5, *place) for place in places + strays]
    trace, located = log("started_at;end_lat;end_lng;start_lat;start_lng", rows, SITES)
    assert counts(trace) == Counter((START, nearest(*place)) for place in places)
    assert located.ids == trace.names == tuple(sites)
    assert all(
        noted(trace, text) for text in ("cannot be", "without a position", "1,000 km", "50 km from every")
    )


def test_the_names_of_the_sites_win_over_positions_where_they_match(log):
    rows = [(START, "quay", 48.12, 11.53)]
    assert counts(log("time;station;lat;lon", rows, SITES)[0]) == {(START, "quay"): 1}
    assert counts(log("time;station;lat;lon", rows, SITES.replace("quay", "dock"))[0]) == {(START, "hill"): 1}


def test_named_sites_lie_in_the_middle_of_their_rows(log):
    rows = [(START, "a", 0, 0), (START, "a", 100, 40), (START, "a", "", ""), (START, "b", 900, 0)]
    trace, sites = log("time;cell;x;y", [*rows, (START, "c", "", "")])
    assert (sites.ids, sites.xy_m.tolist(), trace.values.tolist()) == (
        ("a", "b"),
        [[50, 20], [900, 0]],
        [[3, 1]],
    )


@pytest.mark.parametrize("form", ["{0}/{1}", "({0}, {1})", "POINT ({1} {0})"])
def test_a_position_may_be_one_cell(log, form):
    trace, _ = log("time;where", [(START, form.format(48.12, 11.53)), (START, "")], SITES)
    assert counts(trace) == {(START, "hill"): 1}


def test_positions_that_never_recur_give_a_site_for_each_square(log):
    rng = Random(2)
    rows = [(START, rng.uniform(0, 499) + 1000 * (n % 4 == 0), rng.uniform(0, 499)) for n in range(100)]
    trace, sites = log("time;x;y", rows)
    assert (trace.values.tolist(), (sites.xy_m // 500).tolist()) == ([[75, 25]], [[0, 0], [2, 0]])


def test_bounds_keep_one_area_of_a_log(log):
    rows = [(START, 31.2 + n / 100, 121.4) for n in range(4)] + [(START, 27.3, 118.1)]
    trace, _ = log("time;lat;lon", rows)
    assert noted(trace, "'27.3/118.1' (539 km)")
    assert log("time;lat;lon", rows, bounds=[31, 121, 32, 122])[0].values.tolist() == [[1, 1, 1, 1]]


@pytest.mark.parametrize(
    ("header", "row", "options", "message"),
    [
        ("time;lat;lon", (START, 121.4, 31.2), {}, "swapped in 121.4, 31.2"),
        (
            "time;lat;lon",
            (START, 31.2, 121.4),
            {"bounds": [0, 0, 1, 1]},
            "no position lies within data.bounds",
        ),
        ("time;x;y", (START, 3, 4), {"sites": SITES}, "the rows have x and y, but the sites have latitude"),
        ("time;lat;lon", (START, 11.5, 48.1), {"sites": SITES}, "over 1,000 km.*swapped"),
        ("user;bytes", ("a", 5), {"step": "1h"}, "no column of dates"),
    ],
)
def test_a_log_that_cannot_be_counted_is_refused(log, header, row, options, message):
    with pytest.raises(InputError, match=message):
        log(header, [row, row], **options)


def test_the_limit_on_events_holds(log, monkeypatch):
    monkeypatch.setattr(events, "MAX_EVENTS", 2)
    with pytest.raises(InputError, match="line 4: more than 2 events"):
        log("time;site", [(START, "a")] * 3)


@pytest.mark.parametrize(
    "header", ["end time;start time", "dropoff;pickup", "ended_at;started_at", "stoptime;when"]
)
def test_a_trip_counts_when_it_starts_in_whichever_column(log, header):
    assert log(header, [(START + timedelta(minutes=70), START + timedelta(minutes=5))] * 2)[0].start == START
