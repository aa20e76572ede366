"""The folders that release 0.1.0 wrote can still be used for all that they were good for."""

import gzip
import json
import re
import shutil
import sqlite3
import ssl
from contextlib import closing, contextmanager

import paho.mqtt.client as mqtt
import pytest
from promises.interface import output_of
from promises.stored import STORED, free_port, keys_of, mosquitto, read_csv
from support import runs
from support.fleet import running
from support.in_process import fusion, fusion_json
from support.processes import wait_until
from support.runs import FUSION, rows

RELEASED = json.loads((STORED / "interface.json").read_text())


def read_json(path):
    return json.loads(path.read_text())


def test_a_comparison_goes_on_with_more_trials(tmp_path):
    old = STORED / "comparison"
    folder = shutil.copytree(old, tmp_path / "comparison")
    options = ("--methods", "fusion,fusion-plus", "--sweep", "vehicles.count=1,2", "--workers", 1)
    summary = fusion_json("compare", STORED / "scenario.toml", *options, "--trials", 3, "--out", folder)

    assert (summary["trials"], summary["violations"]) == (3, [])
    assert summary == read_json(folder / "summary.json")
    assert keys_of(read_json(old / "summary.json")) - keys_of(summary) == set()
    for name, key in (("trials.csv", "seed"), ("summary.csv", "measure")):
        before, after = read_csv(old / name), read_csv(folder / name)
        assert before[0].keys() - after[0].keys() == set()
        was, now = ({(row["point"], row["method"], row[key]) for row in table} for table in (before, after))
        assert was - now == set()
    assert sorted(row["seed"] for row in read_csv(folder / "trials.csv")) == sorted(["1", "2", "3"] * 4)


def test_an_audit_can_be_played_again_from_its_scenario(tmp_path):
    old = read_json(STORED / "audit" / "audit.json")
    options = ("--markets", old["markets"], "--grid", old["grid"], "--out", tmp_path / "audit")
    new = fusion_json("audit", STORED / "audit" / "scenario.toml", *options)

    assert new == read_json(tmp_path / "audit" / "audit.json")
    assert keys_of(old) - keys_of(new) == set()
    for key in ("method", "auction", "seed", "markets", "grid"):
        assert new[key] == old[key]


class OldFleet:
    """A copy of the deploy folder, with the modes that git drops and a port that is free."""

    def __init__(self, folder):
        shutil.copytree(STORED / "deploy", folder)
        self.file, self.path, self.port = folder / "fleet.toml", folder / "fleet.deploy", free_port()
        self.broker, self.device = self.path / "broker", self.path / "devices" / "pi-1"
        for path in (self.file, self.broker / "mosquitto.conf", self.device / "node.json"):
            text, count = re.subn(r"(?<=\s)28883\b", str(self.port), path.read_text())
            assert count == 1
            path.write_text(text)
        for path in (self.path, *self.path.rglob("*")):
            path.chmod(0o700 if path.is_dir() else 0o600)
        self.secrets = read_json(self.path / "secrets.json")

    @contextmanager
    def serving(self, device):
        """Its broker and an agent. Gives the agent's presence, as heard with the operator's old login."""
        heard = []
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.tls_set_context(ssl.create_default_context(cadata=self.secrets["authority"]))
        client.username_pw_set("operator", self.secrets["passwords"]["operator"])
        client.on_connect = lambda *_: client.subscribe("fusion/fleet/pi-1/conductor")
        client.on_message = lambda _client, _data, message: heard.append(message.payload)
        with mosquitto(self.broker, self.port), running([FUSION, "node", device]) as agent:
            client.connect("127.0.0.1", self.port)
            client.loop_start()
            try:
                wait_until(lambda: heard or agent.poll() is not None, 60)
                assert heard, "the agent ended"
                yield json.loads(heard[0])
            finally:
                client.disconnect()
                client.loop_stop()


@pytest.fixture
def fleet(tmp_path):
    return OldFleet(tmp_path / "deploy")


@pytest.mark.slow
def test_a_deploy_folder_serves_a_broker_an_agent_and_a_run_as_it_stands(fleet, tmp_path):
    with fleet.serving(fleet.device) as presence:
        assert presence["state"] == "up"
        assert presence["release"]
        assert presence["bundle"] == read_json(fleet.device / "node.json")["bundle"]
        options = ("--fleet", fleet.file, "--placement", "packed", "--out", tmp_path / "run")
        summary = runs.fusion_json("run", STORED / "scenario.toml", *options)

    assert (summary["rounds"], summary["failed"], summary["events"], summary["violations"]) == (2, 0, [], [])
    with closing(sqlite3.connect(tmp_path / "run" / "run.db")) as db:
        assert rows(db, "SELECT id FROM actors WHERE host = 'pi-1' ORDER BY id") == [("es-1",), ("group-1",)]
        assert rows(db, "SELECT count(DISTINCT round) FROM messages WHERE sender = 'es-1'") == [(2,)]


def test_a_deploy_keeps_every_password_and_the_authority(fleet, tmp_path):
    old_device = shutil.copytree(fleet.device, tmp_path / "old-device")
    output_of("deploy", fleet.file, "--write-only")

    secrets = read_json(fleet.path / "secrets.json")
    for key in ("authority", "authority_key"):
        assert secrets[key] == fleet.secrets[key]
    assert secrets["passwords"].items() >= fleet.secrets["passwords"].items()
    assert (fleet.broker / "authority.crt").read_text() == fleet.secrets["authority"]
    old, new = read_json(old_device / "node.json"), read_json(fleet.device / "node.json")
    for key in ("name", "password", "host", "port", "authority"):
        assert new[key] == old[key]
    assert list(fleet.device.glob("*.whl"))
    # The broker's new files admit a device that has not been given its new bundle yet.
    with fleet.serving(old_device) as presence:
        assert (presence["state"], presence["bundle"]) == ("up", old["bundle"])


class OldRun:
    """A copy of an interrupted run, and the rows that it holds, which are read from another copy."""

    def __init__(self, method, parent):
        self.method = method
        self.folder, spare = self._unpack(parent / "run"), self._unpack(parent / "spare")
        self.messages, self.contracts, self.assignments, self.moves = (
            table(spare, name) for name in ("messages", "contracts", "assignments", "moves")
        )

    def _unpack(self, folder):
        shutil.copytree(STORED / f"interrupted-{self.method}", folder)
        for packed in list(folder.glob("*.gz")):
            packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
            packed.unlink()
        return folder


def table(folder, name):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        db.row_factory = sqlite3.Row
        return [dict(row) for row in db.execute(f"SELECT * FROM {name}")]


def assert_same_rows(new, old):
    """In any order, and whatever columns the new ones have gained."""
    assert old
    assert sorted(([row[name] for name in old[0]] for row in new), key=repr) == sorted(
        (list(row.values()) for row in old), key=repr
    )


def assert_reported(folder, messages, contracts, assignments):
    assert (folder / "report.html").stat().st_size > 0
    for name, stored, columns in (
        ("messages.csv", messages, ("id", "round", "kind", "sender", "receiver", "bytes", "body")),
        ("contracts.csv", contracts, ("round", "es", "vehicle", "tasks", "price")),
        ("assignments.csv", assignments, ("round", "user", "state")),
    ):
        written = read_csv(folder / name)
        assert set(RELEASED["csv_columns"][name]) - written[0].keys() == set()
        assert_same_rows(written, [{column: str(row[column]) for column in columns} for row in stored])


@pytest.fixture(params=["fusion", "fusion-plus"])
def run(request, tmp_path):
    return OldRun(request.param, tmp_path)


def test_an_interrupted_run_can_be_watched(run):
    overview = fusion_json("watch", run.folder, "--once")
    assert (overview["state"], overview["method"]) == ("stopped", run.method)
    assert (overview["round"], overview["rounds"], overview["stage"]) == (2, 3, "scheduling")
    assert overview["total"]["messages"] == len(run.messages)
    for total, column in (("bytes", "bytes"), ("doi_s", "delay_s"), ("ecoi_j", "energy_j")):
        assert overview["total"][total] == pytest.approx(sum(row[column] or 0 for row in run.messages))

    lines = output_of("watch", run.folder, "--once", "--messages", "--json").splitlines()
    assert_same_rows(
        map(json.loads, lines), [row | {"body": json.loads(row["body"])} for row in run.messages]
    )
    assert len(output_of("watch", run.folder, "--messages").splitlines()) >= len(run.messages)


def test_an_interrupted_run_can_be_reported_elsewhere_and_stays_untouched(run, tmp_path):
    def contents():
        # run.db-shm is SQLite's index of the log. It holds no data, and any reader builds it anew.
        return {path.name: path.read_bytes() for path in run.folder.iterdir() if path.name != "run.db-shm"}

    before = contents()
    output_of("report", run.folder, "--csv", "--out", tmp_path / "report")
    assert_reported(tmp_path / "report", run.messages, run.contracts, run.assignments)
    assert contents() == before


@pytest.mark.slow
def test_an_interrupted_run_can_be_reported_resumed_and_reported_again(run):
    output_of("report", run.folder, "--csv")
    assert_reported(run.folder, run.messages, run.contracts, run.assignments)

    # The `fusion` run was on Ray. It goes on in memory, which spares starting one.
    options = ("--engine", "local") if run.method == "fusion" else ()
    summary = fusion_json("run", "--resume", run.folder, *options)
    assert (summary["method"], summary["rounds"], summary["violations"]) == (run.method, 3, [])
    assert summary["engine"] == "local"
    assert summary == read_json(run.folder / "summary.json")
    assert set(RELEASED["summary_keys"]) - keys_of(summary) == set()

    now = {name: table(run.folder, name) for name in ("messages", "contracts", "assignments", "moves")}
    for name, new in now.items():
        assert_same_rows(*([row for row in each if row["round"] == 1] for each in (new, getattr(run, name))))
    if run.method == "fusion-plus":
        assert any(move["displaced"] for move in now["moves"] if move["round"] == 1)
    assert {row["round"] for row in now["assignments"]} == {1, 2, 3}
    totals = [summary[key] for key in ("messages", "contracts", "tasks")]
    assert totals == [len(now[name]) for name in ("messages", "contracts", "assignments")]
    # Nothing is left of the round that broke off: each vehicle asks once, and each contract is settled.
    asks = [(row["round"], row["sender"]) for row in now["messages"] if row["kind"] == "ask"]
    assert sorted(asks) == [(number, "vehicle-1") for number in (1, 2, 3)]
    assert all(contract["paid"] is not None for contract in now["contracts"])

    output_of("report", run.folder, "--csv")
    assert_reported(run.folder, now["messages"], now["contracts"], now["assignments"])


@pytest.mark.slow
def test_an_old_run_gets_outcomes_and_says_what_it_never_measured(run, tmp_path):
    def outcomes():
        output_of("report", run.folder, "--csv", "--rounds", 1, "--out", tmp_path / "tables")
        return read_csv(tmp_path / "tables" / "outcomes.csv")

    before = outcomes()
    assert [row["user"] for row in before] == [str(row["user"]) for row in run.assignments]
    # What a user paid for a slot that it took from another was not kept.
    assert any(row["paid"] == "" for row in before) == (run.method == "fusion-plus")
    assert "timed no notices" in fusion_json("watch", run.folder, "--once")["events"][0]

    summary = fusion_json("run", "--resume", run.folder, "--engine", "local")
    notices = sum(row["round"] == 1 and row["role"] == "notice" for row in run.messages)
    assert summary["interactions"] - summary["interactions_measured"] == notices > 0
    assert outcomes() == before


def test_an_old_run_that_is_refused_keeps_its_format(run):
    assert fusion("run", "--resume", run.folder, "--engine", "ray", "--broker", "http://x").returncode == 2
    with closing(sqlite3.connect(run.folder / "run.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        assert db.execute("SELECT count(*) FROM messages").fetchone() == (len(run.messages),)
