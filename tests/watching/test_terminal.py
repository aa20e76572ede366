"""`fusion watch` on a run folder."""

import json
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress

import pytest
import typer
from fusion_edge.configs import load_scenario
from fusion_edge.configs.errors import InputError
from fusion_edge.runtime import run
from fusion_edge.runtime.cli.watch import watch
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import resume_run
from fusion_edge.runtime.watch import replay
from fusion_edge.runtime.watch.folder_source import FolderSource
from fusion_edge.runtime.watch.selection import Selection
from support.runs import fusion, rows
from support.watching import started
from typer.testing import CliRunner

BODY = 13
app = typer.Typer()
app.command()(watch)


def watched(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def recorded(folder, condition="1"):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return rows(db, f"SELECT * FROM messages WHERE {condition} ORDER BY id")


def as_rows(json_lines):
    return [tuple(json.loads(line).values()) for line in json_lines.splitlines()]


def parsed(messages):
    return [(*row[:BODY], json.loads(row[BODY]), *row[BODY + 1 :]) for row in messages]


@pytest.mark.parametrize(
    ("options", "condition"),
    [
        (["--messages"], "1"),
        (["--actor", "es-2"], "sender = 'es-2' OR receiver = 'es-2'"),
        (["--kind", "bid", "--round", "2"], "kind = 'bid' AND round = 2"),
    ],
)
def test_filters_pick_the_messages_that_sql_does(finished, options, condition):
    expected = recorded(finished, condition)
    assert expected and as_rows(watched(finished, "--json", *options)) == parsed(expected)
    assert [line[line.index("{") :] for line in watched(finished, *options).splitlines()] == [
        row[BODY] for row in expected
    ]


def test_late_and_stalled_watchers_get_everything_and_change_nothing(tmp_path):
    scenario, folder, late = load_scenario("quickstart", {"rounds": 4}), tmp_path / "run", []
    unwatched = run(scenario, engine="local", out=tmp_path / "alone")
    # Nobody reads the follower's pipe until the run has ended, and the reader never ends its transaction.
    with started("watch", folder, "--wait", "--messages", "--json") as follower, ExitStack() as stack:
        assert follower.stderr.readline() == "waiting for a run\n"

        def join(text):
            if text == "round 3 of 4: scheduling":
                late.append(FolderSource(folder))
                now = late[0].overview()
                assert (now.state, now.round, now.stage) == ("running", 3, "scheduling")
                assert (
                    now.total.messages == len(recorded(folder)) and 0 < now.publishes < unwatched["publishes"]
                )
                stack.enter_context(late[0].reading()).get("scenario")

        summary = run(scenario, engine="local", out=folder, progress=join)
        followed, final = as_rows(follower.stdout.read()), parsed(recorded(folder))
        assert len(followed) == len(final) and follower.wait() == 0
        # A message that is shown before its round has ended lacks the measured figures.
        assert all(
            row in (whole, (*whole[: BODY + 1], None, None, *whole[BODY + 3 :]))
            for row, whole in zip(followed, final, strict=True)
        )
    assert summary | {"out": None} == unwatched | {"out": None}
    assert recorded(folder) == recorded(tmp_path / "alone")
    assert late[0].overview().total.messages == summary["messages"]


def test_a_watcher_that_outlasts_a_resume_counts_the_repeated_round_once(tmp_path):
    def interrupt(text):
        if text == "round 2 of 2: scheduling":
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        run(load_scenario("quickstart", {"rounds": 2}), engine="local", out=tmp_path, progress=interrupt)
    source = FolderSource(tmp_path)
    assert source.overview().state == "stopped" and source.news(Selection())
    summary = resume_run(tmp_path, EngineOptions, lambda text: None)
    now = source.overview()
    assert (now.state, now.total.messages, now.publishes) == (
        "finished",
        summary["messages"],
        summary["publishes"],
    )
    assert [tuple(row.values()) for row in source.news(Selection())] == recorded(tmp_path, "round = 2")


def test_a_replay_passes_through_every_stage_and_ends_on_the_totals(finished, monkeypatch):
    clock_s = [0.0]
    monkeypatch.setattr(replay, "monotonic", lambda: clock_s[0])
    source, seen = replay.Replay(finished, speed=2), []
    while (now := source.overview()).state == "running":
        seen.append((now.total.messages, now.round, now.stage))
        # The wait for the dead UAV is long and empty.
        clock_s[0] += 0.1 if (now.round, now.stage) != (3, "scheduling") else 2
    assert seen == sorted(seen) and seen[0][0] == 0
    assert {place[1:] for place in seen} == {(n, s) for n in (1, 2, 3) for s in ("market", "scheduling")}
    whole = FolderSource(finished).overview()
    assert now.total.model_dump() == pytest.approx(whole.total.model_dump())
    assert (now.publishes, now.hosts, now.outcome) == (whole.publishes, whole.hosts, whole.outcome)


def test_names_cannot_steer_the_terminal(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "run")
    with closing(sqlite3.connect(folder / "run.db")) as db, db:
        db.execute("UPDATE messages SET sender = ? WHERE sender = 'auctioneer'", ("[red]\x1b[2J",))
        db.execute("INSERT INTO events VALUES (3, ?, 'fell silent')", ("[red]\x1b[2J",))
    for text in (watched(folder), watched(folder, "--messages")):
        assert "[red]\\x1b[2J" in text and "\x1b" not in text


def test_without_a_folder_the_newest_run_is_watched(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="no run under runs"):
        watched()
    shutil.copytree(finished, tmp_path / "runs" / "20250102-000000-aaaa")
    (tmp_path / "runs" / "20250101-000000-ffff").mkdir()
    (tmp_path / "runs" / "20250101-000000-ffff" / "run.db").touch()
    assert "round 3 of 3: finished" in watched()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--actor", "es1"], "no actor 'es1'.*es-1"),
        (["--kind", "bids"], "one of ask, bid,"),
        (["--round", "4"], "no round 4"),
        (["--replay", "0"], "above 0"),
        (["--replay", "nan"], "above 0"),
        (["--listen", "8080"], "needs --web"),
        (["--web", "--json"], "terminal's options"),
        (["--broker", "mqtt://127.0.0.1:1"], "one of a run folder"),
    ],
)
def test_bad_options_are_named(finished, options, cause):
    with pytest.raises(InputError, match=cause):
        watched(finished, *options)


@pytest.mark.parametrize("damage", [lambda data: b"not a database", lambda data: data[: len(data) // 2]])
def test_a_damaged_store_is_refused_in_words(finished, tmp_path, damage):
    (tmp_path / "run.db").write_bytes(damage((finished / "run.db").read_bytes()))
    with pytest.raises(InputError, match=r"run\.db cannot be read"):
        watched(tmp_path, "--wait")


def test_a_missing_folder_exits_with_2_and_a_closed_pipe_quietly(finished, tmp_path):
    done = fusion("watch", tmp_path / "nowhere")
    assert done.returncode == 2 and "is not a run folder" in done.stderr and "Traceback" not in done.stderr
    with started("watch", finished, "--messages") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == ""
