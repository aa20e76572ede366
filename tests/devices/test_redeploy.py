"""Deploying again over a real sshd, after the operator's ssh settings or the board have changed."""

import re
import shlex
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from fusion_edge.edge.bundle.wheel import requirements
from support.processes import wait_until
from support.testbed import lay_bed, why_no_test_bed
from support.wheelhouse import pack_wheels

pytestmark = pytest.mark.slow

FLEET = 'broker.host = "head.lan"\n[devices.pi]\nssh = "pi.lan"\nactors = ["es-1"]\n'
DEPLOY = "fusion deploy fleet.toml"
AGENT = "fusion-edge/pi"
SETTINGS_FOR_PEOPLE = [
    "RemoteCommand tmux new -A",
    "RequestTTY force",
    "SessionType subsystem",
    "StdinNull yes",
    "ForkAfterAuthentication yes",
    "PermitLocalCommand yes\nLocalCommand cat >/dev/null",
    "ExitOnForwardFailure yes\nRemoteForward 22 localhost:22",
    "ControlMaster auto\nControlPath /run/shared-login\nControlPersist yes",
    "IgnoreUnknown UseKeychain\nUseKeychain yes",
]


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    if reason := why_no_test_bed():
        pytest.skip(reason)
    folder = tmp_path_factory.mktemp("bed")
    with lay_bed(folder, ["head", "pi"]) as bed:
        head, pi = bed["head"], bed["pi"]
        passwd = pi.home / ".passwd"
        passwd.write_text(passwd.read_text().replace("/bin/sh\n", "/bin/bash\n", 1))
        pi.serve_ssh(bed.keys)
        bed.give_ssh_key("head")
        bed.index = folder / "index"
        pack_wheels(requirements(routes=False), bed.index)
        (pi.home / ".config" / "pip").mkdir(parents=True)
        (pi.home / ".config/pip/pip.conf").write_text(f"[install]\nno-index = 1\nfind-links = {bed.index}\n")
        # As on a board that release 0.1.0 installed, `venv` is a folder and not a link.
        pi.run(f"{shlex.quote(str(Path(sys.executable).resolve()))} -m venv {AGENT}/venv")
        (head.home / "fleet.toml").write_text(FLEET + 'python = "{}.{}"\n'.format(*sys.version_info))
        head.run(f"{DEPLOY} --write-only; cd fleet.deploy/broker; mosquitto -c mosquitto.conf >log 2>&1 &")
        wait_until(lambda: ":8883 " in head.run("ss -ltn"))
        head.run(DEPLOY)
        yield bed


@contextmanager
def added_to(file, text):
    before = file.read_text() if file.exists() else ""
    file.write_text(f"{before}{text}\n")
    try:
        yield
    finally:
        file.write_text(before)


def ssh_config(bed, *settings):
    return added_to(bed["head"].home / ".ssh" / "config", "\n".join(settings))


def startup_file(bed, script):
    return added_to(bed["pi"].home / ".bashrc", script)


def test_ssh_settings_for_people_and_a_talkative_login_change_nothing(bed):
    banner = "printf Welcome; echo 'You have mail' >&2; trap 'echo Goodbye; echo Goodbye >&2' EXIT"
    with ssh_config(bed, *SETTINGS_FOR_PEOPLE), startup_file(bed, banner):
        assert bed["head"].run(f"{DEPLOY} --stop") == "pi: stopped\n"
        assert re.search(r"pi: up, installed without systemd.*reboot\n", bed["head"].run(DEPLOY))
    assert "ssh" not in bed["head"].run("ss -Htnp")


def test_an_ssh_that_lacks_the_newer_options_is_not_given_them(bed):
    old = bed["head"].home / "old" / "ssh"
    old.parent.mkdir()
    refuse = 'case "$*" in *SessionType*|*StdinNull*|*ForkAfter*) exit 255; esac'
    old.write_text(f'#!/bin/sh\n{refuse}\nexec {shutil.which("ssh")} "$@"\n')
    old.chmod(0o755)
    with ssh_config(bed, "RemoteCommand tmux new -A"):
        assert bed["head"].run(f"PATH=~/old:$PATH {DEPLOY} --stop") == "pi: stopped\n"


def test_a_quiet_ssh_still_gives_the_cause(bed):
    with ssh_config(bed, "LogLevel QUIET", "Port 23"):
        assert "Connection refused" in bed["head"].run(f"{DEPLOY} --stop", expect=1)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo 'Log in as ubuntu'; exit", "does not run the command it is given.* It said: Log in as ubuntu"),
        ("exec tee -a taken-for-commands", "does not run the command it is given"),
        ("cat >/dev/null", "no startup file of the login shell reads its input"),
    ],
)
def test_a_login_that_gets_in_the_way_is_named(bed, script, words):
    bed["pi"].run(f"sh {AGENT}/node.sh stop; : >taken-for-commands")
    with startup_file(bed, script):
        assert re.search(f"pi: FAILED: .*{words}", bed["head"].run(DEPLOY, expect=1))
    assert bed["pi"].run("wc -c <taken-for-commands") == "0\n"


def agent(bed):
    """Its process id, and the Python that the process runs."""
    return bed["pi"].run(f"read pid <{AGENT}/node.lock; echo $pid; readlink /proc/$pid/exe").splitlines()


def test_a_lost_package_is_installed_again_by_commands_that_any_shell_can_read(bed):
    head, pi = bed["head"], bed["pi"]
    head.run(DEPLOY)
    pi.run(f"{AGENT}/venv/bin/pip uninstall -qy protobuf")
    with startup_file(bed, 'printf "%s\\0" "$BASH_EXECUTION_STRING" >>commands'):
        assert "pi: up, installed without systemd" in head.run(DEPLOY)
    pi.run(f"{AGENT}/venv/bin/python -c 'import google.protobuf'")
    # Even within quotes, csh takes ! and a line's end for its own, and fish takes a backslash.
    assert re.fullmatch(r"(sh -c '[^'\\!\n]+'[ a-z]+\0)+", (pi.home / "commands").read_text())


def test_a_running_board_that_ssh_cannot_reach_is_left_as_it_is(bed):
    bed["head"].run(DEPLOY)
    with ssh_config(bed, "Port 23"):
        assert re.search("pi: up, unchanged, but .*Connection refused", bed["head"].run(DEPLOY))


def add_python(bed, name):
    """Another installation, linked as ~/.local/bin/python3.99. That folder is not on the login's PATH."""
    home, original = bed["pi"].home, Path(sys.executable).resolve()
    python = home / name / "bin" / original.name
    python.parent.mkdir(parents=True)
    shutil.copy(original, python)
    (home / name / "lib").symlink_to(Path(sys.base_prefix, "lib"))
    bed["pi"].run(f"mkdir -p .local/bin; ln -sf {python} .local/bin/python3.99")
    return str(python)


def test_the_venv_follows_the_python_and_a_failed_rebuild_leaves_the_agent_running(bed):
    head, pi = bed["head"], bed["pi"]
    head.run(DEPLOY)
    before, chosen = agent(bed), add_python(bed, "chosen")
    (head.home / "fleet.toml").write_text(FLEET + 'python = "3.99"\n')

    hidden = bed.index.rename(bed.index.with_name("hidden"))
    assert "pip cannot install the requirements" in head.run(DEPLOY, expect=1)
    assert agent(bed) == before
    pi.run(f"{AGENT}/venv/bin/python -c 'import fusion_edge, numpy'")
    assert not list((pi.home / AGENT).glob("venvs/*"))
    hidden.rename(bed.index)

    said = head.run(DEPLOY)
    assert agent(bed)[1] == chosen
    assert "pi: up, installed in a new environment" in said

    upgraded = add_python(bed, "upgraded")
    assert "pi: up, installed in a new environment" in head.run(DEPLOY)
    assert agent(bed)[1] == upgraded
    assert len(pi.run(f"ls {AGENT}/venvs").split()) == 1
    assert pi.run(f"{AGENT}/venv/bin/pip show --quiet numpy") == ""
    assert head.run(DEPLOY) == "pi: up, unchanged\n"
