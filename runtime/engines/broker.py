"""A broker for one run: on loopback, on a free port, with generated credentials."""

import json
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...configs.errors import RunError
from ...edge.broker_address import BrokerAddress

_START_S = 30
_TRIES = 3


@contextmanager
def own_broker() -> Iterator[BrokerAddress]:
    """Mosquitto if it is on the PATH, else amqtt. It ends when this process ends, however that is."""
    with tempfile.TemporaryFile("w+") as log:
        # Another process can take the port between our finding it free and the broker's binding it.
        for _ in range(_TRIES):
            address = BrokerAddress("127.0.0.1", free_port(), "fusion", secrets.token_urlsafe(24))
            with subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.broker_keeper"],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
                start_new_session=True,  # Ctrl-C must not take the broker before the hosts have stopped.
            ) as keeper:
                assert keeper.stdin
                program = shutil.which("mosquitto")
                order = [program, address.port, address.username, address.password]
                print(json.dumps(order), file=keeper.stdin, flush=True)
                if _comes_up(keeper, address):
                    yield address
                    return
        log.seek(0)
        cause = (log.read().strip().splitlines() or ["it gave no reason"])[-1]
        raise RunError(
            f"{Path(program or 'amqtt').name} did not start: {cause}. Give your own with --broker."
        )


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _comes_up(keeper: subprocess.Popen[str], address: BrokerAddress) -> bool:
    give_up_at = time.monotonic() + _START_S
    while keeper.poll() is None and time.monotonic() < give_up_at:
        try:
            socket.create_connection((address.host, address.port), timeout=1).close()
        except OSError:
            time.sleep(0.02)
        else:
            return True
    return False
