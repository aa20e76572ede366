"""Brokers and links as operators have them, all on loopback, and hosts that need no Ray."""

import queue
import re
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import pytest
from fusion_edge.edge.delivery.host import Host
from fusion_edge.edge.mqtt.broker_address import parse_broker_url
from fusion_edge.edge.mqtt.serve import serve
from fusion_edge.edge.mqtt.wire import MqttWire
from fusion_edge.edge.work.host_work import HostWork
from fusion_edge.runtime.engines.brokers.conductor_wire import ConductorWire
from fusion_edge.runtime.engines.brokers.own_broker import free_port
from fusion_edge.runtime.engines.engine import RETRY_S, Engine
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.engines.placement import place

from .fleet import MOSQUITTO
from .processes import wait_until

_SEGMENT_BYTES = 1400


class Mosquitto:
    """An open broker with some further settings. It can be killed and started again on the same port."""

    def __init__(self, folder, *settings):
        if not MOSQUITTO:
            pytest.skip("needs Mosquitto")
        self.port, self.process = free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._conf = folder / f"mosquitto-{self.port}.conf"
        lines = ["user root", "allow_anonymous true", "set_tcp_nodelay true"]
        self._conf.write_text("\n".join([*lines, f"listener {self.port} 127.0.0.1", *settings, ""]))

    def start(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self._conf], stderr=subprocess.DEVNULL)
        # It opens its listeners one after the other.
        for port in re.findall(r"(?m)^listener (\d+)", self._conf.read_text()):
            wait_until(partial(self._listens, int(port)), 30)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listens(self, port):
        assert self.process.poll() is None, "Mosquitto did not start"
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class SlowLink:
    """A TCP proxy that loses nothing. Each connection has the bandwidth and the delay, in each direction.

    It takes bytes as fast as they come, as a modem with a deep buffer does.
    """

    def __init__(self, port, kbit_s=None, delay_s=0.0):
        self._target, self._bytes_per_s, self._delay_s = port, kbit_s and 125 * kbit_s, delay_s
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.connections = self.uploaded_bytes = 0

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._server.accept()[0]
                try:
                    broker = socket.create_connection(("127.0.0.1", self._target))
                except OSError:
                    client.close()
                    continue
                self.connections += 1
                for source, sink in ((client, broker), (broker, client)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    segments = queue.SimpleQueue()
                    _in_background(self._take, source, segments, source is client)
                    _in_background(self._give, sink, segments)

    def _take(self, source, segments, is_upload):
        free_at = 0.0
        with suppress(OSError):
            while segment := source.recv(_SEGMENT_BYTES):
                self.uploaded_bytes += len(segment) * is_upload
                transfer_s = len(segment) / self._bytes_per_s if self._bytes_per_s else 0.0
                free_at = max(free_at, time.monotonic()) + transfer_s
                segments.put((free_at + self._delay_s, segment))
        segments.put(None)

    def _give(self, sink, segments):
        with suppress(OSError), sink:
            for due_at, segment in iter(segments.get, None):
                time.sleep(max(0.0, due_at - time.monotonic()))
                sink.sendall(segment)
            sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        _in_background(self._accept)
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()


def _in_background(target, *arguments):
    threading.Thread(target=target, args=arguments, daemon=True).start()


@dataclass(frozen=True)
class InThreads(EngineOptions):
    """Real hosts and links to `broker`, in threads, where Ray would add nothing but time."""

    @contextmanager
    def start(self, world, run_id, progress):
        broker, hosts = parse_broker_url(self.broker), place(list(world.kinds), self.placement, 2)
        with ExitStack() as stack:
            for name in hosts:
                host, closing = Host(), threading.Event()
                wire = MqttWire(broker, run_id, name, host.overhead)
                host.work = HostWork(broker, name, wire.link.wake)
                stack.callback(host.work.stop)
                wire.link.open()
                stack.callback(wire.link.close)
                stack.callback(closing.set)
                _in_background(serve, host, wire, closing)
            wire = ConductorWire(broker, run_id, world.scenario.network.broker_wait_s, progress)
            wire.open()
            stack.callback(wire.close)
            yield Engine(hosts, wire, RETRY_S, wire.overhead, wire.events)
