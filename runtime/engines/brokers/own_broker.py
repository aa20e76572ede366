"""A broker for one run: on loopback, on a free port, with generated credentials."""

import json
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal

from ....configs.errors import InputError, RunError
from ....edge.mqtt.broker_address import BrokerAddress
from ....edge.mqtt.link import Link
from .mosquitto import explain_failure

OwnBroker = Literal["auto", "mosquitto", "amqtt"]

_START_S = 30
_TRIES = 3


class _UnusableError(Exception):
    def __init__(self, symptom: str, log: list[str]) -> None:
        self.symptom, self.log = symptom, log


@contextmanager
def own_broker(
    choice: OwnBroker = "auto",
    progress: Callable[[str], None] = lambda _text: None,
    wanted: BrokerAddress | None = None,
) -> Iterator[BrokerAddress]:
    """A broker that has accepted a login. It ends when this process ends, however that is.

    `auto` is Mosquitto if it is on the PATH and works, else amqtt. Any other choice never falls back. Without
    a `wanted` address it gets a free port and a new password.
    """
    program = None if choice == "amqtt" else shutil.which("mosquitto")
    if choice == "mosquitto" and not program:
        raise InputError(
            "there is no mosquitto on the PATH (Debian installs it in /usr/sbin). "
            "Add it, or use --own-broker amqtt."
        )
    with ExitStack() as stack:
        address = None
        if program:
            try:
                address = stack.enter_context(_working_broker(program, wanted))
            except _UnusableError as error:
                trouble = f"{program} cannot be used: {explain_failure(program, error.symptom, error.log)}."
                if choice == "mosquitto":
                    raise RunError(f"{trouble} Use --own-broker amqtt, or your own with --broker.") from None
                progress(f"note: {trouble} The run uses amqtt, which is slower.")
        if address is None:
            try:
                address = stack.enter_context(_working_broker(None, wanted))
            except _UnusableError as error:
                cause = (error.log or [error.symptom])[-1].rstrip(".")
                raise RunError(f"amqtt did not start: {cause}. Give your own with --broker.") from None
        yield address


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def _working_broker(program: str | None, wanted: BrokerAddress | None) -> Iterator[BrokerAddress]:
    """That Mosquitto, or amqtt for None."""
    for _ in range(_TRIES):
        address = wanted or BrokerAddress("127.0.0.1", free_port(), "fusion", secrets.token_urlsafe(24))
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            with subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.broker_keeper"],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
                start_new_session=True,  # Ctrl-C must not take the broker before the hosts have stopped.
            ) as keeper:
                assert keeper.stdin
                order = [program, address.port, address.username, address.password]
                print(json.dumps(order), file=keeper.stdin, flush=True)
                symptom = _trouble_listening(keeper, address) or _trouble_logging_in(address)
                if symptom is None:
                    yield address
                    return
            log.seek(0)
            said = log.read().strip()
        # Another process can take the port between our finding it free and the broker's binding it.
        if not is_listening(address) and "already in use" not in said:
            break
    assert symptom
    raise _UnusableError(symptom, said.splitlines())


def _trouble_listening(keeper: subprocess.Popen[str], address: BrokerAddress) -> str | None:
    give_up_at = time.monotonic() + _START_S
    while not is_listening(address):
        if keeper.poll() is not None:
            return "it ended as it started"
        if time.monotonic() > give_up_at:
            return f"it did not listen within {_START_S} s"
        time.sleep(0.02)
    return None


def _trouble_logging_in(address: BrokerAddress) -> str | None:
    """An open port proves little: a broker that cannot read its password file may still listen."""
    link = Link(address, "fusion-probe", "fusion/probe")
    try:
        link.open()
    except InputError as error:
        return str(error).rpartition(f"{address}: ")[2].rstrip(".")
    link.close()
    return None


def is_listening(address: BrokerAddress) -> bool:
    try:
        socket.create_connection((address.host, address.port), timeout=1).close()
    except OSError:
        return False
    return True
