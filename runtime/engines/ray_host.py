"""The class that Ray runs as an actor. Ray starts, places and restarts it, and carries no messages."""

import os
import threading

from ...edge.broker_address import BrokerAddress
from ...edge.host import Host
from ...edge.serve import serve
from ...edge.wire import MqttWire


class RayHost:
    def __init__(self, broker: BrokerAddress, run_id: str, name: str) -> None:
        host = Host()
        wire = MqttWire(broker, run_id, name, host.overhead)
        wire.link.open()
        threading.Thread(target=serve, args=(host, wire, threading.Event()), daemon=True).start()

    def pid(self) -> int:
        """Answers once the host is subscribed."""
        return os.getpid()
