"""Seeded runs on a bad network, with the scheduling invariants checked after every step of every actor.

`faulty_run(SEED)` replays one exactly, and so does `faulty_city(SEED)` in a world with time.
"""

import math
from collections import Counter
from random import Random
from unittest.mock import patch

from fusion_edge.actors.actor import Send
from fusion_edge.actors.facts import Moved
from fusion_edge.actors.steps import Arrivals, Service
from fusion_edge.edge.delivery.host import Host
from fusion_edge.runtime.rounds.conductor import Conductor
from fusion_edge.runtime.world.timed.world import TimedWorld
from fusion_edge.runtime.world.world import World

from .runs import play_in_memory, rows

ACTORS = ["auctioneer", "es-1", "es-2", "es-3", "group-1", "group-2", "group-3", "vehicle-1", "vehicle-2"]
ACTORS += ["uav-1-1", "uav-1-2", "uav-2-1"]
METHODS = ["fusion"] * 4 + ["fusion-plus"] * 4 + ["no-pg", "pur-online", "no-st", "random"]


def faulty_scenario(seed):
    """Three crowded cells that overlap. Slow processors make congestion matter, so users move often."""
    rng = Random(seed)
    rounds, loss = rng.choice([1, 1, 1, 2]), rng.choice([0.0, 0.05, 0.1, 0.2, 0.2])

    def fault(**more):
        when = {"round": rng.randint(1, rounds), "stage": rng.choice(["market", "scheduling"])}
        after_ms = rng.uniform(0, 200 + 6000 * loss) * rng.random()
        return {"actors": rng.sample(ACTORS, rng.choice([1, 1, 2])), "after_ms": after_ms, **when, **more}

    crashes = [
        fault(restart_after_s=rng.choice([None, 0, 0.05, 1])) for _ in range(rng.choice([0, 0, 1, 1, 2]))
    ]
    partitions = [fault(heal_after_s=rng.choice([0.1, 1, 4])) for _ in range(rng.choice([0, 0, 1]))]
    # From a stream of their own, so that a seed's other draws stay as they are.
    link = Random(-seed - 1)
    limits = {
        "bandwidth_kbit_s": link.choice([None, None, 24, 256]),
        "max_packet_bytes": link.choice([2000, 100_000]),
    }
    if limits["bandwidth_kbit_s"]:
        for strike in (*crashes, *partitions):
            strike["after_ms"] *= 2000 / limits["bandwidth_kbit_s"]
    method = rng.choice(METHODS)
    if method == "pur-online":
        method = link.choice([method, "parked", "fixed"])
    older_clock = {"market.auction": "clock"} if method == "fusion-plus" and link.random() < 0.2 else {}
    return {
        "seed": seed,
        "rounds": rounds,
        "method": method,
        **older_clock,
        "area": {"width_m": 200, "height_m": 200},
        "es": {"count": 3, "slots": [2, 5], "compute_hz": [2e11, 2e12]},
        "vehicles": {"count": 2, "uavs": 2},
        "uavs": {"slots": [1, 3], "compute_hz": [2e11, 2e12]},
        "humans.count": rng.randint(2, 12),
        "machines.count": rng.randint(6, 12),
        "forecast.forecaster": "last-week",
        "market.price_step": 0.5,
        "scheduling.reserved_for_humans": rng.choice([0, 0, 0, 0.5]),
        "network": {
            "loss": loss,
            "duplicate": rng.choice([0, 0.1, 0.3]),
            "reorder": rng.choice([0, 0.2]),
            "jitter_ms": rng.choice([0, 5, 20]),
            "lost_after_s": 3,
            "crashes": crashes,
            "partitions": partitions,
            **limits,
        },
    }


def faulty_city_scenario(seed):
    """The same cells, network and faults in a small `city`. A fault of `scheduling` hits any timeslot."""
    changes, rng = faulty_scenario(seed), Random(f"city {seed}")
    timeslots, network = rng.choice([2, 3, 4]), changes["network"]
    rounds = rng.randint(changes["rounds"], 2)
    for strike in (*network["crashes"], *network["partitions"]):
        if strike["stage"] == "scheduling":
            strike["after_ms"] *= rng.uniform(1, 4 * timeslots)
    return changes | {
        "rounds": rounds,
        "time.timeslots": timeslots,
        "area.roads": "streets",
        "users.speed_mps": [0.05, 0.2],
        "users.stay_s": 1e4,
        "es": changes["es"] | {"slots": [1, 4]},
        "vehicles": changes["vehicles"] | {"congestion": rng.choice([1, 3, 30]), "drive_power_w": 1000},
        "uavs": changes["uavs"] | {"battery_wh": rng.choice([120, 200])},
        "users.mobility": rng.choice(["standing", "random-waypoint", "streets"]),
        "radio.model": rng.choice(["drawn", "path-loss"]),
    }


def churn(seed):
    """While users move, some leave and come back, and some providers close and open again."""
    rng = Random(f"churn {seed}")

    def meddle(run):
        users = rng.sample(run.scene.users, min(len(run.scene.users), rng.randint(1, 6)))
        tasks = {user.home.group: [u.task for u in users if u.home is user.home] for user in users}
        providers = rng.sample([name for name in ACTORS if name.startswith(("es", "uav"))], rng.randint(0, 2))
        going = {group: Arrivals(tasks=(), left=tuple(t.user for t in own)) for group, own in tasks.items()}
        coming = {group: Arrivals(tasks=tuple(own)) for group, own in tasks.items()}
        for briefs, is_open in ((going, False), (coming, True)):
            after_s = 10 ** rng.uniform(-2.5, 0.5)
            run.interject(after_s, briefs | dict.fromkeys(providers, Service(open=is_open)))

    return meddle


class Monitor:
    """Sees all actors at once, as none of them can. Its equations are its own."""

    def __init__(self, world, engine):
        self.world, self.network = world, engine.wire
        self.scenario = world.scenario
        self.sent = self.moves = 0
        self.hardware = {es.id: (es.compute_hz, es.compute_power_w) for es in world.servers}
        for vehicle in world.vehicles:
            self.hardware |= dict.fromkeys(
                vehicle.uav_ids, (vehicle.uav_compute_hz, vehicle.uav_compute_power_w)
            )

    def open_round(self, scene):
        self.gone = set()
        self.open_timeslot(scene)

    def open_timeslot(self, scene):
        """All slots are free again. Whoever was lost stays so until the round ends."""
        self.users = {user.task.user: user for user in scene.users}
        self.place, self.providers = {}, {}

    def after_step(self, actor, effects):
        """Passes an actor's effects on, and checks the state that they leave."""
        for effect in effects:
            self.sent += isinstance(effect, Send)
            assert self.sent < 20_000, "the users never settle"
            if provider := getattr(actor, "_provider", None):
                self.providers[actor.name] = provider
            if isinstance(effect, Moved):
                self.check_move(actor.name, effect)
            yield effect
        if not getattr(actor, "_provider", None):
            return
        holders = actor._provider.slots.holders
        self.place = {user: at for user, at in self.place.items() if at != actor.name or user in holders}
        seats = Counter()
        for name, provider in self.providers.items():
            assert len(provider.slots.holders) <= provider.slots.count, f"{name} is over its slots"
            seats.update(provider.slots.holders.keys() if self.serves(name) else ())
        for user, count in seats.items():
            # The old slot is given up only after the new one is granted.
            assert count <= 2 or not self.is_live(user), f"user {user} has {count} providers"

    def lose(self, actors):
        """A move to a lost provider is void if the user has not yet given up its old slot."""
        self.gone.update(actors)
        self.place = {user: name for user, name in self.place.items() if self.serves(name)}
        for name, provider in self.providers.items():
            if self.serves(name):
                self.place = dict.fromkeys(provider.slots.holders, name) | self.place

    def check_move(self, name, move):
        for user, provider in list(self.place.items()):
            if user not in self.providers[provider].slots.holders and user not in (move.user, move.displaced):
                del self.place[user]
        before = self.potential()
        if self.place.get(move.displaced) == name:
            del self.place[move.displaced]
        if move.provider or self.place.get(move.user) == name:
            self.place.pop(move.user, None)
        else:
            return  # It was displaced while its wish to leave was under way.
        if move.provider and self.serves(name):
            self.place[move.user] = name
        if self.scenario.scheduler != "random" and self.serves(name) and self.is_live(move.user):
            self.moves += 1
            assert self.potential() > before, f"{move} lowered the potential"

    def serves(self, provider):
        return provider not in self.gone and self.providers[provider]._site not in self.gone

    def is_live(self, user):
        return self.users[user].home.group not in self.gone

    def potential(self):
        """Psi under PG-BRD, and welfare in the linear form under priced admission."""
        scenario, priced = self.scenario, self.scenario.scheduler == "priced"
        prices = {es.id: es.price for es in self.world.servers}
        total, load, squares = 0.0, Counter(), Counter()
        for user, provider in self.place.items():
            task, site = self.users[user].task, self.providers[provider]._site
            hz, power_w = self.hardware[provider]
            if task.uav_snr is None:
                snr = task.snr[site] * (1 if provider == site else 1 + scenario.uavs.snr_boost)
            else:
                snr = task.snr[site] if provider == site else task.uav_snr[site]
            uplink_s = task.data_bits / scenario.users.bandwidth_hz / math.log2(1 + snr)
            local_s = task.cycles / task.local_hz
            kappa = task.time_value or task.reward / task.deadline_s
            benefit = (task.reward or kappa * local_s) - kappa * uplink_s
            benefit += scenario.users.energy_value * (
                local_s * task.local_power_w - uplink_s * task.transmit_power_w
            )
            gamma = math.sqrt(kappa * task.cycles) if priced else task.weight
            if priced:
                total += benefit - scenario.market.energy_price * power_w * task.cycles / hz
            else:
                total += (
                    gamma**2
                    / (kappa * task.cycles)
                    * (benefit - prices.get(site, sum(scenario.es.price) / 2))
                )
            load[provider] += gamma
            squares[provider] += gamma**2
        for provider, y in load.items():
            total -= (y**2 if priced else (y**2 + squares[provider]) / 2) / self.hardware[provider][0]
        return total


def monitored_run(changes, name="quickstart", meddle=None):
    """Returns the summary, the store and the monitor. A broken invariant raises an error that names it."""
    monitors = []
    carry_out, lose = Host._carry_out, Conductor._lose

    def watched_carry_out(host, courier, actor, effects, now):
        if actor.name not in monitors[0].gone:
            effects = monitors[0].after_step(actor, effects)
        carry_out(host, courier, actor, effects, now)

    def watched_lose(conductor, host, why):
        monitors[0].lose(conductor._hosts[host])
        lose(conductor, host, why)

    def watching(kind, method, opens):
        advance = getattr(kind, method)

        def watched_advance(world):
            opens(monitors[0], scene := advance(world))
            return scene

        return patch.object(kind, method, watched_advance)

    with (
        patch.object(Host, "_carry_out", watched_carry_out),
        patch.object(Conductor, "_lose", watched_lose),
        watching(World, "advance", Monitor.open_round),
        watching(TimedWorld, "advance", Monitor.open_round),
        watching(TimedWorld, "next_timeslot", Monitor.open_timeslot),
    ):
        summary, store = play_in_memory(
            changes, name, prepare=lambda *parts: monitors.append(Monitor(*parts)), meddle=meddle
        )
    check_outcome(summary, store.db, monitors[0])
    return summary, store, monitors[0]


def check_outcome(summary, db, monitor):
    assert summary["violations"] == [], summary["violations"]
    assert summary["converged"]
    assert summary["rounds"] == monitor.scenario.rounds
    assert summary["tasks"] == summary["offloaded"] + summary["local"] + summary["failed"]
    assert rows(db, "SELECT round, timeslot, user FROM holders GROUP BY 1, 2, 3 HAVING count(*) > 1") == []
    [(paid, received)] = rows(db, "SELECT (SELECT total(paid) FROM contracts), total(received) FROM routes")
    assert math.isclose(paid, received + summary["auctioneer_surplus"], abs_tol=1e-6)
    assert summary["auctioneer_surplus"] > -1e-6
    if not summary["events"]:
        assert summary["messages"] == monitor.sent, "a retry was counted as a message"


def faulty_run(seed):
    return monitored_run(faulty_scenario(seed), meddle=churn(seed) if seed % 3 == 0 else None)


def faulty_city(seed):
    return monitored_run(faulty_city_scenario(seed), "city")
