"""Every flag, key, field, column and metric of release 0.1.0 is still there. More of them are welcome."""

import json

import pytest
from fusion_edge.configs import load_scenario
from promises import interface
from promises.stored import STORED

RELEASED = json.loads((STORED / "interface.json").read_text())
DEFAULTS = RELEASED["scenario_defaults"]


def lost(released, today):
    """What each of the released lists has that today's of that name lacks."""
    missing = {name: set(members) - set(today.get(name, ())) for name, members in released.items()}
    return {name: members for name, members in missing.items() if members}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return interface.play_runs(tmp_path_factory.mktemp("runs"))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_has_its_flags(command):
    assert set(RELEASED["flags"][command]) - set(interface.flags_of(command)) == set()


def test_every_scenario_key_has_its_default(tmp_path):
    assert interface.values_of(interface.bare_scenario(tmp_path), DEFAULTS) == DEFAULTS


def test_every_scenario_key_can_be_set(tmp_path):
    changes = DEFAULTS | RELEASED["scenario_examples"]
    scenario = interface.bare_scenario(tmp_path, changes)
    files = ("sites", "users", "demand", "travel_times", "model", "plugins")
    for key in files:
        assert getattr(scenario.data, key).name == changes.pop(f"data.{key}")
    assert scenario.demand.start.isoformat() == changes.pop("demand.start")
    assert interface.values_of(scenario, changes) == changes


@pytest.mark.parametrize("name", RELEASED["bundled_scenarios"])
def test_a_bundled_scenario_means_what_it_did(name):
    # They have moved on to format 2, which differs in its default router alone.
    expected = DEFAULTS | RELEASED["bundled_scenarios"][name] | {"format": 2, "routing.router": "ants"}
    # The quickstart is there to show routes, and with fewer slots each shortfall filled a whole vehicle.
    expected |= {"es.slots": [8, 8]} if name == "quickstart" else {}
    assert interface.values_of(load_scenario(name), DEFAULTS) == expected


def test_the_summary_has_its_keys(runs):
    assert set(RELEASED["summary_keys"]) - set(interface.summary_keys(runs)) == set()


def test_every_kind_of_message_is_sent_with_its_fields_role_and_stage(runs):
    today = interface.message_kinds(runs)
    missing = {kind: lost(parts, today.get(kind, {})) for kind, parts in RELEASED["messages"].items()}
    assert {kind: parts for kind, parts in missing.items() if parts} == {}


def test_the_tables_have_their_columns(runs):
    assert lost(RELEASED["csv_columns"], interface.csv_columns(runs[0])) == {}


def test_the_metrics_have_their_names_types_and_labels(runs):
    today = interface.metrics(runs[0])
    assert RELEASED["metrics"].keys() - today.keys() == set()
    for name, released in RELEASED["metrics"].items():
        assert today[name]["type"] == released["type"], name
        assert set(today[name]["labels"]) >= set(released["labels"]), name
