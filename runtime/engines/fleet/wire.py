"""The conductor's wire in a run with devices: it follows their presence, and keeps its own."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Literal

from ....edge.delivery.codec import Topic, decode, encode
from ....edge.delivery.courier import Addressed
from ....edge.delivery.frames import Frame
from ....edge.mqtt.broker_address import BrokerAddress
from ....edge.mqtt.gate import frame_gate
from ....edge.mqtt.presence import CONDUCTOR_TOPIC, FLEET, Presence, decode_presence, presence_topic
from ....edge.release import this_release
from ..brokers.conductor_wire import ConductorWire
from .roster import trouble_with

_OUTAGE_S = 5
"""Of listening in vain after asking. The conductor's own pauses between two steps do not count."""


class FleetWire(ConductorWire):
    """It knows which devices are worth inviting, and notes each change in that for the record."""

    def __init__(
        self,
        broker: BrokerAddress,
        run: str,
        wait_s: float,
        progress: Callable[[str], None],
        devices: Collection[str],
        present: Mapping[str, Presence],
    ) -> None:
        super().__init__(broker, run, wait_s, progress, presence_topic("+"))
        self._troubles = {name: trouble_with(present.get(name)) for name in devices}
        self._listened_s = 0.0
        self._asked_at_s: dict[str, float] = {}
        """When a silent host was first probed or sent a frame again, in time spent listening."""
        self.link.gate = frame_gate(
            lambda sender: sender not in self._troubles, lambda: (*devices, *self.others)
        )
        self.others: Collection[str] = ()
        """The hosts that are not devices."""
        self.link.will = lambda: (str(CONDUCTOR_TOPIC), self._presence("lost"))

    def open(self) -> None:
        super().open()
        self._announce("up")

    def close(self) -> None:
        self._announce("stopped")
        super().close()

    def unusable(self) -> dict[str, str]:
        return {name: trouble for name, trouble in self._troubles.items() if trouble}

    def send(self, host: str, frame: Frame) -> None:
        if frame.again or frame.signal == "probe":
            self._asked_at_s.setdefault(host, self._listened_s)
        super().send(host, frame)

    def receive(self, until: float) -> list[Addressed]:
        began = self.now()
        frames = super().receive(until)
        self._listened_s += self.now() - began
        for host, _ in frames:
            # A cut that heals breaks no connection and loses no host, so nothing else would tell of it.
            if (silent_s := self._listened_s - self._asked_at_s.pop(host, math.inf)) >= _OUTAGE_S:
                self.note(host, f"answered again after {silent_s:.0f} s")
        return frames

    def _admit(self, topic: Topic, payload: bytes) -> Frame | None:
        host = topic.sender
        if topic.run == FLEET:
            if host in self._troubles:
                self._follow(host, trouble_with(decode_presence(payload)))
            return None
        return decode(payload)

    def _follow(self, device: str, trouble: str | None) -> None:
        if trouble != self._troubles[device]:
            self._troubles[device] = trouble
            self.note(device, "was stopped" if trouble == "is stopped" else trouble or "is connected again")

    def _on_link(self, trouble: str | None) -> None:
        super()._on_link(trouble)
        self._asked_at_s.clear()  # The broker's silence is no host's.
        if not trouble:
            self._announce("up")

    def _announce(self, state: Literal["up", "stopped"]) -> None:
        self.link.publish(str(CONDUCTOR_TOPIC), self._presence(state), retain=True)

    def _presence(self, state: Literal["up", "stopped", "lost"]) -> bytes:
        return encode(Presence(release=this_release(), state=state, run=self.run))
