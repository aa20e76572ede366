"""A fleet on loopback, with a real Mosquitto and real agents."""

import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest
import tomli_w
from fusion_edge.configs.errors import InputError
from fusion_edge.edge.mqtt.link import Link
from fusion_edge.runtime.engines.brokers.own_broker import free_port
from fusion_edge.runtime.engines.fleet.deployment import deploy_fleet
from fusion_edge.runtime.engines.fleet.folder import FleetFolder

from .processes import wait_until
from .runs import FUSION

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def write_fleet(folder, devices, **keys):
    """Writes the fleet file and its folder. `devices` gives each one's actors or its keys."""
    devices = {name: d if isinstance(d, dict) else {"actors": d} for name, d in devices.items()}
    file = folder / "fleet.toml"
    file.write_text(
        tomli_w.dumps({"broker": {"host": "127.0.0.1", "port": free_port()}, "devices": devices, **keys})
    )
    fleet = FleetFolder(file)
    deploy_fleet(fleet, offline=False, install=False, say=print)
    return fleet


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def broker_of(fleet):
    def admits_operator():
        try:
            with client(fleet.operator, "fusion/none"):
                return True
        except InputError:
            return False

    if not MOSQUITTO:
        pytest.skip("needs Mosquitto")
    with running([MOSQUITTO, "-c", "mosquitto.conf"], cwd=fleet.broker_path, stderr=subprocess.DEVNULL):
        wait_until(admits_operator)
        yield


@contextmanager
def agent_of(fleet, device):
    """The process. Its `log` is a file."""
    folder = fleet.bundle_path(device)
    with ExitStack() as stack:
        log = stack.enter_context((folder / "node.log").open("w"))
        process = stack.enter_context(running([FUSION, "node", folder], stderr=log))
        process.log = folder / "node.log"
        yield process


@contextmanager
def client(address, *subscriptions):
    link = Link(address, secrets.token_hex(8), *subscriptions)
    link.open()
    try:
        yield link
    finally:
        link.close()


def heard_until(link, last):
    """Topics and payloads, up to the first for which `last(topic, payload)` holds and what came with it."""
    heard = []

    def has_come():
        batch = link.receive(0.2)
        heard.extend(batch)
        return any(last(*publish) for publish in batch)

    wait_until(has_come)
    return heard
