"""Starts, takes over and ends the process in which a service's own host lives."""

import secrets
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from ...configs.errors import InputError, RunError
from ...edge.files import alone_with, write_whole
from ...edge.mqtt.broker_address import BrokerAddress
from ...edge.mqtt.link import Link
from ...edge.work.login import ClientLogin, read_login
from ..engines.brokers.own_broker import OwnBroker, free_port, is_listening
from .keeper import LOCK, ORDER, KeeperOrder

CLIENT_FILE = "client.json"
_START_S, _END_S, _AGAIN_S = 40.0, 12.0, 5.0


class OwnHost:
    """The service's handle on the process of `keeper.py`.

    That is ended by taking its order away, so no signal can ever go to the wrong process.
    """

    def __init__(self, folder: Path, code: str, outlive_s: float, broker: BrokerAddress | OwnBroker) -> None:
        """`broker` is the fleet's, or which one to start."""
        self._folder, self._home = folder, folder / "host"
        self._home.mkdir(mode=0o700, exist_ok=True)
        self._process: subprocess.Popen[bytes] | None = None
        self._started_at = 0.0
        self.note = ""
        starts_broker, address = (
            (None, broker) if isinstance(broker, BrokerAddress) else (broker, self._last_address())
        )
        self._order = KeeperOrder(
            code=code, login=ClientLogin.of(None, address), starts_broker=starts_broker, outlive_s=outlive_s
        )

    @property
    def broker(self) -> BrokerAddress:
        return self._order.login.broker

    def start(self) -> None:
        """Returns once its broker, if it has one, accepts a login."""
        with suppress(OSError):
            if self._is_alive() and (self._home / ORDER).read_text() == self._order.model_dump_json():
                return
        self.stop()
        login = self._order.login
        if self._order.starts_broker and is_listening(login.broker):
            self._order.login = login.model_copy(update={"port": free_port()})
            self.note = (
                f"port {login.port} is taken, so clients must read {self._folder / CLIENT_FILE} again."
            )
        self._launch()
        if self._order.starts_broker:
            self._wait_for_broker()
            write_whole(self._folder / CLIENT_FILE, self._order.login.model_dump_json(indent=2), private=True)

    def revive(self) -> None:
        """Start it again if it has ended. It waits for nothing."""
        has_ended = self._process.poll() is not None if self._process else not self._is_alive()
        if has_ended and time.monotonic() - self._started_at > _AGAIN_S:
            self._launch()

    def stop(self) -> None:
        (self._home / ORDER).unlink(missing_ok=True)
        give_up_at = time.monotonic() + _END_S
        while self._is_alive() and time.monotonic() < give_up_at:
            time.sleep(0.05)
        if process := self._process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, give_up_at - time.monotonic()))
            process.kill()
            process.wait()

    def _launch(self) -> None:
        write_whole(self._home / ORDER, self._order.model_dump_json(), private=True)
        with (self._home / "log").open("wb") as log:
            command = [sys.executable, "-P", "-m", f"{__package__}.keeper", str(self._home.absolute())]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        self._started_at = time.monotonic()

    def _wait_for_broker(self) -> None:
        assert self._process
        link = Link(self.broker, f"probe-{secrets.token_hex(8)}", "fusion/probe")
        while (
            not is_listening(self.broker)
            and self._process.poll() is None
            and time.monotonic() - self._started_at < _START_S
        ):
            time.sleep(0.05)
        link.start()
        try:
            while not link.is_up:
                if self._process.poll() is not None or time.monotonic() - self._started_at > _START_S:
                    said = (self._home / "log").read_text(errors="replace").strip().rpartition("\n")[2]
                    raise RunError(f"the service's broker did not start: {said or link.trouble}")
                time.sleep(0.02)
        finally:
            link.close()

    def _is_alive(self) -> bool:
        try:
            with alone_with(self._home / LOCK, "it is held"):
                return False
        except InputError:
            return True

    def _last_address(self) -> BrokerAddress:
        """Clients outlast the service, so it keeps its port and its password."""
        with suppress(InputError):
            return read_login(self._folder / CLIENT_FILE).broker
        return BrokerAddress("127.0.0.1", free_port(), "fusion", secrets.token_urlsafe(24))
