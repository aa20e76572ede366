"""A region's host, and its connections to brokers, driven by the thread of its conductor."""

import secrets
import time
from collections import Counter
from collections.abc import Callable, Mapping

from ...configs.errors import InputError, Outage
from ...edge.delivery.codec import Topic, encode
from ...edge.delivery.courier import Addressed
from ...edge.delivery.frames import CONDUCTOR, Frame
from ...edge.delivery.host import Host
from ...edge.mqtt.broker_address import BrokerAddress
from ...edge.mqtt.gate import NO_SUBSCRIPTION
from ...edge.mqtt.link import Link
from ...edge.mqtt.stream import CONNECT_S
from ..engines.brokers.conductor_wire import ConductorWire
from ..store.regions import region_name
from .protocol import Charter

_LOOK_S = 0.005


class RegionWire:
    """It is the conductor's wire: waiting for a frame is what lets the host work.

    The two share a process, so what passes between them needs no broker. Every letter between actors does
    cross one: that of the region which it is for.
    """

    def __init__(self, mqtt: ConductorWire, name: str, release: str) -> None:
        self.mqtt, self._name, self._host = mqtt, name, Host(release)
        self._for_host: list[Addressed] = []
        self._links = {mqtt.link.broker: mqtt.link}
        self._link_to = {name: mqtt.link}
        self._published: Counter[str] = Counter()

    @property
    def traffic(self) -> Counter[str]:
        """Running totals of what was really published, and of what was dropped."""
        dropped = {name: count for name, count in self._host.overhead.items() if name.startswith("dropped")}
        return self._published + self.mqtt.overhead + Counter(dropped)

    def route(self, brokers: Mapping[str, BrokerAddress]) -> None:
        """Publish for these hosts at those brokers. One that does not answer is dialled again and again."""
        for host, broker in brokers.items():
            if broker not in self._links:
                client_id = f"{self.mqtt.run}-{self._name}-{secrets.token_hex(8)}"
                self._links[broker] = Link(broker, client_id, NO_SUBSCRIPTION)
                self._links[broker].start()
            link = self._link_to[host] = self._links[broker]
            give_up_at = self.now() + CONNECT_S
            while not (link.is_up or link.trouble) and self.now() < give_up_at:
                time.sleep(_LOOK_S)

    def now(self) -> float:
        return self.mqtt.now()

    def send(self, host: str, frame: Frame) -> None:
        self._for_host.append((CONDUCTOR, frame))

    def receive(self, until: float) -> list[Addressed]:
        host, frames, self._for_host = self._host, self._for_host, []
        heard = self.mqtt.receive(0.0 if frames else min(until, host.deadline))
        for sender, frame in frames + [own for own in heard if own[0] != CONDUCTOR]:
            host.receive(sender, frame, self.now())
        for_conductor = []
        for to, frame in host.poll(self.now()):
            if to == CONDUCTOR:
                for_conductor.append((self._name, frame))
            else:
                self._publish(to, frame)
        return for_conductor

    def keeps_up(self) -> bool:
        return self.mqtt.keeps_up()

    def _publish(self, to: str, frame: Frame) -> None:
        if link := self._link_to.get(to):
            link.publish(str(Topic(self.mqtt.run, self._name, to)), encode(frame))
            self._published["publishes"] += 1
            if frame.again or not frame.seq:
                self._published["retries" if frame.again else "probes" if frame.signal else "acks"] += 1


def first_to_answer(charter: Charter, wait_s: float, progress: Callable[[str], None]) -> ConductorWire:
    """A region's own broker may have been on the node that it was lost with."""
    name, troubles = region_name(charter.region), []
    for broker in charter.brokers:
        mqtt = ConductorWire(
            broker, charter.run_id, wait_s, progress, own_broker=charter.own_broker, host=name
        )
        try:
            mqtt.open()
        except InputError as error:
            troubles.append(error)
        else:
            return mqtt
    raise Outage(str(troubles[0]))
