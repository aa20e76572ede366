"""Serves run after run over one link, and keeps the device's presence fresh."""

import hashlib
import math
import os
import re
import secrets
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from ...configs.errors import InputError
from ...configs.limits import MAX_BROKER_WAIT_S
from ..delivery.codec import Topic, Undecodable, decode, encode
from ..delivery.courier import Addressed
from ..delivery.frames import CONDUCTOR, VERSION, Frame
from ..delivery.host import Host, invitation_in
from ..delivery.model_cache import ModelCache
from ..files import alone_with
from ..mqtt.gate import frame_gate
from ..mqtt.link import Link
from ..mqtt.presence import FLEET, Presence, claim_topic, decode_presence, presence_topic
from ..mqtt.serve import serve
from ..mqtt.wire import LinkWire
from ..release import this_release
from ..work.host_work import HostWork
from .identity import FILE, Login, read_identity

_HEALTH_EVERY_S = 30
_ABANDONED_AFTER_S = 2 * MAX_BROKER_WAIT_S
"""Else a host whose conductor was killed would probe for it for ever."""
_CLONED_FOR_S = 10
"""Two agents with one identity throw each other out every second or two."""
_RUN_ID = re.compile(r"[0-9a-f]{1,64}")


class Agent:
    """A device's one process. It outlives runs and brokers, and gives each run a host of its own."""

    def __init__(self, folder: Path, log: Callable[[str], None], login: Login | None = None) -> None:
        """Without a login, it has that of the `node.json` in its folder."""
        self._folder, self._log = folder, log
        login = self._login = login or read_identity(folder).login
        self.release, self._process = this_release(), secrets.token_hex(8)
        self.models = ModelCache(folder / "model.onnx")
        # The same after a restart, so that the old connection's will cannot come after the new one's word.
        # No other device can guess it, and so none can make the broker throw this one out.
        suffix = hashlib.sha256(str(login.broker.password).encode()).hexdigest()[:16]
        try:
            self.link = Link(login.broker, f"{login.name}-{suffix}", str(Topic("+", "+", login.name)))
        except (ssl.SSLError, TypeError, ValueError):
            raise InputError(f"the certificate in {folder / FILE} is damaged. Deploy again.") from None
        self.name = login.name
        self.link.gate = frame_gate(CONDUCTOR.__eq__, lambda: self._wire.host.peers())
        self.work = HostWork(login.broker, login.name, self.link.wake)
        self._last_said = ""
        self._own_claim_seen = False
        self.cloned_until = -math.inf
        self.past_runs: deque[str] = deque(maxlen=1000)
        self._wire = _RunWire(self, FLEET, [])

    def serve_forever(self) -> None:
        """Until interrupted."""
        with alone_with(self._folder / "node.lock", f"an agent is already running in {self._folder}."):
            self.link.will = lambda: (presence_topic(self.name), encode(self._presence("lost")))
            self.link.on_change = self._on_link
            try:
                self.link.start()
                while True:
                    wire = self._wire
                    serve(wire.host, wire, wire.closing)
                    self.link.receipts.forget_cut_offs()  # The next run may find the broker's limit raised.
                    self._wire = _RunWire(self, *wire.successor)
            finally:
                self.work.stop()
                self.announce("stopped")
                self.link.close()
                self.say("stopped.")

    def announce(self, state: Literal["up", "stopped"] = "up") -> None:
        wire = self._wire
        overhead = dict(wire.host.overhead)
        health = {
            "run": wire.run if wire.serving and state == "up" else None,
            "model_sha256": self.models.sha256,
            "inference_ms": self.models.inference_ms,
            "peak_memory_mb": _peak_memory_mb(),
            "load": round(os.getloadavg()[0], 2),
            "dropped": {
                name.removeprefix("dropped_"): n
                for name, n in overhead.items()
                if name.startswith("dropped_")
            },
        }
        presence = self._presence(state).model_copy(update=health)
        self.link.publish(presence_topic(self.name), encode(presence), retain=True)

    def on_claim(self, claim: Presence) -> None:
        """The broker retains who last logged in as this device. After our own claim that should be us."""
        if claim.process == self._process:
            self._own_claim_seen = True
        elif self._own_claim_seen:
            self.cloned_until = time.monotonic() + _CLONED_FOR_S
            self.announce()
            self.say(
                f"another agent logs in as {self.name} too, and the two throw each other out. "
                "Was this card cloned? Stop one of them, and deploy to it under a name of its own."
            )

    def say(self, text: str) -> None:
        """Trouble that lasts is logged once."""
        if text != self._last_said:
            self._last_said = text
            with suppress(OSError):  # A full card or a closed terminal must not end the network thread.
                self._log(f"{self.name}: {text}")

    def _presence(self, state: Literal["up", "stopped", "lost"]) -> Presence:
        return Presence(
            release=self.release,
            state=state,
            bundle=self._login.bundle,
            process=self._process,
            cloned=time.monotonic() < self.cloned_until,
        )

    def _on_link(self, trouble: str | None) -> None:
        if trouble is None:
            self.link.publish(str(claim_topic(self.name)), encode(self._presence("up")), retain=True)
            self.announce()
        if time.monotonic() >= self.cloned_until:
            ready = f"ready on {self._login.broker}."
            self.say(f"{trouble.rstrip('.')}. Trying again." if trouble else ready)


class _RunWire(LinkWire):
    """The wire of one run, with a host of its own. It closes when the conductor of a new run calls."""

    def __init__(self, agent: Agent, run: str, first: list[Addressed]) -> None:
        self.host, self.closing = Host(agent.release, agent.models), threading.Event()
        self.host.work = agent.work
        super().__init__(agent.link, run, agent.name, self.host.overhead)
        self.successor: tuple[str, list[Addressed]] = FLEET, []
        self.serving = False
        self._agent, self._first = agent, first
        self._heard_at = self.now()
        self._health_at = self.now() + _HEALTH_EVERY_S

    def receive(self, until: float) -> list[Addressed]:
        self._report_health()
        frames, self._first = self._first or super().receive(min(until, self._health_at)), []
        if any(sender == CONDUCTOR for sender, _ in frames):
            self._heard_at = self.now()
        elif self.run != FLEET and self.now() - self._heard_at > _ABANDONED_AFTER_S:
            if self.serving:
                self._agent.say(f"run {self.run} broke off.")
            self.closing.set()
        return frames

    def _admit(self, topic: Topic, payload: bytes) -> Frame | None:
        if topic == claim_topic(self._agent.name):
            self._agent.on_claim(decode_presence(payload))
            return None
        ours = topic.run == self.run != FLEET
        calls = topic.sender == CONDUCTOR and _RUN_ID.fullmatch(topic.run)
        if not ours and (not calls or topic.run in self._agent.past_runs):
            raise Undecodable("wrong_run")
        try:
            frame = decode(payload)
        except Undecodable as cause:
            if calls and str(cause) == "version":
                self._agent.say(f"refused a run: its frames are not of version {VERSION}. Deploy again.")
            raise
        if ours:
            return frame
        # Just after a restart any word from a conductor will do: the host must tell it that it is new.
        if self.run != FLEET and not invitation_in(frame):
            raise Undecodable("wrong_run")
        self._agent.past_runs.append(self.run)
        self.successor = topic.run, [(CONDUCTOR, frame)]
        self.closing.set()
        return None

    def _report_health(self) -> None:
        agent, host = self._agent, self.host
        serving = bool(host.actors) and not host.stopped
        if serving != self.serving:
            self.serving, self._health_at = serving, 0
            if serving and host.uses_model:
                with suppress(InputError):  # The host has already told the conductor of a broken model.
                    agent.models.time_inference()
            agent.say(
                f"run {self.run} " + (f"began, with {', '.join(host.actors)}." if serving else "ended.")
            )
        if self.now() >= self._health_at:
            self._health_at = self.now() + _HEALTH_EVERY_S
            agent.announce()
        if self.now() < agent.cloned_until:
            self._health_at = min(self._health_at, agent.cloned_until)


def _peak_memory_mb() -> float | None:
    """Linux only. `getrusage` would also count the process that started this one."""
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return round(int(peak[1]) * 1024 / 1e6, 1)
    return None
