"""What only shows when a scenario's files meet: who gets which series, and settings that have no effect."""

from datetime import datetime, timedelta

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.runtime.world.build import build_world
from support.in_process import fusion, fusion_json
from support.public_forms import FORMS

HOURS = [datetime(2024, 3, 13) + timedelta(hours=hour) for hour in range(12)]
DEMAND = "time,12 Hill St.,3 Park Lane,9 Wharf Road\n" + "".join(f"{time},10,1,100\n" for time in HOURS)


@pytest.fixture
def world(tmp_path):
    def build(changes=(), **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        paths = {f"data.{name}": tmp_path / name for name in files}
        return build_world(load_scenario(changes={"demand.scale": "none", **paths, **dict(changes)}))

    return build


def sites(header, *labels):
    return f"{header},x,y\n" + "".join(f"{label},{100 * n},0\n" for n, label in enumerate(labels))


def test_sites_are_paired_by_the_column_that_has_the_names_of_the_series(world):
    built = world(sites=sites("Address", "9 Wharf Road", "12 hill st", "3_Park_Lane"), demand=DEMAND)
    assert built.demand.of_round(1) == [100, 10, 1]
    assert built.servers[0].site == "9 Wharf Road"
    assert not any("not used" in note for note in built.notes)


def test_ids_stay_where_another_column_pairs_the_sites(world):
    built = world(sites=sites("id,owner,Street", "7,me,9 Wharf Road", "8,me,12 Hill St."), demand=DEMAND)
    assert (built.demand.of_round(1), built.servers[0].site) == ([100, 10], "7")
    assert "sites: Columns that were not used: 'owner'." in built.notes


def test_a_column_that_many_sites_share_pairs_none(world):
    built = world(sites=sites("near", "9 Wharf Road", "9 Wharf Road", "3 Park Lane"), demand=DEMAND)
    assert built.demand.of_round(1) == [10, 1, 100]


def test_names_in_any_column_that_match_no_series_are_pointed_out(world):
    built = world(sites=sites("Address", "Quay", "Hill"), demand=DEMAND)
    assert any(note.startswith("No site has the name of a series") for note in built.notes)


def test_sites_without_names_keep_the_series_of_their_rows_when_an_area_is_kept(world):
    three = "x,y\n0,0\n100,0\n200,0\n"
    assert world(sites=three, demand=DEMAND).demand.of_round(1) == [10, 1, 100]
    assert world({"data.bounds": [50, -1, 250, 1]}, sites=three, demand=DEMAND).demand.of_round(1) == [1, 100]


def test_users_whom_no_es_reaches_are_pointed_out(world):
    built = world(sites=sites("id", "a", "b"), users="x,y\n0,10\n90000,0\n")
    assert any(note.startswith("Left out 1 of the 2 places") for note in built.notes)


SET = {
    "date_order": "dmy", "decimal": "comma", "encoding": "cp1251", "sheet": "a", "header": "a,b",
    "bounds": [0, 0, 1, 1], "time_zone": "UTC", "time_unit": "s", "repeats": "sum", "negatives": "zero",
    "layout": "long", "time_column": "a", "site_column": "a", "value_column": "a", "columns": "a",
    "user_column": "a",
}  # fmt: skip


@pytest.mark.parametrize("key", sorted(ReadOptions.model_fields.keys() - {"step"}))
def test_each_option_that_has_no_effect_is_pointed_out(world, key):
    files = {} if key.endswith(("layout", "column", "columns")) else {"demand": DEMAND}
    built = world({f"data.{key}": SET[key], "demand.scale": "busiest"}, **files)
    assert [note.partition(":")[0] for note in built.notes if "no effect" in note] == [
        f"data.{key} has no effect"
    ]


def test_options_that_one_file_needs_are_not(world):
    demand = "time;a\n" + "".join(
        f"{time:%d/%m/%Y %H:%M}Z;{value}\n" for time in HOURS for value in ("1,5", -1)
    )
    keys = ("date_order", "decimal", "time_zone", "repeats", "negatives", "value_column")
    changes = {f"data.{key}": SET[key] for key in keys} | {"data.header": "x,y", "data.bounds": [0, 0, 9, 9]}
    assert not any("no effect" in note for note in world(changes, sites="1;2\n5;6\n", demand=demand).notes)


@pytest.mark.parametrize(
    ("method", "idle", "heeded", "why"),
    [
        ("parked", "routing.ants=3", "es.count=4", "this method holds no auction"),
        ("random", "routing.ants=3", "market.max_candidates=4", "this auction draws its routes by chance"),
        ("fusion-plus", "market.price_step=1", "routing.ants=3", "this auction searches for no price"),
    ],
)
def test_a_setting_that_the_run_passes_over_is_pointed_out(method, idle, heeded, why):
    done = fusion("check", "--method", method, "--set", idle, "--set", heeded)
    assert (done.returncode, done.stderr) == (0, f"note: {idle.partition('=')[0]} has no effect: {why}.\n")


def test_a_log_alone_plays_with_its_own_sites_and_counts(tmp_path):
    form, path = FORMS["sessions"], tmp_path / "sessions.csv"
    path.write_text("\n".join([form.header, *(",".join(map(str, row)) for row in form.rows)]))
    given = ("--demand", path, "--set", "data.layout=events", "--set", "demand.scale=none")
    assert fusion_json("check", *given)["demand"]["totals"] == [96, 48]
    summary = fusion_json("run", *given, "--engine", "local", "--out", tmp_path / "run")
    assert (summary["actors"]["es"], summary["tasks"], summary["violations"]) == (2, 9, [])


def test_a_column_of_other_sites_does_not_override_the_ids(world):
    demand = "time,a,b,c\n" + "".join(f"{time},1,2,3\n" for time in HOURS)
    assert world(sites=sites("id,backup", "a,b", "b,c", "d,a"), demand=demand).demand.of_round(1) == [1, 2, 3]


def test_a_site_that_a_log_never_names_has_no_demand(world):
    log = "time,station\n" + "".join(f"{time},{site}\n" for time in HOURS for site in ("Quay", "Far"))
    built = world({"data.layout": "events"}, sites=sites("id", "Quay", "Park"), demand=log)
    assert built.demand.of_round(1) == [1, 0]


def test_counts_as_they_are_get_no_copies(world):
    assert world(demand=DEMAND).demand.of_round(1) == [10, 1, 100, 0, 0]
