"""What is read from a store for the views, against plain recomputation."""

import json
from collections import Counter

import numpy as np
import pytest
from fusion_edge.runtime.checker.game import Game
from fusion_edge.runtime.checker.online import OnlineCheck
from fusion_edge.runtime.checker.records import RoundRows, Setting
from fusion_edge.runtime.watch import message_totals
from fusion_edge.runtime.watch.curves import Curves
from fusion_edge.runtime.watch.overview import thin
from fusion_edge.runtime.watch.round_view import read_round
from support.runs import play_in_memory, rows


@pytest.fixture(scope="module")
def played():
    return play_in_memory({"rounds": 2})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scheduler", ["pg-brd", "priced"])
def test_the_replayed_potential_climbs_to_its_closed_form(scheduler, seed):
    _, store = play_in_memory({"scheduling.scheduler": scheduler, "seed": seed})
    round_rows = RoundRows(store.db, 1)
    game = Game(Setting.read(store.db), round_rows)
    outcome = OnlineCheck(game, round_rows)
    j, i, benefit = (array[outcome.chosen] for array in (game.user, game.provider, game.benefit))
    if game.priced:
        delay_cost = (game.kappa[game.user] * game.compute_s(outcome.others))[outcome.chosen]
        expected = (benefit - delay_cost - game.compute_cost[outcome.chosen]).sum()
    else:
        weights = game.gamma[j] ** 2 / (game.kappa[j] * game.cycles[j])
        crowding = (outcome.load**2 / (2 * game.hz)).sum() + (game.gamma[j] ** 2 / (2 * game.hz[i])).sum()
        expected = (weights * (benefit - game.price[i])).sum() - crowding
    values = [value for _, value in read_round(store.db, 1).potential]
    assert values[0] == 0 and values[-1] == pytest.approx(expected, rel=1e-9, abs=0)
    assert (np.diff(values) > 0).all()


def test_a_round_under_way_shows_users_where_their_moves_put_them():
    _, store = play_in_memory({"scheduling.scheduler": "priced"})
    whole = read_round(store.db, 1)
    assert sum(es.used for es in whole.servers) and sum(uav.used for uav in whole.uavs)
    for table in ("assignments", "providers", "outcomes"):
        store.db.execute(f"DELETE FROM {table}")
    store.db.execute("UPDATE rounds SET figures = NULL")
    unknown = {"finished": False, "outcomes": [], "latencies_s": Curves(x=[], y={})}
    assert read_round(store.db, 1) == whole.model_copy(update=unknown)


def test_curves_end_at_the_rounds_totals_and_delays_are_shares_of_its_requests(played):
    db = played[1].db
    view = read_round(db, 2)
    query = "SELECT stage, total(delay_s), total(energy_j) FROM messages WHERE round = 2 GROUP BY stage"
    for stage, doi_s, ecoi_j in rows(db, query):
        assert (view.doi_s.y[stage][-1], view.ecoi_j.y[stage][-1]) == pytest.approx((doi_s, ecoi_j), abs=1e-4)
    for name, column in (("modelled", "delay_s"), ("measured", "measured_s")):
        query = f"SELECT 100 * avg({column} * 1000 <= ?) FROM messages WHERE round = 2 AND role = 'request'"
        shares = [rows(db, query, mark_ms)[0][0] for mark_ms in view.delays.x]
        assert view.delays.y[name] == pytest.approx(shares, abs=0.01)


def test_a_tally_in_any_instalments_counts_each_message_once_for_both_parties(played, monkeypatch):
    summary, store = played
    monkeypatch.setattr(message_totals, "_BATCH", 37)
    counted = message_totals.MessageTotals()
    for last_id in (0, 1, 1, 200, summary["messages"]):
        counted.catch_up(store.db, last_id, last_id if last_id > 200 else last_id // 2)
    assert counted.total().model_dump() == pytest.approx(
        {key: summary[key] for key in counted.total().model_dump()}
    )
    parties = Counter(
        name for pair in rows(store.db, "SELECT sender, receiver FROM messages") for name in pair
    )
    assert {row.actor: row.messages for row in counted.busiest(100)} == parties
    assert counted.busiest(1)[0].messages == max(parties.values())
    kinds = Counter(json.loads(body)["kind"] for (body,) in rows(store.db, "SELECT body FROM messages"))
    assert sum((Counter({row.kind: row.messages}) for row in counted.kinds()), Counter()) == kinds


@pytest.mark.parametrize("count", [0, 1, 30, 31, 1000])
def test_thinning_keeps_both_ends_and_repeats_nothing(count):
    kept = thin(range(count), 30)
    assert len(set(kept)) == min(count, 30) and kept == sorted(kept)
    assert kept[:1] + kept[-1:] == ([0, count - 1] if count else [])


def test_nonsense_that_a_device_reported_is_left_off_the_picture():
    db = play_in_memory()[1].db
    before = read_round(db, 1)
    listing = '{"listing": {"slots": 2}}'
    for row in (
        ("uav-1-1", "es-1", "{"),
        ("uav-1-1", "es-1", "{}"),
        ("es-1", "es-2", listing),
        ("uav-1-1", "x", listing),
    ):
        db.execute(
            "INSERT INTO messages (round, kind, sender, receiver, body) VALUES (1, 'on_station', ?, ?, ?)",
            row,
        )
    db.execute("INSERT INTO moves VALUES (1, 99, 123456, 'es-1', NULL, 1)")
    after = read_round(db, 1)
    assert (after.uavs, after.users, after.potential[-1][1]) == (
        before.uavs,
        before.users,
        before.potential[-1][1],
    )


def test_the_latency_curves_are_shares_of_each_classs_finished_tasks(played):
    db = played[1].db
    curves = read_round(db, 2).latencies_s
    query = """SELECT 100 * avg(latency_s <= ?) FROM outcomes JOIN users USING (round, user)
               WHERE round = 2 AND user_class = ?"""
    for name in ("human", "machine"):
        assert curves.y[name] == pytest.approx([rows(db, query, x, name)[0][0] for x in curves.x], abs=0.01)
        assert (curves.y[name][0], curves.y[name][-1]) == (0, 100)
