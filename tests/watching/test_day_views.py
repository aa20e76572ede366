"""What is read from the store of a run with time: pictures, totals, tables, bulletins and the report."""

import csv
import json
import re
import zlib
from base64 import b64decode
from collections import Counter
from contextlib import closing

import pytest
from fusion_edge.runtime.cli.report import report
from fusion_edge.runtime.rounds.events import Committing, RunStatus
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.watch import feed, replay
from fusion_edge.runtime.watch.broker_source import BrokerSource
from fusion_edge.runtime.watch.dashboard import headline
from fusion_edge.runtime.watch.folder_source import FolderSource
from fusion_edge.runtime.watch.report import html, messages
from fusion_edge.runtime.watch.round_view import read_round
from fusion_edge.runtime.watch.web import build_app
from support.in_process import fusion
from support.runs import play_in_memory, rows
from support.watching import SMALL_CITY, ask, metric


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def embedded_rounds(folder):
    """The view of each round, its count of messages, and those that the report has, by column."""
    text = (folder / "report.html").read_text()
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])
    for parts in data["rounds"].values():
        view, sent = (json.loads(zlib.decompress(b64decode(part))) for part in parts)
        yield view, sent["count"], dict(zip(data["columns"], sent["columns"], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "parked", "fixed", "pur-online"])
def test_each_timeslots_picture_has_the_checkers_figures(method):
    summary, store = play_in_memory(SMALL_CITY | {"method": method}, "city")
    views = {number: read_round(store.db, number).timed for number in (1, 2)}
    for number, timeslot, text in rows(store.db, "SELECT round, timeslot, figures FROM timeslots"):
        own, figures = views[number].timeslots[timeslot - 1], json.loads(text)
        on_uavs = sum(used for *_, used in own.uavs)
        assert len(own.users) == sum(own.demand_tasks) == figures["tasks"]
        assert (
            sum(seen.provider >= 0 for seen in own.users) == sum(own.used) + on_uavs == figures["offloaded"]
        )
        assert sum(seen.handed_over_from >= 0 for seen in own.users) == own.handovers == figures["handovers"]
        assert sum(slots for _, _, slots, _ in own.uavs) == figures["uav_slots"]
        assert on_uavs == figures["offloaded_to_uavs"]
    flown = [
        own for view in views.values() for track in view.tracks for uav in track.uavs for own in uav.flights
    ]
    assert len(flown) == summary["flights"] > 0


def test_a_round_under_way_has_its_ended_timeslots_and_nearly_the_final_charges():
    seen = []
    _, store = play_in_memory(
        SMALL_CITY | {"rounds": 1}, "city", meddle=lambda run: seen.append(read_round(run._store.db, 1))
    )
    whole = read_round(store.db, 1).timed
    assert [view.timed.timeslots for view in seen] == [whole.timeslots[:done] for done in range(6)]

    def charges(view):
        uavs = (uav for track in view.tracks for uav in track.uavs)
        return [share for uav in uavs for flight in uav.flights for share in flight.charges]

    assert charges(whole) and charges(seen[0].timed) == pytest.approx(charges(whole), abs=0.005)


def test_outcomes_count_each_task_of_each_timeslot(day):
    query = """SELECT user_class, state, count(*), sum(missed) FROM outcomes
               JOIN users USING (round, timeslot, user) JOIN assignments USING (round, timeslot, user)
               WHERE round = 2 GROUP BY 1, 2"""
    groups = FolderSource(day).round(2).outcomes
    assert sorted((own.user_class, own.state, own.tasks, own.missed) for own in groups) == ask(day, query)


def test_the_terminal_and_the_metrics_have_handovers_and_flights(day, finished):
    summary = summary_of(day)
    text = build_app(FolderSource(day), None).test_client().get("/metrics").text
    assert metric(text, "fusion_handovers_total") == summary["handovers"] > 0
    assert metric(text, "fusion_flights_total") == summary["flights"]
    assert (
        f"Handovers: {summary['handovers']:,}, and flights: {summary['flights']},"
        in fusion("watch", day).stdout
    )
    lines = fusion("watch", day, "--kind", "on_station", "--json").stdout.splitlines()
    stored = ask(day, "SELECT timeslot FROM messages WHERE kind = 'on_station'")
    assert [(json.loads(line)["timeslot"],) for line in lines] == stored
    assert "day" not in FolderSource(finished).overview().model_dump()


def test_a_replay_passes_through_each_timeslot_and_shows_no_round_early(day, monkeypatch):
    now_s = 0.0
    monkeypatch.setattr(replay, "monotonic", lambda: now_s)
    source, begun_s, passes = replay.Replay(day, 1), 0.0, []
    for name, took_s in ask(day, "SELECT name, end_s - start_s FROM steps ORDER BY rowid"):
        now_s, begun_s = begun_s + 0.99 * took_s, begun_s + took_s
        if name == "pass":
            overview = source.overview()
            passes.append((headline(overview), len(overview.day.balances)))
    assert passes == [
        (f"round {number} of 2: scheduling, timeslot {timeslot} of 6", 6 * (number - 1))
        for number in (1, 2)
        for timeslot in range(1, 7)
    ]


def test_the_tables_have_one_row_for_each_task_flight_and_timeslot(day, finished, tmp_path):
    report(day, csv=True, out=tmp_path)
    summary = summary_of(day)
    query = """SELECT round, timeslot, user, x_m, coalesce(provider, ''), latency_s FROM users
               JOIN assignments USING (round, timeslot, user) JOIN outcomes USING (round, timeslot, user)
               ORDER BY 1, 2, 3"""
    assignments, outcomes = table(tmp_path / "assignments.csv"), table(tmp_path / "outcomes.csv")
    assert [
        (
            int(a["round"]),
            int(o["timeslot"]),
            int(a["user"]),
            float(a["x_m"]),
            o["provider"],
            float(o["latency_s"]),
        )
        for a, o in zip(assignments, outcomes, strict=True)
    ] == ask(day, query)
    assert all(bool(row["site"]) == bool(row["provider"]) for row in assignments)
    assert list(assignments[0])[-1] == list(outcomes[0])[-1] == "timeslot"
    windows = [
        (int(row["first_timeslot"]), int(row["last_timeslot"])) for row in table(tmp_path / "contracts.csv")
    ]
    assert Counter(windows) == Counter(ask(day, "SELECT first_timeslot, last_timeslot FROM contracts"))
    assert sum(bool(row["take_off_s"]) for row in table(tmp_path / "flights.csv")) == summary["flights"]
    timeslots = table(tmp_path / "timeslots.csv")
    assert [row["time"][11:] for row in timeslots[5:7]] == ["08:50:00", "09:00:00"]
    for name in ("tasks", "offloaded", "handovers"):
        assert sum(int(row[name]) for row in timeslots) == summary[name]
    [(forecast,)] = ask(day, "SELECT sum(tasks) FROM forecasts")
    assert sum(float(row["forecast_tasks"]) for row in timeslots) == pytest.approx(forecast, abs=0.1)

    report(finished, csv=True, out=tmp_path / "snapshot")
    assert len(list((tmp_path / "snapshot").glob("*.csv"))) == 4


def test_a_small_report_has_every_message(day):
    kinds = [kind for _, _, columns in embedded_rounds(day) for kind in columns["kind"]]
    assert [(kind,) for kind in kinds] == ask(day, "SELECT kind FROM messages")


def test_a_full_report_keeps_every_picture_and_the_first_messages_of_each_timeslot(
    day, tmp_path, monkeypatch
):
    monkeypatch.setattr(html, "MAX_BYTES", 20_000)
    monkeypatch.setattr(messages, "MAX_TIMED_BODY_BYTES", 400)
    report(day, out=tmp_path)
    rounds = list(embedded_rounds(tmp_path))
    assert [view for view, *_ in rounds] == [view for view, *_ in embedded_rounds(day)]
    for view, count, columns in rounds:
        assert 0 < len(columns["body"]) < count / 2 and "" in columns["body"]
        for timeslot in (None, *range(1, 7)):
            kept = [
                body
                for body, own in zip(columns["body"], columns["timeslot"], strict=True)
                if own == timeslot
            ]
            query = (
                "SELECT iif(bytes > 400, '', body) FROM messages WHERE round = ? AND timeslot IS ? LIMIT ?"
            )
            assert kept and kept == [body for (body,) in ask(day, query, view["round"], timeslot, len(kept))]


def test_a_run_too_long_for_its_report_has_its_first_rounds(day, tmp_path, monkeypatch):
    monkeypatch.setattr(html, "MAX_TIMED_VIEW_BYTES", 1)
    report(day, out=tmp_path)
    assert [view["round"] for view, *_ in embedded_rounds(tmp_path)] == [1]


def test_a_bulletin_comes_in_bounded_packets_with_fewer_users_and_the_same_counts(day, monkeypatch):
    monkeypatch.setattr(feed, "_SIGHTINGS", 100)
    source, sizes, store = BrokerSource(), [], Store.open(day)

    def publish(topic, payload):
        sizes.append(len(payload))
        source.hear(topic, payload)

    with closing(store.db):
        feed.Feed(store, publish, Counter(), 4096)(Committing(RunStatus(2, "", [], {}), 1e9))
    assert len(sizes) > 1 and max(sizes) <= 4096
    heard, whole = source.round(2).timed, FolderSource(day).round(2).timed
    assert heard.one_user_in > 1 and heard.tracks == whole.tracks
    for part, own in zip(heard.timeslots, whole.timeslots, strict=True):
        assert part.users == [seen for seen in own.users if seen.user % heard.one_user_in == 0]
        assert (part.handovers, part.used, part.uavs) == (own.handovers, own.used, own.uavs)
    assert source.overview().day == FolderSource(day).overview().day
