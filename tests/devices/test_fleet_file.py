"""What a fleet file may say, and where it puts the actors."""

from collections import Counter

import pytest
import tomli_w
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.configs.fleet import load_fleet
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.engines.ray.plan import spread
from fusion_edge.runtime.runner import start_run
from support.runs import fusion

BROKER = {"host": "127.0.0.1"}
ES = {"actors": ["es-1"]}


def fleet_file(folder, **keys):
    path = folder / "fleet.toml"
    path.write_text(tomli_w.dumps({"broker": BROKER, **keys}))
    return path


@pytest.mark.parametrize(
    "name", ["a/b", "#", "+", "..", "-rf", "a b", "$(id)", "a\n", "%h", "a:b", "pï", "", "x" * 49]
)
def test_a_name_that_could_be_more_than_text_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot name a device"):
        load_fleet(fleet_file(tmp_path, devices={name: ES}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"devices": {"conductor": ES}}, "reserved"),
        ({"devices": {"operator": ES}}, "reserved"),
        ({"devices": {"host-2": ES}}, "reserved"),
        ({"devices": {"pi": ES, "PI": ES}}, "letter case"),
        ({"devices": {"pi": {"actor": ["es-1"]}}}, "Did you mean .*actors"),
        ({"devices": {"pi": {"actors": "es-1"}}}, "should be a list"),
        ({"devices": {"pi": ES | {"ssh": "-oProxyCommand=true"}}}, "USER@HOST"),
        ({"devices": {"pi": ES | {"ssh": "pi; true"}}}, "USER@HOST"),
        ({"devices": {"pi": ES | {"python": "3.9"}}}, "3.11"),
        ({"broker": {"host": "lan\nallow_anonymous true"}}, "host name or an IP address"),
        ({"broker": {"host": "lan:8883"}}, "without a port"),
        ({"broker": {"host": "0.0.0.0"}}, "that devices can dial"),
        ({"format": 2}, "format"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load_fleet(fleet_file(tmp_path, **keys))


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"devices": {"pi": {"actors": ["es-99"]}}}, {}, "devices.pi: no actor matches 'es-99'"),
        ({"devices": {"a": ES, "b": {"actors": ["es-*"]}}}, {}, "es-1 is in both devices.a and devices.b"),
        ({"devices": {"es-2": ES}}, {}, "the id of an actor that it does not host"),
        ({"devices": {"pi": ES}}, {}, "no credentials yet. Run: fusion deploy"),
        ({"devices": {"pi": ES}}, {"broker": "mqtt://127.0.0.1"}, "Leave out --broker"),
        ({"devices": {"pi": ES}}, {"engine": "local"}, "--fleet"),
        ({"pins": [ES | {"labels": {"site": "a"}}]}, {}, "Add --ray-address"),
    ],
)
def test_a_fleet_that_does_not_fit_the_run_is_refused_before_anything_starts(tmp_path, keys, options, words):
    file = fleet_file(tmp_path, **keys)
    with pytest.raises(InputError, match=words):
        start_run(load_scenario(), EngineOptions(fleet=file, **options), tmp_path / "out", print)
    assert list(tmp_path.iterdir()) == [file]


def test_a_dry_run_says_what_it_would_do_and_writes_nothing(tmp_path):
    file = fleet_file(tmp_path, devices={"pi": {"actors": ["\x1b[2J"], "ssh": "me@localhost"}})
    done = fusion("deploy", file, "--dry-run")
    assert (done.returncode, "on me@localhost" in done.stdout, "\x1b" in done.stdout) == (0, True, False)
    assert list(tmp_path.iterdir()) == [file]


def node(name, cpus, **labels):
    return {"NodeID": name, "Resources": {"CPU": cpus}, "Labels": labels}


def test_hosts_are_dealt_to_nodes_by_their_cpus_and_pins_hold():
    nodes, rest = [node("a", 6), node("b", 2, site="depot")], [f"es-{n}" for n in range(14)]
    for placement, counts in (("auto", {"a": 12, "b": 4}), ("packed", {"a": 7, "b": 3})):
        plan = spread([({"site": "depot"}, ["v-1", "v-2"]), ({}, rest)], nodes, placement).values()
        assert sorted(actor for actors, _, _ in plan for actor in actors) == sorted([*rest, "v-1", "v-2"])
        assert {node["NodeID"] for actors, _, node in plan if {"v-1", "v-2"} & set(actors)} == {"b"}
        assert Counter(node["NodeID"] for _, _, node in plan) == counts
    with pytest.raises(InputError, match="no Ray node has the labels site=moon"):
        spread([({"site": "moon"}, rest)], nodes, "auto")
