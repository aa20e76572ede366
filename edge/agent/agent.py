"""Serves run after run over one link, and keeps the device's presence fresh."""

import hashlib
import os
import re
import ssl
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ...configs.errors import InputError
from ..codec import Topic, Undecodable, decode
from ..courier import Addressed
from ..files import alone_with
from ..frames import CONDUCTOR, VERSION, Frame, Setup
from ..host import Host
from ..link import Link
from ..presence import FLEET, Presence, presence_topic, this_release
from ..serve import serve
from ..wire import LinkWire
from .identity import FILE, read_identity
from .model_cache import ModelCache

_HEALTH_EVERY_S = 30
_ABANDONED_AFTER_S = 3600
"""Else a host whose conductor was killed would repeat its last frames for ever."""
_RUN_ID = re.compile(r"[0-9a-f]{1,64}")


class Agent:
    def __init__(self, folder: Path, log: Callable[[str], None]) -> None:
        self._folder, self._log = folder, log
        identity = self._identity = read_identity(folder)
        self._release = this_release()
        self.models = ModelCache(folder / "model.onnx")
        # The same after a restart, so that the old connection's will cannot come after the new one's word.
        # No other device can guess it, and so none can make the broker throw this one out.
        suffix = hashlib.sha256(identity.password.encode()).hexdigest()[:16]
        try:
            self.link = Link(
                identity.broker, f"{identity.name}-{suffix}", str(Topic("+", "+", identity.name))
            )
        except (ssl.SSLError, TypeError, ValueError):
            raise InputError(f"the certificate in {folder / FILE} is damaged. Deploy again.") from None
        self.name = identity.name
        self._last_said = ""
        self._connected = False
        self.past_runs: deque[str] = deque(maxlen=1000)
        self._visit = _Visit(self, FLEET, [])

    def serve_forever(self) -> None:
        """Until interrupted."""
        with alone_with(self._folder / "node.lock", f"an agent is already running in {self._folder}."):
            will = Presence(release=self._release, state="lost", bundle=self._identity.bundle)
            self.link.leave_will(presence_topic(self.name), will.model_dump_json().encode())
            self.link.on_change = self._on_link
            try:
                self.link.start()
                while True:
                    visit = self._visit
                    serve(visit.host, visit, visit.closing)
                    self._visit = _Visit(self, *visit.successor)
            finally:
                self.announce(stopping=True)
                self.link.close()
                self.say("stopped.")

    def announce(self, stopping: bool = False) -> None:
        if not self._connected:
            return
        visit = self._visit
        overhead = dict(visit.host.overhead)
        presence = Presence(
            release=self._release,
            state="stopped" if stopping else "up",
            bundle=self._identity.bundle,
            run=visit.run if visit.serving and not stopping else None,
            model_sha256=self.models.sha256,
            inference_ms=self.models.inference_ms,
            peak_memory_mb=_peak_memory_mb(),
            load=round(os.getloadavg()[0], 2),
            dropped={
                name.removeprefix("dropped_"): n
                for name, n in overhead.items()
                if name.startswith("dropped_")
            },
        )
        self.link.publish(presence_topic(self.name), presence.model_dump_json().encode(), retain=True)

    def say(self, text: str) -> None:
        """Trouble that lasts is logged once."""
        if text != self._last_said:
            self._last_said = text
            with suppress(OSError):  # A full card or a closed terminal must not end the network thread.
                self._log(f"{self.name}: {text}")

    def _on_link(self, trouble: str | None) -> None:
        self._connected = trouble is None
        self.announce()
        self.say(f"{trouble.rstrip('.')}. Trying again." if trouble else f"ready on {self._identity.broker}.")


class _Visit(LinkWire):
    """The wire of one run, with a host of its own. It closes when the conductor of a new run calls."""

    def __init__(self, agent: Agent, run: str, first: list[Addressed]) -> None:
        self.host, self.closing = Host(), threading.Event()
        super().__init__(agent.link, run, agent.name, self.host.overhead)
        self.successor: tuple[str, list[Addressed]] = FLEET, []
        self.serving = False
        self._agent, self._first = agent, first
        self._uses_model = False
        self._heard_at = self.now()
        self._health_at = self.now() + _HEALTH_EVERY_S

    def receive(self, until: float) -> list[Addressed]:
        self._report_health()
        frames, self._first = self._first or super().receive(min(until, self._health_at)), []
        if any(sender == CONDUCTOR for sender, _ in frames):
            self._heard_at = self.now()
        elif self.serving and self.now() - self._heard_at > _ABANDONED_AFTER_S:
            self._agent.say(f"run {self.run} broke off.")
            self.closing.set()
        return [(sender, whole) for sender, frame in frames if (whole := self._with_model(sender, frame))]

    def _admit(self, topic: Topic, payload: bytes) -> Frame | None:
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
        if self.run != FLEET and not _setup_in(frame):
            raise Undecodable("wrong_run")
        self._agent.past_runs.append(self.run)
        self.successor = topic.run, [(CONDUCTOR, frame)]
        self.closing.set()
        return None

    def _with_model(self, sender: str, frame: Frame) -> Frame | None:
        setup = _setup_in(frame) if sender == CONDUCTOR else None
        if setup is None or (setup.model_sha256 is None and setup.model is None):
            return frame
        model = self._agent.models.fetch(setup.model_sha256 or "", setup.model)
        if model is None:
            # The setup will come again, and with the model once the conductor knows what is cached.
            self.host.overhead["dropped_model"] += 1
            self._agent.announce()
            return None
        self._uses_model = True
        return frame.model_copy(
            update={"items": (setup.model_copy(update={"model": model}), *frame.items[1:])}
        )

    def _report_health(self) -> None:
        agent, host = self._agent, self.host
        serving = bool(host.actors) and not host.stopped
        if serving != self.serving:
            self.serving, self._health_at = serving, 0
            if serving and self._uses_model:
                with suppress(InputError):  # The host has already told the conductor of a broken model.
                    agent.models.time_inference()
            agent.say(
                f"run {self.run} " + (f"began, with {', '.join(host.actors)}." if serving else "ended.")
            )
        if self.now() >= self._health_at:
            self._health_at = self.now() + _HEALTH_EVERY_S
            agent.announce()


def _setup_in(frame: Frame) -> Setup | None:
    first = frame.items[0] if frame.seq == 1 and frame.items else None
    return first if isinstance(first, Setup) else None


def _peak_memory_mb() -> float | None:
    """Linux only. `getrusage` would also count the process that started this one."""
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return round(int(peak[1]) * 1024 / 1e6, 1)
    return None
