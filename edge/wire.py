"""Frames between the hosts of one run."""

import time
from collections import Counter
from typing import Protocol

from .broker_address import BrokerAddress
from .codec import Topic, Undecodable, decode, encode, parse_topic
from .courier import Addressed
from .frames import Frame
from .link import Link


class Wire(Protocol):
    def now(self) -> float:
        """Seconds on a clock that never goes back."""
        ...

    def send(self, host: str, frame: Frame) -> None: ...

    def receive(self, until: float) -> list[Addressed]:
        """Frames with their senders. Returns as soon as there are any, and by `until` at the latest."""
        ...


class MqttWire:
    def __init__(self, broker: BrokerAddress, run: str, host: str, overhead: Counter[str]) -> None:
        self._run, self._host, self._overhead = run, host, overhead
        self.link = Link(broker, f"{run}-{host}", str(Topic(run, "+", host)))

    def now(self) -> float:
        return time.monotonic()

    def send(self, host: str, frame: Frame) -> None:
        self.link.publish(str(Topic(self._run, self._host, host)), encode(frame))

    def receive(self, until: float) -> list[Addressed]:
        frames = []
        for topic, payload in self.link.receive(until - self.now()):
            try:
                frames.append((parse_topic(topic).sender, decode(payload)))
            except Undecodable as cause:
                self._overhead[f"dropped_{cause}"] += 1
        return frames
