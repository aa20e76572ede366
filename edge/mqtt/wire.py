"""Frames between the hosts of one run."""

import secrets
import time
from collections import Counter
from functools import cache

from ...configs.limits import MAX_PACKET_BYTES
from ..delivery.codec import Topic, Undecodable, decode, encode, parse_topic
from ..delivery.courier import Addressed
from ..delivery.frames import Frame
from .broker_address import BrokerAddress
from .link import Link


class LinkWire:
    """One host's frames in one run, over a link that may outlive both."""

    def __init__(self, link: Link, run: str, host: str, overhead: Counter[str]) -> None:
        self.link, self.run, self._host, self._overhead = link, run, host, overhead
        self._topic_to = cache(lambda to: str(Topic(run, host, to)))

    @property
    def blockage(self) -> str | None:
        """Why the broker lets some frames never through, if it has shown that."""
        limit = self.link.receipts.likely_limit
        return limit and f"the broker at {self.link.broker} cuts {self._host} off: {limit}"

    def now(self) -> float:
        return time.monotonic()

    def send(self, host: str, frame: Frame) -> None:
        self.link.publish(self._topic_to(host), encode(frame))

    def receive(self, until: float) -> list[Addressed]:
        frames = []
        for text, payload in self.link.receive(until - self.now()):
            try:
                if len(payload) > MAX_PACKET_BYTES:
                    raise Undecodable("oversized")
                topic = parse_topic(text)
                if frame := self._admit(topic, payload):
                    frames.append((topic.sender, frame))
            except Undecodable as cause:
                self._overhead[f"dropped_{cause}"] += 1
        return frames

    def keeps_up(self) -> bool:
        return self.link.keeps_up()

    def _admit(self, topic: Topic, payload: bytes) -> Frame | None:
        """The frame in a publish, or None if it was something else. Raises `Undecodable` to drop it."""
        return decode(payload)


class MqttWire(LinkWire):
    """With a link of its own, which hears this run and whatever `also` matches."""

    def __init__(
        self, broker: BrokerAddress, run: str, host: str, overhead: Counter[str], *also: str
    ) -> None:
        # A broker throws a client out for a newcomer with its id, so a device must not be able to guess it.
        client_id = f"{run}-{host}-{secrets.token_hex(8)}"
        super().__init__(Link(broker, client_id, str(Topic(run, "+", host)), *also), run, host, overhead)
