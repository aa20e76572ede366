"""What the tests of promises share. They use the product as a user does, and import nothing private."""

import csv
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.fleet import MOSQUITTO, running
from support.processes import wait_until

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"


def keys_of(record, prefix=""):
    """The dotted path of every key at any depth. The members of a list share its path."""
    if isinstance(record, list):
        return {path for member in record for path in keys_of(member, prefix)}
    if not isinstance(record, dict):
        return set()
    return {
        path for key, value in record.items() for path in (prefix + key, *keys_of(value, f"{prefix}{key}."))
    }


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for_port(process, port):
    def listens():
        assert process.poll() is None, "it ended before it listened"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_until(listens)


@contextmanager
def mosquitto(folder, port):
    """Mosquitto, started on the folder's mosquitto.conf."""
    if not MOSQUITTO:
        pytest.skip("needs Mosquitto")
    with running([MOSQUITTO, "-c", "mosquitto.conf"], cwd=folder, stderr=subprocess.DEVNULL) as broker:
        wait_for_port(broker, port)
        yield
