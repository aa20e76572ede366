"""Real tasks through `fusion serve`, beside bare paho, Ray and a process pool, and against the model.

Ours and each yardstick take turns, since the machine drifts. It needs Mosquitto on the PATH.
"""

import argparse
import json
import logging
import multiprocessing
import queue
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

import psutil
from fusion_edge.edge import Client
from fusion_edge.edge.work.login import read_login
from fusion_edge.edge.work.workloads import Compute
from fusion_edge.runtime.engines.ray.session import ray_session
from paho.mqtt.client import CallbackAPIVersion
from paho.mqtt.client import Client as Paho

FUSION = str(Path(sys.executable).with_name("fusion"))
EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
SMALL, TURNS, CORES = Compute.task(0, 100), 7, 2


@contextmanager
def serving(*arguments):
    with tempfile.TemporaryDirectory() as home, (log := Path(home, "log")).open("w") as file:
        folder = Path(home, "service")
        command = [FUSION, "serve", "--own-broker=mosquitto", f"--out={folder}", *arguments]
        with psutil.Popen(command, stdout=file, stderr=file) as process:
            try:
                while "serving." not in log.read_text():
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.1)
                yield folder, process
            finally:
                if process.poll() is None:
                    process.terminate()


def paho(broker, topic, on_message):
    client, ready = Paho(CallbackAPIVersion.VERSION2), queue.SimpleQueue()
    client.username_pw_set(broker.username, broker.password)
    client.on_socket_open = lambda _c, _d, own: own.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.on_message, client.on_subscribe = on_message, lambda *_: ready.put(True)
    client.connect(broker.host, broker.port)
    client.subscribe(topic)
    client.loop_start()
    ready.get(timeout=10)
    return client


def echo(broker, line):
    paho(broker, "ping", lambda client, _, message: client.publish("pong", message.payload))
    line.send("ready")
    with suppress(EOFError):
        line.recv()


class Echo:
    def run(self, data):
        return data


def timed(call, times):
    took_s = []
    for _ in range(times):
        began = time.perf_counter()
        call()
        took_s.append(time.perf_counter() - began)
    return median(took_s)


def in_turns(calls, measure):
    """The median of each one's figure, and of the first one's ratio to it."""
    turns = [[measure(call) for call in calls.values()] for _ in range(TURNS + 1)][1:]
    return {
        name: (median(turn[place] for turn in turns), median(turn[0] / turn[place] for turn in turns))
        for place, name in enumerate(calls)
    }


def round_trip(options):
    with ExitStack() as stack:
        folder, _ = stack.enter_context(serving("--set=work.max_rate_per_s=100000"))
        broker, answers = read_login(folder / "client.json").broker, queue.SimpleQueue()
        line, far_end = multiprocessing.Pipe()
        multiprocessing.get_context("spawn").Process(target=echo, args=(broker, far_end), daemon=True).start()
        line.recv()
        bare = paho(broker, "pong", lambda _c, _d, message: answers.put(message.payload))
        client = stack.enter_context(Client(folder / "client.json"))
        ray = stack.enter_context(ray_session(None))
        actor = ray.remote(Echo).remote()
        calls = {
            "A task of `Client`": lambda: client.submit(SMALL).result(),
            "Bare paho echo": lambda: (bare.publish("ping", SMALL), answers.get()),
            "Ray actor call": lambda: ray.get(actor.run.remote(SMALL)),
        }
        for name, (took_s, ratio) in in_turns(calls, lambda call: timed(call, 500)).items():
            print(f"{name}: {1000 * took_s:.3f} ms; ours takes {ratio:.2f} times that")


def throughput(options):
    with ExitStack() as stack:
        folder, _ = stack.enter_context(serving(f"--set=es.slots={CORES}", "--set=es.count=1"))
        clients = [stack.enter_context(Client(folder / "client.json")) for _ in range(CORES)]
        pool = stack.enter_context(ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")))
        for cycles, count in ((1e8, 40), (2.5e7, 160), (2.5e6, 800)):
            tasks = [Compute.task(int(cycles), 10_000, seed) for seed in range(count)]

            def per_s(submit, tasks=tasks):
                began = time.perf_counter()
                results = [own.result() for own in [submit(*each) for each in enumerate(tasks)]]
                took_s = time.perf_counter() - began
                assert results[-1] == Compute().expected(tasks[-1])
                return len(tasks) / took_s

            calls = {
                "provider": lambda number, task: clients[number % CORES].submit(task),
                "pool": lambda number, task: pool.submit(Compute().run, task),
            }
            (ours, _), (theirs, ratio) = in_turns(calls, per_s).values()
            print(f"{cycles:,.0f} cycles: {ours:,.1f} tasks a second, {theirs:,.1f} in a pool: {ratio:.1%}")


def model(options):
    for name, changes in (("One slot each", []), ("Four slots each", ["--set=es.slots=4"])):
        with tempfile.TemporaryDirectory() as home:
            command = [FUSION, "run", EXAMPLES / "measured.toml", "--execute", "--json", f"--out={home}/run"]
            done = subprocess.run([*command, *changes], capture_output=True, check=True)
        for place in ("offloaded", "local"):
            print(
                name,
                place,
                "{tasks} tasks, median {measured_median_s:.3f} s measured and {modelled_median_s:.3f} s "
                "modelled; median ratio {ratio_median:.2f}".format(
                    **json.loads(done.stdout)["execution"][place]
                ),
                sep=": ",
            )


def soak(options):
    """A dozen clients send tasks all the while, and one of them leaves and is replaced in each round."""
    logging.disable(logging.WARNING)  # The last clients find the service gone.
    settings = [f"--round-s={options.round_s}", f"--rounds={options.rounds}", "--set=time.timeslots=2"]
    with serving(*settings) as (folder, process):
        clients = [Client(folder / "client.json", local=Compute().run) for _ in range(12)]
        samples, offloaded, local = [], 0, 0
        while process.poll() is None:
            began = time.monotonic()
            family = [process, *process.children(recursive=True)]
            try:
                memory_mb = [own.memory_info().rss / 1e6 for own in family]
                disk_mb = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
            except (psutil.Error, OSError):
                continue
            samples.append((memory_mb[0], sum(memory_mb), disk_mb))
            for task in [own.submit(SMALL) for own in clients]:
                assert task.result() == Compute().expected(SMALL)
                offloaded, local = offloaded + bool(task.provider), local + (not task.provider)
            clients.pop(0).close()
            clients.append(Client(folder / "client.json", local=Compute().run))
            time.sleep(max(0.0, began + options.round_s - time.monotonic()))
        said = (folder.parent / "log").read_text()
        assert process.returncode == 0 and "failed its check" not in said, said[-2000:]
    print(f"{options.rounds:,} rounds, {offloaded:,} tasks offloaded and {local:,} local")
    for share in (0.2, 0.4, 0.6, 0.8, 0.98):
        near = samples[int((share - 0.02) * len(samples)) : int(share * len(samples)) + 1]
        service, total, disk = (median(column) for column in zip(*near, strict=True))
        print(f"At {share:.0%}: service {service:.1f} MB, all processes {total:.1f} MB, folder {disk:.2f} MB")


CASES = {case.__name__: case for case in (round_trip, throughput, model, soak)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=["round_trip", "throughput", "model"])
    parser.add_argument("--rounds", type=int, default=1000, help="of the soak")
    parser.add_argument("--round-s", type=float, default=0.5)
    arguments = parser.parse_args()
    for case in arguments.only:
        CASES[case](arguments)
