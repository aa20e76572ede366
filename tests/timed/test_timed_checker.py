"""Each fault that is put into the record of a real run, or into one of its actors, is found."""

import json
import re
import sqlite3
from itertools import pairwise

import pytest
from fusion_edge.actors.flights.airtime import Airtime
from fusion_edge.actors.flights.dispatcher import Dispatcher
from fusion_edge.actors.steps import Station
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.world.scene import Scene
from support.runs import rows
from support.timed import play_small

BUSY = {"es.slots": 1, "vehicles.drive_power_w": 500, "uavs.slot_cost": 0.2}


@pytest.fixture(scope="module")
def honest():
    summary, store = play_small(BUSY | {"rounds": 2})
    assert summary["violations"] == []
    return store.db


@pytest.fixture
def db(honest):
    honest.backup(copy := sqlite3.connect(":memory:"))
    copy.row_factory = sqlite3.Row
    yield copy
    copy.close()


def findings(db):
    return "\n".join(text for number in (1, 2) for text in Checker(db).check(number).violations)


def test_the_record_as_it_is_has_no_fault(db):
    assert findings(db) == ""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE vehicles SET speed_mps = speed_mps / 3", "drove faster than it can"),
        (
            "UPDATE whereabouts SET x_m = x_m + 1 WHERE round = 2",
            "did not begin the round where it had ended",
        ),
        ("DELETE FROM legs WHERE round = 1", "did not begin the round where it had ended"),
        ("UPDATE legs SET origin = destination", "jumped from one place to another"),
        ("UPDATE flights SET arrival_s = arrival_s - 1", "flew faster than it can"),
        ("UPDATE flights SET landing_s = landing_s - 1", "flew faster than it can"),
        ("UPDATE flights SET landing_s = 3601", "flew at a time at which it could not"),
        ("INSERT INTO flights SELECT * FROM flights", "flew at a time at which it could not"),
        ("UPDATE flights SET to_x_m = to_x_m + 1", "landed where its vehicle was not"),
        ("UPDATE airframes SET kerb_m = 0", "flew beyond its range"),
        ("UPDATE flights SET flight_j = flight_j - 1", "exactly the energy of its flight"),
        ("UPDATE flights SET computing_j = 0", "exactly the energy of its tasks"),
        (
            "UPDATE run SET value = json_set(value, '$.uavs.battery_wh', 20) WHERE key = 'scenario'",
            "below zero",
        ),
        ("UPDATE flights SET after_j = after_j + 1", "does not balance"),
        ("UPDATE batteries SET start_j = start_j - 1 WHERE round = 2", "does not balance"),
        ("UPDATE batteries SET end_j = end_j - 1 WHERE round = 2", "does not balance"),
        ("UPDATE flights SET departure_s = arrival_s", "without being on station there"),
        (
            "UPDATE providers SET slots = slots - 1 WHERE provider LIKE 'uav%'",
            "does not serve with all its slots",
        ),
        ("UPDATE users SET x_m = x_m + 2000", "is too far from"),
        ("DELETE FROM uav_links", "range"),
        ("UPDATE users SET x_m = x_m + 2000 WHERE timeslot = 3", "in timeslot 4, user .* moved faster"),
        ("UPDATE users SET x_m = x_m + 2000 WHERE round = 2", "in timeslot 1, user .* moved faster"),
        ("UPDATE contracts SET paid = paid + 0.01", "did not pay for exactly what was delivered"),
        ("UPDATE contracts SET delivered = delivered - 1", "did not pay for exactly what was delivered"),
        ("UPDATE routes SET received = received - 0.01", "received .* for delivering"),
        ("UPDATE routes SET trip_cost = trip_cost + 0.01", "is on record with a trip cost"),
        (
            "UPDATE bids SET first_timeslot = first_timeslot + 1 WHERE first_timeslot < last_timeslot",
            "another window",
        ),
        ("UPDATE bids SET first_timeslot = 6, last_timeslot = 6", "a contract that it did not bid for"),
        ("UPDATE forecasts SET tasks = tasks + 1", "timeslots do not add up"),
        ("UPDATE flights SET missed_for = 'away'", "promised for more than its battery could deliver"),
        ("DELETE FROM flights", "sent fewer UAVs to"),
    ],
)
def test_a_changed_record_is_found_out(db, change, words):
    assert db.execute(change).rowcount
    assert re.search(words, findings(db))


def change_a_track(db, change):
    [(row, text)] = rows(db, "SELECT rowid, track FROM legs ORDER BY json_array_length(track) DESC LIMIT 1")
    change(track := json.loads(text))
    db.execute("UPDATE legs SET track = ? WHERE rowid = ?", (json.dumps(track), row))


def cut_a_corner(track):
    del track[1:-1]


def rush_one_street(track):
    track[1][0] = track[0][0] + 0.01


def end_too_late(track):
    track[-1][0] = 3601


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (cut_a_corner, "left the road"),
        (rush_one_street, "drove faster than it may"),
        (end_too_late, "drove at a time at which it could not"),
        (list.pop, "jumped from one place to another"),
    ],
)
def test_a_changed_drive_is_found_out(db, change, words):
    change_a_track(db, change)
    assert words in findings(db)


def test_a_drive_against_a_one_way_street_is_found_out(db):
    def there_and_back(track):
        """Once more along its first piece of a one-way street."""
        pieces = [[old[1:], new[1:]] for old, new in pairwise(track)]
        row = next(row for row, own in enumerate(pieces) if own in one_way or own[::-1] in one_way)
        track[row + 2 : row + 2] = [track[row], track[row + 1]]

    shapes = rows(db, "SELECT shape FROM streets WHERE 0 IN (forward_mps, backward_mps)")
    one_way = [list(piece) for (text,) in shapes for piece in pairwise(json.loads(text))]
    change_a_track(db, there_and_back)
    assert "went the wrong way along a one-way street" in findings(db)


def violations(changes=None):
    return "\n".join(play_small(BUSY | (changes or {}))[0]["violations"])


def test_a_vehicle_that_sends_more_uavs_than_are_paid_for_is_found_out(monkeypatch):
    give = Dispatcher._give

    def with_all(dispatcher, orders):
        return give(dispatcher, [orders[0].model_copy(update={"uavs": dispatcher._profile.uavs})])

    monkeypatch.setattr(Dispatcher, "_give", with_all)
    assert "sent more UAVs to" in violations({"vehicles.uavs": 12})


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "parked"])
def test_promising_more_than_a_battery_holds_is_found_out(monkeypatch, method):
    need_j = Airtime.need_j
    monkeypatch.setattr(Airtime, "need_j", lambda *given: need_j(*given) / 3)
    assert "promised for more than its battery could deliver" in violations({"method": method})


def test_a_uav_that_serves_before_and_after_its_flight_is_found_out(monkeypatch):
    def always_there(scene):
        return dict.fromkeys(("uav-1-1", "uav-2-1"), Station(site="vehicle-1"))

    monkeypatch.setattr(Scene, "on_station", always_there)
    assert "uav-1-1 serves at vehicle-1 without being on station" in violations({"method": "parked"})


@pytest.mark.slow
@pytest.mark.parametrize("radio", ["drawn", "path-loss"])
def test_the_ceiling_is_the_same_under_every_method_and_none_passes_it(radio):
    changes = BUSY | {"radio.model": radio, "time.timeslots": 3, "uavs.battery_wh": 200}
    summaries = [play_small(changes | {"method": method})[0] for method in METHODS]
    [ceiling] = {summary["ceiling"] for summary in summaries}
    assert all(summary["violations"] == [] for summary in summaries)
    assert 0.6 * ceiling < max(summary["welfare"] for summary in summaries) <= ceiling
