"""The deployment page, followed on five machines: a broker, two devices behind sshd, and two Ray nodes."""

import json
import re
import sqlite3
import time
import tomllib
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest
from fusion_edge.runtime.engines.fleet.folder import FleetFolder
from support.deployed_bed import deployed_bed
from support.deployment_page import from_page
from support.processes import wait_until
from support.runs import play_in_memory, rows

pytestmark = pytest.mark.slow

CONTRACTS = "SELECT round, es, vehicle, stop, tasks, round(price, 6) FROM contracts ORDER BY 1, 2"
FAULTS = [
    (fault, stage) for fault in ("broker", "link", "device", "ray") for stage in ("market", "scheduling")
]
STORMY_ROUNDS = len(FAULTS) + 4
"""A fault that misses its moment waits for the next round."""


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    fleet = tomllib.loads(from_page('"broker.lan"') + "\n" + from_page("[[pins]]"))
    machines = ["head", "depot", "broker", "pi-1", "pi-2"]
    with deployed_bed(tmp_path_factory.mktemp("bed"), machines, machines[1:], fleet) as bed:
        head = bed["head"]
        bed.fleet = FleetFolder(head.home / "fleet.toml")

        for name, words in (("head", "ray start --head"), ("depot", "ray start --address")):
            bed[name].install_ray()
            # To a file, because Ray's daemons would hold a pipe open.
            bed[name].run(f"trap 'cat ray.log' EXIT\n(\n{from_page(words)}\n) >ray.log 2>&1")
        yield bed


def run_command(out, more=""):
    return f"{from_page('--ray-address')} --out {out} {more} --json >{out}.json"


def outcome(bed, out):
    home = bed["head"].home
    db = sqlite3.connect(home / out / "run.db")
    return SimpleNamespace(summary=json.loads((home / f"{out}.json").read_text()), db=db)


def agent_pid(bed, device):
    return int((bed[device].home / "fusion-edge" / device / "node.lock").read_text())


def whereabouts(bed):
    """The address and port from which each host last dialled, by the broker's own log."""
    log = (bed["broker"].home / "broker" / "log").read_text()
    found = re.findall(r"connected from ([\d.]+):(\d+) as \w+-(host-\d+)-", log)
    return {host: (address, port) for address, port, host in found}


@pytest.fixture(scope="module")
def quickstart(bed):
    said = bed["head"].run(run_command("quickstart"))
    run = outcome(bed, "quickstart")
    run.said, run.addresses = said, {host: address for host, (address, _) in whereabouts(bed).items()}
    with closing(run.db):
        yield run


def test_no_machine_has_a_route_out_and_none_looks_for_one(bed, quickstart):
    for machine in bed.machines.values():
        assert [line.split()[0] for line in machine.run("ip route").splitlines()] == ["192.0.2.0/24"]
        names, counts = map(str.split, machine.run("grep ^Ip: /proc/net/snmp").splitlines())
        assert counts[names.index("OutNoRoutes")] == "0"


def test_deploy_installs_small_environments_and_no_agent_listens(bed):
    for device in ("pi-1", "pi-2"):
        assert f"{device}: up, installed" in bed.deployed
        packages = (bed[device].home / "fusion-edge" / device).glob("venv/lib/*/site-packages/*.dist-info")
        names = {path.name.split("-")[0].lower() for path in packages}
        assert {"fusion_edge", "onnxruntime"} <= names
        assert not names & {"ray", "torch", "scipy", "matplotlib", "amqtt", "numba"}
        assert set(re.findall(r'users:\(\("(\w+)', bed[device].run("ss -ltunp"))) == {"sshd"}


def test_the_quickstart_signs_the_same_contracts_as_in_memory(quickstart):
    _, store = play_in_memory({"rounds": 3})
    assert rows(quickstart.db, CONTRACTS) == rows(store.db, CONTRACTS) != []
    assert (quickstart.summary["violations"], quickstart.summary["events"]) == ([], [])
    assert rows(quickstart.db, "SELECT id FROM actors WHERE host = 'pi-1' ORDER BY 1") == [
        ("es-1",),
        ("group-1",),
    ]


def test_hosts_spread_over_both_nodes_and_pinned_actors_stay_on_theirs(bed, quickstart):
    assert set(quickstart.addresses.values()) == {bed["head"].address, bed["depot"].address}
    pinned = rows(quickstart.db, "SELECT host FROM actors WHERE kind = 'vehicle'")
    assert {quickstart.addresses[host] for (host,) in pinned} == {bed["depot"].address}


def test_no_secret_is_in_a_log_a_run_folder_or_a_command_line(bed, quickstart):
    files = [path for path in (bed["head"].home / "quickstart").rglob("*") if path.is_file()]
    files += [bed["broker"].home / "broker" / "log", bed["pi-1"].home / "fusion-edge" / "pi-1" / "node.log"]
    texts = [bed.deployed, quickstart.said, *(path.read_text("latin-1") for path in files)]
    texts += [machine.run("cat /proc/[0-9]*/cmdline || true") for machine in bed.machines.values()]
    texts += [bed[node].run("cat /run/ray/session_2*/logs/*.* || true") for node in ("head", "depot")]
    assert "fusion\0node" in "".join(texts)
    assert not [login for login, word in bed.fleet.secrets.passwords.items() if word in "".join(texts)]
    assert bed["pi-1"].run("stat -c %a fusion-edge/pi-1/node.json; ls -A fusion-edge").split() == [
        "600",
        "pi-1",
    ]


def test_a_cluster_of_two_machines_is_refused_a_broker_on_loopback(bed):
    assert "a broker on loopback serves only one" in bed["head"].run(
        "fusion run --ray-address head.lan:6379", 2
    )


def test_the_cluster_admits_only_those_who_have_its_token(bed):
    token = (bed["head"].home / ".ray" / "auth_token").read_text()
    for name in ("head", "depot"):
        assert bed[name].run("stat -c %a .ray/auth_token; cat .ray/auth_token").split() == ["600", token]
        assert token not in (bed[name].home / "ray.log").read_text()
    said = bed["head"].run(f"RAY_AUTH_TOKEN={'0' * 64} {from_page('--ray-address')}", expect=2)
    assert "token" in said


def strike(bed, fault, db):
    if fault == "broker":
        bed["broker"].run("kill -9 $(cat broker/pid)")
        bed["head"].run(next(line for line in from_page("scp -r").splitlines() if "nohup" in line))
    elif fault == "link":
        bed.cut("pi-1")
    elif fault == "device":
        kill = f"kill -9 {agent_pid(bed, 'pi-2')}"
        bed["pi-2"].run(f"{kill}; cd fusion-edge/pi-2; flock node.lock true; sh node.sh start")
    else:
        ((host,),) = rows(db, "SELECT host FROM actors WHERE id = 'auctioneer'")
        address, port = whereabouts(bed)[host]
        (node,) = [machine for machine in bed.machines.values() if machine.address == address]
        node.run("kill -9 " + re.search(r"pid=(\d+)", node.run(f"ss -Htnp sport = :{port}"))[1])


def midst(db):
    """The round and the stage, while bids are in and not cleared, or while users are moving."""
    for number, name in rows(db, "SELECT round, name FROM steps ORDER BY rowid DESC LIMIT 1"):
        if name in ("bid", "arrive"):
            return number, "market" if name == "bid" else "scheduling"
    return 0, None


@pytest.fixture(scope="module")
def stormy(bed, quickstart):
    """One run in which each fault strikes in each stage. `struck` has the round of each."""
    head, struck = bed["head"], {}
    log = head.home / "stormy.log"
    process = head.start(f"{run_command('stormy', f'--rounds {STORMY_ROUNDS}')} 2>{log}; true")
    wait_until(lambda: process.poll() is not None or (log.exists() and "round 1" in log.read_text()))
    assert process.poll() is None, log.read_text()
    conductor = psutil.Process(process.pid).children()[0].children()[0]
    with closing(sqlite3.connect(head.home / "stormy" / "run.db")) as db:
        for fault, stage in FAULTS:
            while (fault, stage) not in struck:
                assert process.poll() is None, log.read_text()
                time.sleep(0.002)
                number, current = moment = midst(db)
                if current == stage and number > max(struck.values(), default=0):
                    # A stage is over in a blink. Holding the conductor keeps it open, while hosts go on.
                    conductor.suspend()
                    if midst(db) == moment:
                        strike(bed, fault, db)
                        struck[fault, stage] = number
                    conductor.resume()
            if fault == "link":
                time.sleep(10)
                bed.mend("pi-1")
    assert process.wait(300) == 0, log.read_text()
    run = outcome(bed, "stormy")
    run.struck = struck
    with closing(run.db):
        yield run


@pytest.fixture(scope="module")
def calm():
    return play_in_memory({"rounds": STORMY_ROUNDS})[1].db


def of_round(db, number):
    return [contract for contract in rows(db, CONTRACTS) if contract[0] == number]


def test_a_run_with_every_fault_completes_and_passes_its_check(stormy):
    summary = stormy.summary
    assert (summary["rounds"], summary["violations"]) == (STORMY_ROUNDS, [])
    assert summary["offloaded"] + summary["local"] + summary["failed"] == summary["tasks"]
    assert not rows(stormy.db, "SELECT round, es FROM contracts GROUP BY 1, 2 HAVING count(*) > 1")
    told = rows(stormy.db, "SELECT round, receiver FROM messages WHERE kind = 'contract'")
    assert len(set(told)) == len(told)
    assert set(told) <= set(rows(stormy.db, "SELECT round, es FROM contracts"))


@pytest.mark.parametrize("stage", ["market", "scheduling"])
def test_a_restarted_broker_is_reported_and_costs_nobody_the_round(stormy, calm, stage):
    number = stormy.struck["broker", stage]
    assert f"round {number}: the broker went out of reach" in stormy.summary["events"]
    assert not rows(stormy.db, "SELECT * FROM absent WHERE round = ?", number)
    assert of_round(stormy.db, number) == of_round(calm, number) != []


@pytest.mark.parametrize("stage", ["market", "scheduling"])
def test_a_link_cut_for_ten_seconds_only_holds_the_stage_up(stormy, calm, stage):
    number = stormy.struck["link", stage]
    assert any(event.startswith(f"round {number}: pi-1 answered again") for event in stormy.summary["events"])
    assert rows(stormy.db, "SELECT stage FROM steps WHERE round = ? AND end_s - start_s > 9", number) == [
        (stage,)
    ]
    assert not rows(stormy.db, "SELECT * FROM absent WHERE round = ?", number)
    assert of_round(stormy.db, number) == of_round(calm, number) != []


@pytest.mark.parametrize("stage", ["market", "scheduling"])
@pytest.mark.parametrize(("fault", "actor"), [("device", "es-2"), ("ray", "auctioneer")])
def test_a_killed_host_misses_the_rest_of_its_round_and_rejoins(stormy, calm, fault, actor, stage):
    number, events = stormy.struck[fault, stage], stormy.summary["events"]
    ((host,),) = rows(stormy.db, "SELECT host FROM actors WHERE id = ?", actor)
    assert {f"round {number}: {host} restarted", f"round {number + 1}: {host} rejoined"} <= set(events)
    assert (actor,) in rows(stormy.db, "SELECT actor FROM absent WHERE round = ?", number)
    if fault == "device":
        assert f"round {number}: pi-2 lost its connection" in events
    if stage == "scheduling":
        assert of_round(stormy.db, number) == of_round(calm, number) != []


def test_deploying_again_leaves_agents_alone_and_a_dead_device_stops_no_other(bed, quickstart):
    head, before = bed["head"], agent_pid(bed, "pi-1")
    bed["pi-2"].run("sh fusion-edge/pi-2/node.sh stop")
    assert "pi-2 is stopped" in head.run("fusion deploy fleet.toml --status", expect=1)

    with (head.home / "fleet.toml").open("a") as file:
        file.write('[devices.pi-3]\nssh = "ssh://broker.lan:23"\nactors = ["es-3"]\n')
    said = head.run("fusion deploy fleet.toml", expect=1)
    assert re.search(r"pi-1: up, unchanged\npi-2: up, installed.*\npi-3: FAILED: .*Connection refused", said)
    assert agent_pid(bed, "pi-1") == before

    assert "pi-1: stopped\npi-2: stopped" in head.run("fusion deploy fleet.toml --stop", expect=1)
    bed["pi-1"].run("flock --nonblock fusion-edge/pi-1/node.lock true")
    wait_until(lambda: "fusion\0node" not in bed["pi-1"].run("cat /proc/[0-9]*/cmdline || true"), 30)
