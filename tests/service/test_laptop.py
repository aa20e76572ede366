"""`fusion serve` with no fleet, and real clients."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from fusion_edge.configs import InputError
from fusion_edge.edge import Client, TaskError
from fusion_edge.edge.mqtt.broker_address import BrokerAddress
from fusion_edge.edge.work.login import ClientLogin, read_login
from fusion_edge.runtime.engines.brokers.own_broker import free_port
from playwright.sync_api import expect
from support.fleet import client as link_to
from support.fleet import heard_until
from support.processes import wait_until
from support.runs import FUSION, fusion, fusion_json
from support.watching import DOCS, ask, fetch, metric, visit

SMALL = [
    *("--round-s", 2, "--set", "time.timeslots=2", "--set", "es.slots=1", "--set", "es.count=2"),
    *("--set", "area.width_m=5000", "--set", "vehicles.count=0", "--set", "work.time_limit_s=3"),
    *(
        "--set",
        "work.workloads=['workloads:Moody', 'compute']",
        "--set",
        f"data.plugins={Path(__file__).parents[1] / 'support'}",
    ),
]


def block(language, words):
    (code,) = [
        own
        for own in re.findall(rf"```{language}\n(.*?)```", (DOCS / "serving.md").read_text(), re.DOTALL)
        if words in own
    ]
    return code


@contextmanager
def serving(home, *arguments):
    log = home / "serve.log"
    with (
        log.open("w") as file,
        subprocess.Popen([FUSION, *map(str, arguments)], cwd=home, stdout=file, stderr=file) as process,
    ):
        try:
            wait_until(lambda: "serving." in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            process.log = log
            yield process
        finally:
            process.terminate()


def keeper_of(folder):
    return psutil.Process(int((folder / "host" / "node.lock").read_text()))


def have_ended(processes):
    return all(not own.is_running() or own.status() == psutil.STATUS_ZOMBIE for own in processes)


def test_the_manuals_first_example_and_all_views_work_and_nothing_is_left_behind(tmp_path, browser):
    shutil.copytree(DOCS / "examples", tmp_path / "docs" / "examples")
    assert block("python", "Client") == (DOCS / "examples" / "classify.py").read_text()
    folder = tmp_path / "service"
    with serving(tmp_path, *shlex.split(block("sh", "--round-s"))[1:]) as service, ExitStack() as stack:
        command = block("sh", "classify.py").replace("python", sys.executable, 1)
        said = subprocess.run(
            command, shell=True, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout
        assert re.findall(r"digit-(\d).png shows a (\d) says es-", said) == [
            ("2", "2"),
            ("4", "4"),
            ("7", "7"),
        ]

        dozen = [stack.enter_context(Client(folder / "client.json", "es-3")) for _ in range(12)]
        wait_until(lambda: any("uav" in str(own.provider) for own in dozen))
        flying = next(own for own in dozen if "uav" in str(own.provider))
        assert flying.submit(np.zeros((2, 1, 28, 28))).result().shape == (2, 10)
        with pytest.raises(TaskError, match="Invalid rank") as refusal:
            flying.submit(np.zeros(3)).result()
        assert refusal.value.cause == "failed"

        url = re.search(r"http://[^/]+/", service.log.read_text())[0]
        wait_until(lambda: metric(fetch(url + "metrics"), "fusion_tasks_total", outcome="failed") == 1)
        metrics = fetch(url + "metrics")
        assert (metric(metrics, "fusion_clients"), metric(metrics, "fusion_tasks_total", outcome="done")) == (
            12,
            4,
        )
        assert fusion_json("watch", folder, "--once")["service"]["clients"] == 12
        with visit(browser, url) as page:
            expect(page.locator("[data-figure=clients]")).to_have_text("12", timeout=60_000)
            expect(page.locator("#moment-facts")).to_contain_text("of 12 tasks offloaded", timeout=60_000)
        family = psutil.Process(service.pid).children(recursive=True)
        service.send_signal(signal.SIGINT)
        assert service.wait(60) == 0
        wait_until(lambda: {own.provider for own in dozen} == {None}, 10)
    wait_until(lambda: have_ended(family), 20)
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["violations"], summary["engine"]) == ([], "service")
    assert fusion("report", folder, "--csv").returncode == 0
    assert "fusion serve --out" in fusion("run", "--resume", folder).stderr
    assert {path.stat().st_mode & 0o077 for path in (folder / "client.json", folder / "host")} == {0}


@pytest.fixture(scope="module", params=["mosquitto", pytest.param("amqtt", marks=pytest.mark.slow)])
def small(request, tmp_path_factory):
    home = tmp_path_factory.mktemp("small")
    with serving(home, "serve", *SMALL, "--own-broker", request.param):
        yield home / "service" / "client.json"


def test_each_task_ends_in_its_result_or_in_an_error_that_says_why(small):
    with Client(small) as own:
        tasks = [own.submit(b"%d" % number) for number in range(300)]
        assert [task.result() for task in tasks] == [(b"%d" % number)[::-1] for number in range(300)]
        assert own.submit(b"ab" * 400_000).result() == b"ba" * 400_000
        assert len(own.submit(bytes(8), workload="compute").result()) == 32
        bad = [own.submit(data) for data in (b"raise", b"die", bytes(1_000_001))] + [
            own.submit(b"", workload="onnx")
        ]
        assert [task.exception().cause for task in bad] == ["failed", "died", "too_large", "unknown_workload"]
        assert "ValueError: as asked" in str(bad[0].exception())
        with pytest.raises(TypeError, match="bytes or a NumPy array"):
            own.submit("text")
        last = own.submit(b"end")
    assert (last.result(0), own.submit(b"").exception().cause) == (b"dne", "closed")


def test_without_a_slot_it_computes_locally_or_says_so_and_it_follows_a_move(small):
    with Client(small) as first, Client(small, local=bytes.upper) as second, Client(small) as third:
        assert (first.provider, second.provider) == ("es-1", None)
        task = second.submit(b"here")
        assert (task.result(), task.provider, third.submit(b"x").exception().cause) == (
            b"HERE",
            None,
            "no_slot",
        )
        third.close()
        tasks = [first.submit(b"%d" % number) for number in range(2000)]
        first.move_to("es-2")
        assert [task.result() for task in tasks] == [(b"%d" % number)[::-1] for number in range(2000)]
        assert (tasks[0].provider, tasks[-1].provider) == ("es-1", "es-2")
        wait_until(lambda: second.provider == "es-1")
        with pytest.raises(InputError, match="no cell 'nowhere'"):
            first.move_to("nowhere")
        assert first.submit(b"still").result() == b"llits"


def test_the_topics_work_as_the_manual_gives_them(small):
    broker = read_login(small).broker
    with link_to(broker, "fusion-work/live/slot/conductor/shell", "fusion-work/live/result/+/shell") as link:

        def answer():
            return heard_until(link, lambda *_: True)[-1][1]

        link.publish("fusion-work/live/task/shell/host-0", b'{"id": "6"}\nabc')
        assert json.loads(answer())["error"] == "no_slot"
        login = {
            "HOST": broker.host,
            "PORT": str(broker.port),
            "USER": broker.username,
            "PASSWORD": broker.password,
        }
        subprocess.run(block("sh", "mosquitto_pub"), shell=True, env=os.environ | login, check=True)
        topic = f"fusion-work/live/task/shell/{json.loads(answer())['host']}"
        link.publish(topic, b'{"id": "7", "ask": true}')
        assert json.loads(answer()) == {"id": "7", "state": "unknown"}
        link.publish(topic, b'{"id": "7"}\nabc')
        line, result = answer().split(b"\n", 1)
        assert (json.loads(line)["provider"], result) == ("es-1", b"cba")
        link.publish("fusion-work/live/hello/shell/conductor", b'{"state": "gone"}')


@pytest.mark.slow
def test_a_client_that_floods_keeps_no_other_from_joining_or_from_its_results(small):
    with link_to(read_login(small).broker, "none") as link:
        for number in range(6000):
            link.publish("fusion-work/live/task/loud/host-0", b'{"id": "%d"}\n' % number)
            link.publish(
                "fusion-work/live/hello/loud/conductor", b'{"cell": "es-2", "deadline_s": %d}' % (1 + number)
            )
        link.catch_up(60)
    with Client(small) as own:
        wait_until(lambda: own.provider, 15)  # The flooder is shut out for longer.
        assert own.submit(b"calm").result() == b"mlac"


@pytest.mark.slow
def test_while_it_is_killed_tasks_run_and_then_it_takes_its_host_and_its_clients_over(tmp_path):
    folder = tmp_path / "service"
    with (
        serving(tmp_path, "serve", *SMALL, "--set", "serve.keep_rounds=2") as first,
        Client(folder / "client.json") as own,
    ):
        keeper = keeper_of(folder)
        wait_until(lambda: ask(folder, "SELECT min(round) FROM rounds")[0][0] > 1)
        assert "another run is writing" in fusion("serve", "--out", folder).stderr
        first.kill()
        first.wait()
        task = own.submit(b"down")
        assert (task.result(), task.provider) == (b"nwod", "es-1")
        refusal = fusion("serve", "--out", folder, "--set", "es.slots=5")
        assert (refusal.returncode, "began with es.slots" in refusal.stderr) == (2, True)

        with serving(tmp_path, "serve", "--out", folder) as second, Client(folder / "client.json") as late:
            assert (keeper_of(folder), own.provider, late.provider) == (keeper, "es-1", None)
            assert own.submit(b"up").result() == b"pu"
            keeper.kill()
            assert own.submit(b"again").result() == b"niaga"
            family = [keeper_of(folder), *keeper_of(folder).children(recursive=True)]
            second.kill()
    (folder / "host" / "order.json").unlink()
    wait_until(lambda: have_ended(family), 30)
    assert ask(folder, "SELECT DISTINCT violations FROM rounds WHERE figures NOT NULL") == [("[]",)]


@pytest.mark.slow
def test_it_starts_in_what_a_killed_first_start_left_and_its_host_outlives_a_kill_only_for_so_long(tmp_path):
    (tmp_path / "service" / "host").mkdir(parents=True)
    (tmp_path / "service" / "run.db").touch()
    with serving(tmp_path, "serve", *SMALL, "--set", "serve.outlive_s=1") as service:
        family = psutil.Process(service.pid).children(recursive=True)
        service.kill()
    assert len(family) >= 2
    wait_until(lambda: have_ended(family), 30)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--method", "fixed"], "no past demand"),
        (["--set", "forecast.forecaster=perfect"], "nobody knows its future"),
        (["--set", "network.loss=0.1"], "its network is real"),
        (["--round-s", "0"], "serve.round_s"),
        (["--set", "work.workloads=nowhere:Thing"], "nowhere is not installed"),
        (["--task-model", __file__], "onnx cannot be used"),
        (["--fleet", "missing.toml"], "missing.toml"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(arguments, words, tmp_path):
    done = fusion("serve", *arguments, cwd=tmp_path)
    assert (done.returncode, words in done.stderr, list(tmp_path.iterdir())) == (2, True, []), done.stderr


def test_with_no_broker_a_client_computes_locally_within_its_time_or_says_why_not(tmp_path):
    login, going_on = tmp_path / "client.json", threading.Event()
    login.write_text(
        ClientLogin.of(None, BrokerAddress("127.0.0.1", free_port(), "a", "b")).model_dump_json()
    )
    with pytest.raises(InputError, match="cannot reach the broker"):
        Client(login)
    own = Client(login, local=lambda data: going_on.wait(60) and 1 // len(data))
    late = [own.submit(b"a", timeout_s=0.2) for _ in range(3)]
    assert [task.exception(30).cause for task in late] == ["timeout"] * 3
    exiting = own.submit(b"a")
    exiting.add_done_callback(sys.exit)
    going_on.set()
    assert (exiting.result(30), own.submit(b"").exception(30).cause) == (1, "failed")
    for wrong in ({"workload": "caf\udce9"}, {"timeout_s": None}, {"timeout_s": float("nan")}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            own.submit(b"", **wrong)
    going_on.clear()
    waiting = own.submit(b"a")
    own.close()
    going_on.set()
    assert waiting.exception(0).cause == "closed"


def test_a_clients_bad_arguments_are_named(tmp_path):
    (tmp_path / "node.json").write_text('{"password": "hunter2"}')
    for arguments, words in (
        ({}, "not a client's file"),
        ({"user_class": "robot"}, "user_class"),
        ({"deadline_s": 0}, "deadline_s"),
    ):
        with pytest.raises(InputError, match=words) as refusal:
            Client(tmp_path / "node.json", **arguments)
        assert "hunter2" not in str(refusal.value)
    with pytest.raises(InputError, match="there is no file"):
        Client(tmp_path / "missing.json")
