"""Scenario files, `fusion init` and `fusion check`."""

import re
import shlex
from pathlib import Path

import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.configs.load import bundled_names, scenario_as_toml
from fusion_edge.configs.template import commented_scenario
from fusion_edge.runtime.world.build import build_world
from support.in_process import fusion, fusion_json
from support.runs import play_in_memory


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("fig2a", (80, 80, 12, 5)),
        ("fig2b", (90, 90, 12, 7)),
        ("s1", (75, 75, 15, 8)),
        ("s2", (75, 75, 20, 8)),
        ("s3", (90, 90, 20, 10)),
        ("s4", (90, 90, 25, 10)),
        ("s5", (115, 115, 25, 12)),
        ("s6", (115, 115, 30, 12)),
        ("table5", (900, 900, 125, 80)),
    ],
)
def test_presets_have_the_papers_sizes(name, sizes):
    scenario = load_scenario(name)
    assert (
        scenario.humans.count,
        scenario.machines.count,
        scenario.es.count,
        scenario.vehicles.count,
    ) == sizes


@pytest.mark.parametrize("name", bundled_names())
def test_a_resolved_scenario_loads_as_itself(tmp_path, name):
    fault = {"actors": ["es-1"], "restart_after_s": 1}
    scenario = load_scenario(name, {"network.crashes": [fault], "demand.start": "2024-02-01T10:00:00"})
    (tmp_path / "s.toml").write_text(scenario_as_toml(scenario))
    assert load_scenario(tmp_path / "s.toml") == scenario


def test_init_writes_the_quickstart_and_never_overwrites(tmp_path):
    assert fusion("init", cwd=tmp_path).returncode == 0
    assert load_scenario(tmp_path / "scenario.toml") == load_scenario("quickstart")
    (tmp_path / "scenario.toml").write_text("mine")
    assert fusion("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_a_command_that_is_advised_can_be_pasted_whatever_the_file_is_called(tmp_path):
    name = "it's $HOME; mine.toml"
    advice = fusion("init", name, cwd=tmp_path).stderr.split("try: ")[1]
    assert shlex.split(advice) == ["fusion", "check", name]


@pytest.mark.parametrize(
    "other_layout", ["columns|roads|trace", "layout|site_column|value_column|travel_times|demand|users"]
)
def test_every_commented_key_can_be_switched_on(tmp_path, other_layout):
    """The keys of a long table and of a wide one exclude each other.

    So do a map and a table of times, and a trace and the demand.
    """
    quickstart, comment = load_scenario("quickstart"), rf"(?m)^# (?!(?:{other_layout}) = )(\w+ = )"
    (tmp_path / "s.toml").write_text(re.sub(comment, r"\1", commented_scenario(quickstart)))
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.data.sites == tmp_path / "sites.csv"
    assert bool(scenario.data.columns) != bool(scenario.data.value_column)
    assert bool(scenario.data.roads) != bool(scenario.data.travel_times)
    assert (scenario.es, scenario.users, scenario.network) == (
        quickstart.es,
        quickstart.users,
        quickstart.network.model_copy(update={"bandwidth_kbit_s": 256}),
    )


def test_check_says_what_it_understood_and_writes_nothing(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y,capacity,colour\na,0,0,3,red\nb,400,300,4,blue\n")
    facts = fusion_json("check", "--sites", "sites.csv", "--rounds", 2, cwd=tmp_path)
    assert (facts["actors"]["es"], facts["es_slots"], facts["extent_m"]) == (2, 7, [400, 300])
    assert "colour" in facts["notes"][0]
    assert "2 ESs with 7 slots" in fusion("check", "--sites", "sites.csv", cwd=tmp_path).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["sites.csv"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 3}, "reads formats 1 to 2"),
        ({"es.price": [1, 2, 3]}, "one number or [low, high]"),
        ({"es.compute_hz": 0}, "es.compute_hz"),
        ({"es.price": float("nan")}, "es.price"),
        ({"humans.count": 0, "machines.count": 0}, "humans.count + machines.count"),
        ({"rounds": 10**6}, "rounds"),
        ({"rounds": 10**5, "es.count": 5000}, "too many"),
        ({"rounds.x": 1}, "rounds is not a section"),
        ({"network.loss": 1}, "network.loss"),
        ({"routing.router": "bees"}, "module:Class"),
        (
            {"scheduling.reserved_for_humans": 0.6, "scheduling.reserved_for_machines": 0.6},
            "more than all slots",
        ),
        ({"data.users": "users.csv"}, "data.sites"),
        ({"demand.start": "2024-02-05T17:30:00"}, "Choose one of its times"),
    ],
)
def test_an_impossible_setting_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        build_world(load_scenario(changes=changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"vehicles.count": 0},
        {"es.slots": 0},
        {"es.slots": 0, "vehicles.count": 0},
        {"es.slots": 1000},
        {"es.count": 1},
        {"es.price": 0, "uavs.slot_cost": 0, "market.energy_price": 0},
        {"humans.count": 0, "machines.count": 1},
        {"area.coverage_m": 1e-6},
        {"area.coverage_m": 1e6},
        {"users.snr_db": -50},
        {"es.compute_hz": 1e-12, "humans.data_mbit": 1e18, "humans.weight": 1e18},
        {"machines.reward": 1e12},
        {"network.delay_ms": 0, "network.jitter_ms": 0},
        {"network.delay_ms": 5000},
    ],
)
@pytest.mark.parametrize("method", ["fusion", "fusion-plus"])
def test_extreme_but_possible_settings_run_and_pass_the_check(changes, method):
    summary, _ = play_in_memory(changes | {"method": method})
    assert (summary["violations"], summary["converged"], summary["events"]) == ([], True, [])


def test_the_docs_list_every_key_as_init_writes_it():
    page = Path(__file__).parents[2] / "docs" / "scenarios.md"
    assert commented_scenario(load_scenario("quickstart")) in page.read_text()


def test_an_empty_file_is_not_taken_for_the_defaults(tmp_path):
    (tmp_path / "s.toml").touch()
    with pytest.raises(InputError, match=r"s\.toml is empty"):
        load_scenario(tmp_path / "s.toml")
