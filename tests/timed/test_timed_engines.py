"""A world with time, and a model of movement of one's own, on Ray and on real agents."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from support.fleet import agent_of, broker_of, write_fleet
from support.runs import fusion_json, rows
from support.timed import EXAMPLES, as_flags, play_small

CHANGES = {"rounds": 2, "method": "fusion-plus", "time.timeslots": 4, "users.mobility": "drift:Drift"}
# Who gets which slot depends on the order of messages, and so does the charge that tasks take.
SAME = (
    "SELECT * FROM users ORDER BY round, timeslot, user",
    "SELECT * FROM contracts WHERE round = 1 ORDER BY vehicle, stop",
    "SELECT * FROM whereabouts ORDER BY round, vehicle",
    "SELECT uav, site, take_off_s, landing_s FROM flights WHERE round = 1 ORDER BY 1, 3",
)


@pytest.fixture(scope="module")
def in_memory():
    return play_small(CHANGES | {"data.plugins": str(EXAMPLES)})[1].db


def play_and_compare(folder, in_memory, *flags):
    shutil.copy(EXAMPLES / "drift.py", folder)
    summary = fusion_json("run", "city", *as_flags(CHANGES), "--out", "r", *flags, cwd=folder)
    assert (summary["violations"], summary["events"], summary["offloaded_to_uavs"] > 0) == ([], [], True)
    assert [name for name, count in summary["overhead"].items() if "unexpected" in name and count] == []
    with closing(sqlite3.connect(folder / "r" / "run.db")) as db:
        for query in SAME:
            assert rows(db, query) == rows(in_memory, query) != []
    return summary


@pytest.mark.slow
def test_ray_drives_and_flies_as_memory_does(tmp_path, in_memory):
    assert play_and_compare(tmp_path, in_memory, "--placement", "packed")["ray_actors"] > 0


def test_so_do_devices_which_do_not_need_the_model_of_movement(tmp_path, in_memory):
    devices = {"ground": ["es-*", "group-*"], "air": ["auctioneer", "vehicle-*", "uav-*"]}
    fleet = write_fleet(tmp_path, devices, wait_s=120)
    with broker_of(fleet), agent_of(fleet, "ground"), agent_of(fleet, "air"):
        assert play_and_compare(tmp_path, in_memory, "--fleet", fleet.file)["ray_actors"] == 0
