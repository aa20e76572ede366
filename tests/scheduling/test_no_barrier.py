"""Nobody is paced: a slow host delays only those who deal with it, and the world may change meanwhile."""

import pytest
from fusion_edge.actors.messages.market import Listing
from fusion_edge.actors.scheduling.cell import Cell
from fusion_edge.actors.steps import Arrivals, Audience, Service
from support.faults import monitored_run
from support.runs import play_in_memory, round_trips, rows

METHODS = ["fusion", "fusion-plus"]
BEGAN = "(SELECT min(start_s) FROM steps WHERE name = 'arrive')"


def cut_off(actor, after_ms, **changes):
    partition = {"actors": [actor], "stage": "scheduling", "after_ms": after_ms, "heal_after_s": 10}
    summary, store, _ = monitored_run({"network.partitions": [partition], **changes})
    assert summary["events"] == []
    return store.db


def last_move_s(db):
    return rows(db, f"SELECT max(at_s) - {BEGAN} FROM moves")[0][0]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("after_ms", [0, 15, 30])
def test_a_partitioned_auctioneer_delays_no_move(method, after_ms):
    calm = play_in_memory({"method": method})[1].db
    assert last_move_s(calm) > after_ms / 1000
    assert last_move_s(cut_off("auctioneer", after_ms, method=method)) == pytest.approx(
        last_move_s(calm), abs=0.1
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_others_settle_while_a_group_is_cut_off_and_its_users_join_them_later(method):
    db = cut_off("group-1", 0, method=method)
    query = f"""SELECT user_group, min(at_s) - {BEGAN} FROM moves JOIN users USING (round, user) GROUP BY 1"""
    first_s = dict(rows(db, query))
    assert first_s.pop("group-1") > 10
    assert len(first_s) == 4
    assert rows(db, f"SELECT * FROM moves WHERE at_s - {BEGAN} BETWEEN 1 AND 10") == []


@pytest.mark.parametrize("after_ms", [0, 12])
def test_only_users_who_want_a_cut_off_es_wait_for_it_and_not_their_whole_group(after_ms):
    """At 0 ms its directory is held up, and at 12 ms the joins that it is sent."""
    db = cut_off(
        "es-1", after_ms, **{"vehicles.count": 0, "es.slots": 20, "area.width_m": 300, "area.height_m": 300}
    )
    early = f"at_s - {BEGAN} < 1"
    asking = {user for (user,) in rows(db, f"SELECT user FROM messages WHERE receiver = 'es-1' AND {early}")}
    seated = {user for (user,) in rows(db, f"SELECT user FROM moves WHERE {early}")}
    offloaded = {user for (user,) in rows(db, "SELECT user FROM holders WHERE provider != 'es-1'")}
    assert bool(asking) == bool(after_ms)
    assert len(offloaded) > 30
    assert offloaded - asking <= seated


def test_a_round_of_the_quickstart_takes_at_most_30_round_trips():
    ahead, plain = round_trips({}), round_trips({"market.look_ahead": False})
    assert max(sum(steps.values()) for steps in ahead) <= 30
    assert max(steps["clear"] for steps in ahead) < max(steps["clear"] for steps in plain) / 2


@pytest.mark.parametrize("limit", [1, 3])
def test_a_plug_in_that_never_rests_moves_each_user_up_to_the_limit(limit):
    changes = {"scheduling.scheduler": "support.schedulers:Restless", "scheduling.max_passes": limit}
    summary, store = play_in_memory(changes | {"es.slots": 60})
    moves = [count for (count,) in rows(store.db, "SELECT count(*) FROM moves GROUP BY user")]
    assert moves == [limit] * summary["tasks"]
    assert (summary["converged"], summary["violations"]) == (False, [])


@pytest.mark.parametrize("method", METHODS)
def test_scheduling_goes_on_from_the_present_assignment_when_the_world_changes(method):
    seen = {}

    def meddle(run):
        group = run.scene.servers[0].group
        tasks = tuple(user.task for user in run.scene.users if user.home.group == group)
        leave = {
            group: Arrivals(tasks=(), left=tuple(task.user for task in tasks)),
            "es-2": Service(open=False),
        }
        run.interject(0.02, leave)
        run.interject(60, {group: Arrivals(tasks=tasks), "es-2": Service(open=True)})
        seen["away"] = {task.user for task in tasks}

    _, store, _ = monitored_run({"method": method}, meddle=meddle)
    _, (left_s,), (back_s,) = rows(store.db, "SELECT start_s FROM steps WHERE name = 'arrive' ORDER BY rowid")
    moves = "SELECT user, provider FROM moves WHERE at_s BETWEEN ? AND ?"
    before, between, after = (
        rows(store.db, moves, *span) for span in ((0, left_s), (left_s + 0.03, back_s), (back_s, 999))
    )
    assert before
    assert between
    assert all(user not in seen["away"] and provider != "es-2" for user, provider in between)
    assert seen["away"] & {user for user, _ in after}
    assert "es-2" in {provider for _, provider in after}
    stayed = {user for (user,) in rows(store.db, "SELECT user FROM holders")} - {user for user, _ in after}
    assert len(stayed) > 10


def test_a_group_that_comes_into_range_later_is_no_second_round_of_demand():
    def meddle(run):
        run.interject(0.02, {"es-1": Audience(groups=("group-1", "group-5"), tasks=None)})

    forecasts = "SELECT * FROM forecasts ORDER BY 1, 2"
    meddled, calm = (play_in_memory({"rounds": 2}, meddle=each)[1].db for each in (meddle, None))
    assert rows(meddled, forecasts) == rows(calm, forecasts)


def test_a_site_announces_a_uav_that_comes_on_station_late_and_tells_each_group_once():
    cell, listing = Cell(3), Listing(slots=2, compute_hz=1, cost_per_cycle=0, airborne=True)

    def told(sends):
        return [(group, list(directory.providers)) for group, directory in sends]

    assert told(cell.advertise(["g"])) == [("g", [])]
    assert told(cell.add("uav", listing)) == [("g", ["uav"])]
    assert told(cell.advertise(["g", "h"])) == [("h", ["uav"])]
