"""The run's own broker, on machines whose Mosquitto works, is unusable or is absent."""

import json
import os
import re
import shlex
import socket

import psutil
import pytest
from fusion_edge.configs import InputError, RunError
from fusion_edge.runtime.engines.brokers import own_broker as broker_module
from fusion_edge.runtime.engines.brokers.own_broker import own_broker
from support.fleet import MOSQUITTO, client, heard_until
from support.processes import Command, namespaced
from support.runs import fusion

# Each is a script in front of the real Mosquitto, and what the operator is to be told of it.
_FORGET_PASSWORDS = '[ "$1" = -c ] && : >"${2%/*}/passwords"\nexec {real} "$@"'
UNUSABLE = {
    "1.6": ('[ "$1" = -h ] && exec echo mosquitto version 1.6.9\n' + _FORGET_PASSWORDS, "version 1.6.9"),
    "refuses logins": (_FORGET_PASSWORDS, "it refused the login"),
    "snap": ('exec {hidden} {real} "$@"', "cannot read the temporary folder"),
    "broken": ("echo libwebsockets.so.17: cannot open shared object file >&2; exit 127", "libwebsockets"),
    "silent": ("exit 1", "it ended as it started"),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def put_on_the_path(script='exec {real} "$@"'):
        if not MOSQUITTO:
            pytest.skip("needs Mosquitto")
        if "{hidden}" in script:
            hide = '{ [ "$2" != -c ] || mount -t tmpfs none "${3%/*}"; }'
            script = script.replace("{hidden}", shlex.join(namespaced("-m", hide)))
        program = tmp_path / "bin" / "mosquitto"
        program.parent.mkdir()
        program.write_text(f"#!/bin/sh\n{script.replace('{real}', MOSQUITTO)}\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")

    return put_on_the_path


def serving(choice):
    """The name of the program that carried a message, and the notes."""
    notes, before = [], set(psutil.Process().children(recursive=True))
    with own_broker(choice, notes.append) as broker, client(broker, "fusion/test") as link:
        link.publish("fusion/test", b"hello")
        heard_until(link, lambda _, payload: payload == b"hello")
        names = {process.name() for process in set(psutil.Process().children(recursive=True)) - before}
    assert set(psutil.Process().children(recursive=True)) <= before
    return "mosquitto" if "mosquitto" in names else "amqtt", notes


@pytest.mark.parametrize(
    ("choice", "program"), [("auto", "mosquitto"), ("mosquitto", "mosquitto"), ("amqtt", "amqtt")]
)
def test_the_choice_is_followed_without_a_note_where_mosquitto_works(install, choice, program):
    install()
    assert serving(choice) == (program, [])


@pytest.mark.parametrize("fault", UNUSABLE)
def test_an_unusable_mosquitto_gives_way_to_amqtt_unless_it_was_chosen(install, fault):
    script, cause = UNUSABLE[fault]
    install(script)
    program, [note] = serving("auto")
    assert program == "amqtt"
    assert note.startswith("note: ")
    assert cause in note
    with pytest.raises(RunError, match=f"{cause}.*--own-broker amqtt"):
        serving("mosquitto")


def test_a_mosquitto_that_hangs_and_ignores_signals_is_ended(install, monkeypatch):
    install('[ "$1" = -h ] && exit\ntrap "" TERM; exec sleep 600')
    monkeypatch.setattr(broker_module, "_START_S", 1)
    with pytest.raises(RunError, match="it did not listen within"):
        serving("mosquitto")


def test_a_port_that_another_process_took_is_not_held_against_mosquitto(install, monkeypatch):
    install()
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        ports = iter([other.getsockname()[1], broker_module.free_port()])
        monkeypatch.setattr(broker_module, "free_port", lambda: next(ports))
        assert serving("auto") == ("mosquitto", [])


def test_without_mosquitto_amqtt_needs_no_note_and_a_choice_that_cannot_be_met_is_named(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert serving("auto") == ("amqtt", [])
    with pytest.raises(InputError, match="no mosquitto on the PATH"):
        serving("mosquitto")
    done = fusion("run", "--own-broker", "emqx")
    assert (done.returncode, "emqx" in done.stderr, "amqtt" in done.stderr) == (2, True, True)


@pytest.mark.slow
def test_the_default_run_falls_back_to_amqtt(install, tmp_path):
    install(UNUSABLE["1.6"][0])
    with Command("run", "--rounds", 1, "--placement", "packed", "--json", cwd=tmp_path) as run:
        assert run.finish() == 0, run.stderr
        assert run.survivors() == []
    assert json.loads(run.stdout)["contracts"] > 0
    assert re.search(r"note: .*version 1\.6\.9.*amqtt", run.stderr)


def test_a_broker_that_is_chosen_on_the_command_line_is_not_replaced(install, tmp_path):
    install(UNUSABLE["1.6"][0])
    done = fusion("run", "--own-broker", "mosquitto", cwd=tmp_path)
    assert (done.returncode, "Use --own-broker amqtt" in done.stderr) == (1, True)
