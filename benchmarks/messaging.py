"""Protocol messages a second through one Mosquitto: our hosts beside bare paho, and plain Ray calls.

Two processes exchange join requests and their verdicts, with a fixed number of requests open. Our hosts
validate, deliver reliably and count, and a third process records every message in a run store. The bare
clients send fixed bytes from their one thread, and parse nothing.
"""

import argparse
import multiprocessing
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Set
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from fusion_edge.actors.actor import Actor, Send
from fusion_edge.actors.messages.scheduling import Join, Status, Terms, Verdict
from fusion_edge.configs import load_scenario
from fusion_edge.edge.delivery.frames import CONDUCTOR, Setup
from fusion_edge.edge.delivery.host import Host
from fusion_edge.edge.mqtt.broker_address import BrokerAddress
from fusion_edge.edge.mqtt.serve import serve
from fusion_edge.edge.mqtt.wire import MqttWire
from fusion_edge.runtime.engines.brokers.own_broker import own_broker
from fusion_edge.runtime.engines.engine import RETRY_S, Engine
from fusion_edge.runtime.engines.ray.session import ray_session
from fusion_edge.runtime.rounds.conductor import Conductor
from fusion_edge.runtime.rounds.recorder import Recorder
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.profiles import Profiles
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

TERMS = Terms(others=3.0, ask=0.0, free=2)
STATUS = Status(load=3.0, human=TERMS, machine=TERMS)
HOSTS = {"group-1": ["group-1"], "es-1": ["es-1"]}


def join(user: int) -> Join:
    return Join(user=user, user_class="human", weight=2.0, worth=7.123456789, slope=0.0123456, least=0.05)


def verdict(user: int) -> Verdict:
    return Verdict(user=user, admitted=True, status=STATUS)


class Chatter(Actor):
    """The group asks again after each verdict, and the ES answers."""

    def __init__(self, name: str, requests: int, window: int) -> None:
        super().__init__(name)
        self.left, self.window = requests - window, window

    def on_open(self, round_number: int) -> None:
        pass

    def on_step(self, step: str, brief: Any) -> list[Send]:
        starts = step == "pass" and self.name == "group-1"
        return [Send("es-1", join(user)) for user in range(self.window if starts else 0)]

    def on_message(self, sender: str, message: Any) -> Iterator[Send]:
        if isinstance(message, Join):
            yield Send(sender, verdict(message.user))
        elif self.left:
            self.left -= 1
            yield Send(sender, join(message.user))

    def on_lost(self, actors: Set[str]) -> list[Send]:
        raise RuntimeError("a host was lost, so the figure would be wrong")


def host_process(broker: BrokerAddress, name: str, requests: int, window: int) -> None:
    host = Host()
    wire = MqttWire(broker, "bench", name, host.overhead)
    wire.link.open()
    with patch("fusion_edge.edge.delivery.host.build_actor", lambda *_: Chatter(name, requests, window)):
        serve(host, wire, threading.Event())


def our_hosts(broker: BrokerAddress, requests: int, window: int) -> float:
    world, overhead = build_world(load_scenario()), Counter[str]()
    processes = [start(host_process, broker, name, requests, window) for name in HOSTS]
    wire = MqttWire(broker, "bench", CONDUCTOR, overhead)
    wire.link.open()

    def setup(host: str, its_model_sha256: str | None) -> Setup:
        homes = {name: name for name in HOSTS}
        return Setup(profiles=Profiles(world).of([host], 1), homes=homes, model=None, retry_s=RETRY_S)

    with tempfile.TemporaryDirectory() as folder:
        store = Store.create(Path(folder, "run.db"))
        engine = Engine(HOSTS, wire, RETRY_S, overhead)
        recorder = Recorder(store, world, engine, before_commit=lambda: None)
        recorder.open_round(world.advance())
        conductor = Conductor(engine, HOSTS, setup, recorder, world.scenario.network)
        conductor.enrol()
        conductor.step(1, "open", {})
        began_s, ended_s = conductor.step(1, "pass", {})
        assert recorder.messages == 2 * requests
        store.close()
    wire.link.close()
    stop(processes)
    return ended_s - began_s


def paho_client(broker: BrokerAddress, topic: str, qos: int) -> Client:
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(broker.username, broker.password)
    client.max_inflight_messages_set(0)
    client.connect(broker.host, broker.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe(topic, qos)
    return client


def echo_process(broker: BrokerAddress, qos: int, ready: Any) -> None:
    client, answer = paho_client(broker, "bare/ask", qos), verdict(1).model_dump_json().encode()
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = lambda *_: client.publish("bare/answer", answer, qos)
    client.loop_forever()


def bare_paho(broker: BrokerAddress, requests: int, window: int, qos: int) -> float:
    ready = multiprocessing.get_context("spawn").Event()
    echo = start(echo_process, broker, qos, ready)
    ready.wait(60)
    client, request = paho_client(broker, "bare/answer", qos), join(1).model_dump_json().encode()
    answers = 0

    def on_answer(*_: object) -> None:
        nonlocal answers
        answers += 1
        if answers == requests:
            client.disconnect()
        elif answers <= requests - window:
            client.publish("bare/ask", request, qos)

    client.on_message = on_answer
    began = time.perf_counter()
    for _ in range(window):
        client.publish("bare/ask", request, qos)
    client.loop_forever()
    took_s = time.perf_counter() - began
    stop([echo])
    return took_s


class Answerer:
    def answer(self, request: bytes) -> bytes:
        return request


def ray_calls(ray: Any, actor: Any, requests: int, window: int) -> float:
    request, began = join(1).model_dump_json().encode(), time.perf_counter()
    for _ in range(requests // window):
        ray.get([actor.answer.remote(request) for _ in range(window)])
    return time.perf_counter() - began


def start(target: Any, *arguments: object) -> Any:
    process = multiprocessing.get_context("spawn").Process(target=target, args=arguments, daemon=True)
    process.start()
    return process


def stop(processes: list[Any]) -> None:
    for process in processes:
        process.kill()
        process.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=5, help="turns of our hosts and bare paho")
    parser.add_argument("--open", type=int, nargs="+", default=[1, 20, 200], help="requests open at once")
    arguments = parser.parse_args()
    if not shutil.which("mosquitto"):
        sys.exit("This benchmark needs Mosquitto on the PATH.")

    requests, rates = arguments.requests, defaultdict(list)
    with own_broker() as broker:
        for _, window in product(range(arguments.repeats), arguments.open):
            rates[window, "ours"].append(2 * requests / our_hosts(broker, requests, window))
            for qos in (1, 0):
                rates[window, qos].append(2 * requests / bare_paho(broker, requests, window, qos))
    with ray_session(None) as ray:
        actor = ray.remote(Answerer).remote()
        ray_calls(ray, actor, 100, 1)
        calls = [2 * requests / ray_calls(ray, actor, requests, window) for window in arguments.open]

    print("Messages a second. In brackets are ours as a share: the median of the turns, and their range.")
    print("| Requests open | Our hosts | Bare paho, QoS 1 | Bare paho, QoS 0 | Ray actor calls |")
    print("|--:|--:|--:|--:|--:|")
    for window, ray_rate in zip(arguments.open, calls, strict=True):
        ours, cells = rates[window, "ours"], []
        for bare in (rates[window, 1], rates[window, 0]):
            shares = [our / their for our, their in zip(ours, bare, strict=True)]
            cells.append(
                f"{median(bare):,.0f} ({median(shares):.0%}; {min(shares):.0%} to {max(shares):.0%})"
            )
        print(f"| {window} | {median(ours):,.0f} | {' | '.join(cells)} | {ray_rate:,.0f} |")


if __name__ == "__main__":
    main()
