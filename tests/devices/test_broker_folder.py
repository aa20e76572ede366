"""The broker's folder starts a real Mosquitto for any user, on a machine that never knew the operator."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest
from fusion_edge.configs.errors import InputError
from support.deployment_page import from_page
from support.fleet import MOSQUITTO, client, write_fleet
from support.processes import namespaced, need, wait_until

ROOT, ORDINARY = 0, 4242

pytestmark = pytest.mark.skipif(not MOSQUITTO, reason="needs Mosquitto")
as_others = pytest.mark.skipif(os.geteuid() != ROOT, reason="needs root, to act as other users")


@pytest.fixture
def fleet(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "an-operator-elsewhere")
    return write_fleet(tmp_path, {"pi-1": ["es-1"]})


@contextmanager
def serving(fleet, command, **options):
    """The process, once a device can log in."""

    def admits_device():
        assert process.poll() is None, process.stderr.read()
        with suppress(InputError), client(fleet.identity("pi-1").broker, "fusion/none"):
            return True
        return False

    with psutil.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
    ) as process:
        try:
            wait_until(admits_device)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@as_others
@pytest.mark.parametrize(
    ("owner", "starter"),
    [(ORDINARY, ORDINARY), (ROOT, ROOT), (ORDINARY, ROOT)],
    ids=["an ordinary user", "root", "root in another's folder"],
)
def test_a_copy_starts_for_its_owner_and_for_root(fleet, tmp_path, owner, starter):
    copy = shutil.copytree(fleet.broker_path, tmp_path / "copy")
    for path in (copy, *copy.iterdir()):
        os.chown(path, owner, owner)
    with serving(fleet, [MOSQUITTO, "-c", "mosquitto.conf"], cwd=copy, user=starter) as broker:
        assert broker.uids().effective == starter


def test_the_printed_command_finds_mosquitto_with_an_ordinary_users_path(fleet):
    path = os.pathsep.join(folder for folder in os.get_exec_path() if folder not in ("/usr/sbin", "/sbin"))
    with serving(fleet, ["sh", "-c", fleet.broker_command], env={"PATH": path}) as shell:
        assert shell.poll() is None


@as_others
def test_the_page_installs_a_unit_that_systemd_accepts_and_that_needs_no_root(fleet):
    need("systemctl", "systemd-analyze", "setpriv")
    own_etc = namespaced(
        "--mount",
        "mount -t tmpfs none /run && mkdir -p /run/etc/systemd/system && "
        "cp /etc/passwd /etc/group /run/etc && mount --bind /run/etc /etc",
    )
    # No systemd runs here, so the script starts Mosquitto as the installed unit says to.
    script = f"""
        sudo() {{ case "$1 $2" in "systemctl enable") "$@" --root=/ ;; systemctl*) ;; *) "$@" ;; esac; }}
        {from_page("systemctl enable")}
        unit=/etc/systemd/system/multi-user.target.wants/fusion-broker.service
        complaints=$(systemd-analyze verify $unit 2>&1)
        if echo "$complaints" | grep fusion-broker >&2; then exit 1; fi
        setting() {{ sed -n "s/^$1=//p" $unit; }}
        cd "$(setting WorkingDirectory)"
        exec setpriv --reuid "$(setting User)" --regid "$(id -g "$(setting User)")" --clear-groups \\
            $(setting ExecStart)
    """
    env = {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
    with serving(fleet, [*own_etc, "sh", "-ec", script], cwd=fleet.path, env=env) as broker:
        assert broker.username() == "mosquitto"
