"""Runs in which signals follow from distance: who is in range, who is told, and what the checker goes by."""

import math
import re
import shutil
import sqlite3
from pathlib import Path

import pytest
from fusion_edge.actors.messages.market import Listing
from fusion_edge.actors.scheduling.cell import Cell
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.world.build import build_world
from support.faults import churn, faulty_scenario, monitored_run
from support.runs import fusion, fusion_json, play_in_memory, rows
from support.soaks import seeds

DOCS = Path(__file__).parents[2] / "docs"
PATH_LOSS = {"radio.model": "path-loss"}
BY_UAV_ALONE = """SELECT round, user, site FROM holders JOIN providers USING (round, provider)
                  WHERE provider LIKE 'uav%' EXCEPT SELECT round, user, site FROM links"""


def test_every_method_passes_its_check_under_one_ceiling():
    ceilings = set()
    for method in METHODS:
        summary, store = play_in_memory(PATH_LOSS | {"method": method})
        assert (summary["violations"], summary["converged"]) == ([], True), method
        assert rows(store.db, BY_UAV_ALONE), method
        assert summary["welfare"] < summary["ceiling"]
        ceilings.add(summary["ceiling"])
    assert len(ceilings) == 1


def test_a_user_who_reaches_nobody_computes_for_itself():
    summary, store = play_in_memory(PATH_LOSS | {"users.transmit_power_w": 0, "method": "fusion-plus"})
    assert (summary["local"], summary["violations"]) == (summary["tasks"], [])
    assert rows(store.db, "SELECT * FROM messages WHERE stage = 'scheduling'") == []


def test_a_round_without_users_plays(tmp_path):
    hours = "".join(f"2024-03-04 {hour:02}:00,{9 * (hour % 2)}\n" for hour in range(12))
    (tmp_path / "demand.csv").write_text(f"time,tasks\n{hours}")
    changes = {"rounds": 2, "data.demand": tmp_path / "demand.csv", "demand.scale": "none"}
    summary, store = play_in_memory(PATH_LOSS | changes)
    assert (summary["rounds"], summary["violations"]) == (2, [])
    assert rows(store.db, "SELECT count(DISTINCT round) FROM users") == [(1,)]


def test_the_boost_and_the_drawn_signals_have_no_say():
    usual, _ = play_in_memory(PATH_LOSS | {"method": "fusion-plus"})
    other, _ = play_in_memory(PATH_LOSS | {"method": "fusion-plus", "uavs.snr_boost": 9, "users.snr_db": -20})
    assert usual == other


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("DELETE FROM uav_links", "out of its range"),
        ("DELETE FROM links", "out of its range"),
        ("UPDATE uav_links SET snr = 1e-3", "could still gain"),
    ],
)
def test_the_checker_goes_by_the_worlds_links(tampering, finding):
    _, store = play_in_memory(PATH_LOSS)
    store.db.execute(tampering)
    assert finding in " ".join(Checker(store.db).check(1).violations)


def test_a_group_that_only_a_uav_reaches_hears_of_the_site_once_one_is_there():
    def listing(airborne):
        return Listing(slots=2, compute_hz=1, cost_per_cycle=0, airborne=airborne)

    cell = Cell(3)
    cell.add("es-1", listing(airborne=False))
    assert [send.to for send in cell.advertise(["group-1"], ["group-2"])] == ["group-1"]
    assert [send.to for send in cell.add("uav-1-1", listing(airborne=True))] == ["group-1", "group-2"]
    assert [send.to for send in cell.advertise(["group-2"], ["group-1", "group-3"])] == ["group-3"]


@pytest.mark.parametrize("seed", seeds(40, quick=10))
def test_faults_break_no_invariant(seed):
    """The threshold is high, so that even in this small area most users miss some providers."""
    changes = faulty_scenario(seed) | PATH_LOSS | {"radio.min_snr_db": 24}
    _, store, _ = monitored_run(changes, meddle=churn(seed) if seed % 3 == 0 else None)
    [(links, users)] = rows(store.db, "SELECT (SELECT count(*) FROM links), count(*) FROM users")
    assert 0 < links < 3 * users


@pytest.mark.slow
def test_ray_signs_what_memory_signs_and_uses_the_same_links(tmp_path):
    flags = ("run", "--rounds", 1, "--set", "radio.model=path-loss", "--placement", "packed")
    on_ray = fusion_json(*flags, "--out", tmp_path / "ray")
    in_memory = fusion_json(*flags, "--engine", "local", "--out", tmp_path / "memory")
    assert (on_ray["violations"], on_ray["offloaded_to_uavs"] > 0) == ([], True)
    assert (on_ray["contracts"], on_ray["ceiling"]) == (in_memory["contracts"], in_memory["ceiling"])


def test_links_are_power_less_loss_over_noise_worked_out_on_paper(tmp_path):
    """In 50 MHz at 5 dB there are 6.29e-13 W of noise. The example has free space and 18 or 10 dB more."""
    shutil.copy(DOCS / "examples" / "free_space.py", tmp_path)
    settings = ("radio.model=free_space:FreeSpace", "radio.max_range_m=300", "radio.uav_height_m=60")
    flags = [part for setting in settings for part in ("--set", setting)]
    fusion_json("run", "--engine", "local", "--rounds", 1, "--out", "r", *flags, cwd=tmp_path)
    db = sqlite3.connect(tmp_path / "r" / "run.db")
    pairs = rows(db, "SELECT user, id, u.x_m - es.x_m, u.y_m - es.y_m, u.transmit_power_w FROM users u, es")
    for table, rise_m, further in (("links", 8.5, 10**1.8), ("uav_links", 58.5, 10)):
        expected = {}
        for user, es, east_m, north_m, send_w in pairs:
            gain = (3e8 / 3.5e9 / (4 * math.pi * math.hypot(east_m, north_m, rise_m))) ** 2 / further
            if send_w * gain / 6.2946e-13 >= 10 and math.hypot(east_m, north_m) <= 300:
                expected[user, es] = send_w * gain / 6.2946e-13
        found = {(user, site): snr for _, user, site, snr, _ in rows(db, f"SELECT * FROM {table}")}
        assert found == pytest.approx(expected, rel=1e-4)
        assert 0 < len(found) < len(pairs)
    db.close()


@pytest.mark.slow
def test_the_commands_of_the_page_work(tmp_path):
    shutil.copy(DOCS / "examples" / "free_space.py", tmp_path)
    commands = re.findall(r"(?m)^    fusion (.*)", (DOCS / "radio.md").read_text())
    assert len(commands) >= 3
    for command in commands:
        done = fusion(*command.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr


def test_check_says_who_is_in_range_and_notes_what_has_no_effect():
    facts = fusion_json("check", "--set", "radio.model=path-loss", "--set", "radio.min_snr_db=30")
    assert facts["radio"]["reach_es"] < 0.5
    assert f"{facts['radio']['reach_es']:.0%} of the users in a cell" in " ".join(facts["notes"])
    [note] = build_world(load_scenario("quickstart", PATH_LOSS | {"radio.uav_height_m": 5000})).notes
    assert note.startswith("0% of the users in a cell are in range of a UAV")
    done = fusion("check", "--set", "radio.model=path-loss", "--set", "users.snr_db=3")
    assert "users.snr_db has no effect" in done.stderr
    assert re.search(r"\d+% of a cell's users reach its ES, and \d+% a UAV", done.stdout)
    assert "radio.uav_height_m has no effect" in fusion("check", "--set", "radio.uav_height_m=50").stderr


def test_the_shares_that_check_gives_are_those_of_a_round():
    world = build_world(load_scenario("table5", PATH_LOSS))
    users = world.advance().users
    reach_es = sum(user.home.id in user.task.snr for user in users) / len(users)
    reach_uav = sum(user.home.id in user.task.uav_snr for user in users) / len(users)
    assert (reach_es, reach_uav) == pytest.approx(world.radio.reach, abs=0.04)


def test_the_published_worth_of_tasks_follows_the_radio():
    low, high = (
        build_world(load_scenario("quickstart", PATH_LOSS | {"radio.uav_height_m": height_m})).task_worths
        for height_m in (100, 800)
    )
    assert sum(low) > sum(high)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("model", "pathloss", "should be drawn, path-loss, or your own as module:Class"),
        ("frequency_hz", 3.5, "frequency_hz = 3.5, but path-loss holds only from 0.5e9 to 100e9"),
        ("user_height_m", 1, "user_height_m = 1, but path-loss holds only from 1.5 to 22.5"),
        ("es_height_m", 1, "es_height_m = 1, but path-loss needs at least 1.5"),
        ("uav_height_m", 0, "uav_height_m = 0, but path-loss needs at least 1.5"),
        ("max_range_m", 0, "radio.max_range_m"),
    ],
)
def test_a_setting_outside_the_equations_is_refused(key, value, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("quickstart", PATH_LOSS | {f"radio.{key}": value})
