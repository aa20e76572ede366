"""A service on the virtual network and clock. Its clients are hellos, and its hosts only note leases."""

from concurrent.futures import Future
from datetime import datetime
from functools import partial

from fusion_edge.configs import load_scenario
from fusion_edge.edge.delivery.codec import encode
from fusion_edge.edge.delivery.work_orders import WorkDone
from fusion_edge.edge.work.live_messages import Hello
from fusion_edge.runtime.engines.engine import Engine
from fusion_edge.runtime.engines.fleet.reports import fault_in_report
from fusion_edge.runtime.engines.memory.network import VirtualNetwork
from fusion_edge.runtime.rounds.workloads import Workloads
from fusion_edge.runtime.service.clients import Clients
from fusion_edge.runtime.service.run import STATE, LiveRun, Surroundings
from fusion_edge.runtime.service.settings import for_service
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.world.build import build_world

from .runs import rows

ROUND_S, EPOCH_S = 30, 1e9
TOWN = {
    "serve.round_s": ROUND_S,
    "time.timeslots": 3,
    "area.width_m": 100,
    "area.height_m": 100,
    "es.count": 2,
    "es.slots": 2,
    "vehicles.count": 2,
    "routing.router": "colony",
}
"""Each ES reaches both cells."""
DEVICES = {"pi-1": ["es-1"], "pi-2": ["es-2"], "van": ["vehicle-1", "uav-1-1", "uav-1-2", "uav-1-3"]}


class Killed(BaseException):
    pass


class Notebook:
    def __init__(self):
        self.leases = {}

    def start(self, order):
        self.leases = self.leases if order.leases is None else order.leases
        done = Future()
        done.set_result(WorkDone())
        return done

    def stop(self):
        self.leases = {}


class Live:
    def __init__(self, changes=None, name="quickstart", base=TOWN, path=None):
        self.scenario = for_service(load_scenario(name, base | (changes or {})))
        self.store, self.hellos, self.slots, self.schedules, self.notes = Store.create(path), {}, {}, [], []
        self.store.put(STATE, {"start": "2024-03-04T08:00:00"})
        self.store.put("run_id", "a")
        self._zero_s, self.network = EPOCH_S, None
        self.start()

    def start(self, after_s=0):
        """As after a kill, if it has run before."""
        if self.network:
            self.store.db.rollback()
            self._zero_s = self.now_s() + after_s
        world = self.world = build_world(self.scenario, live_from=datetime(2024, 3, 4, 8))
        taken = {actor for actors in DEVICES.values() for actor in actors}
        hosts = {"host-0": [actor for actor in world.kinds if actor not in taken], **DEVICES}
        network = self.network = VirtualNetwork(hosts, self.scenario.network, 0)
        for host in network.hosts.values():
            host.work = Notebook()
        engine = Engine(
            hosts,
            network,
            1.0,
            name="service",
            devices=DEVICES,
            vet=partial(fault_in_report, kinds=world.kinds),
        )
        engine.unusable = lambda: dict.fromkeys(hosts.keys() - network.hosts.keys(), "lost its connection")
        self.clients = Clients(world, self.slots.__setitem__, network.now)
        around = Surroundings(
            self.clients,
            self.schedules.append,
            Workloads(self.scenario, "live"),
            self.notes.append,
            now_s=self.now_s,
        )
        self.run = LiveRun(world, engine, self.store, around)
        self._say_hellos()

    def now_s(self):
        return self._zero_s + self.network.now()

    def set_clock(self, by_s):
        self._zero_s += by_s

    def come(self, *names, **hello):
        for name in names:
            self.hellos[name] = encode(Hello(**{"cell": "es-1"} | hello))
            self.clients.hear_hello(name, self.hellos[name])

    def go(self, name, state="gone"):
        del self.hellos[name]
        if state:
            self.clients.hear_hello(name, encode(Hello(state=state)))

    def later(self, seconds, action, *arguments):
        self.network.later(seconds, action, *arguments)

    def look_later(self, seconds):
        """Who has which provider by then."""
        seen = {}
        self.later(seconds, lambda: seen.update(self.providers()))
        return seen

    def play(self, rounds=1):
        for _ in range(rounds):
            self.run.play_round()

    def play_until_killed(self, seconds):
        def kill():
            raise Killed

        self.later(seconds, kill)
        try:
            self.play(100)
        except Killed:
            return
        raise AssertionError("it was not killed")

    def providers(self):
        return {name: self.slots[name].provider for name in self.hellos if name in self.slots}

    def leased(self):
        books = (host.work.leases for host in self.network.hosts.values())
        return {
            name: provider for own in books for provider, lease in own.items() for name, _ in lease.holders
        }

    def rows(self, query, *values):
        return rows(self.store.db, query, *values)

    def violations(self):
        return [text for (text,) in self.rows("SELECT violations FROM rounds WHERE violations != '[]'")]

    def _say_hellos(self):
        for name, payload in self.hellos.items():
            self.clients.hear_hello(name, payload)
        self.later(2, self._say_hellos)
