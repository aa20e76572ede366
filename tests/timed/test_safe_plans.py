"""The world flies whatever a vehicle may promise. Only traffic can cost a timeslot."""

from itertools import repeat
from random import Random

import pytest
from fusion_edge.actors.facts import Order
from fusion_edge.actors.market.catalogues import Roads, draw_up_catalogues
from fusion_edge.actors.market.timed_trips import TimedTrips
from fusion_edge.actors.messages.market import Need, Offer, Sortie
from fusion_edge.runtime.world.profiles import Profiles
from support.soaks import seeds
from support.timed import play_small, small_world, write_table_of_times

VEHICLE = "vehicle-1"


def world_of(rng, folder):
    pick = rng.choice
    changes = {
        "seed": rng.randrange(1000),
        "rounds": 20,
        "method": pick(["fusion", "fusion-plus"]),
        "time.timeslots": pick([12, 30, 60]),
        "area.width_m": pick([600, 3000]),
        "area.roads": pick(["straight", "grid", "streets"]),
        "area.block_m": pick([100, 400]),
        "es.count": 5,
        "vehicles.count": 1,
        "vehicles.speed_mps": pick([4, 10, 40]),
        "vehicles.stop_s": pick([0, 120, 500]),
        "vehicles.congestion": pick([1, 1, 1.5, 4]),
        "vehicles.return_to_depot": rng.random() < 0.4,
        "uavs.battery_wh": pick([40, 100]),
        "uavs.charge_w": pick([200, 3000]),
        "users.mobility": "standing",
        "radio.model": "drawn",
    }
    return small_world(changes | (write_table_of_times(folder, rng, 5) if rng.random() < 0.25 else {}))


def trips_in(world, scene):
    """As the auctioneer and the vehicle see the round."""
    public = Profiles(world).of(["auctioneer"], 1)["auctioneer"]
    roads, carrier, start = Roads(public.roads), public.carriers[VEHICLE], scene.opening[VEHICLE]
    roads.traffic, charges_j = scene.opening["auctioneer"], tuple(start.charges_j.values())
    place = {"x_m": start.x_m, "y_m": start.y_m, "speed_mps": carrier.speed_mps}
    offer = Offer(uavs=3, slots_per_uav=carrier.slots_per_uav, charges_j=charges_j, **place)
    when = {"opens_s": 0, "peak_start_s": 0, "peak_end_s": 1, "window": (1, 1)}
    needs = {es.id: Need(tasks=1, x_m=es.x_m, y_m=es.y_m, **when) for es in world.servers}
    return TimedTrips(carrier, draw_up_catalogues(needs, {VEHICLE: offer}, roads, 9, True)[VEHICLE], offer)


def tight_plan(trips, rng):
    """Stops at random, each as early as it may be, and often for as long as it may be."""
    plan, count = trips.plan_of([], []), trips.airtime.flying.timeslots
    for _ in range(8):
        es = rng.choice(list(trips.places))
        crew = {"uavs": (rng.randrange(3),), "launch": rng.choice(trips.in_range_of(es))}

        def adding(first, last, plan=plan, es=es, crew=crew):
            longer = trips.plan_of([*plan.stops, es], [*plan.sorties, Sortie(window=(first, last), **crew)])
            return longer if trips.can_deliver(longer) else None

        after = plan.sorties[-1].window[0] if plan.stops else rng.randint(1, count)
        if first := next((own for own in range(after, count + 1) if adding(own, own)), None):
            for last in range(first, min(count, first + rng.choice([0, 2, count])) + 1):
                if not (longer := adding(first, last)):
                    break
                plan = longer
    return plan


@pytest.mark.parametrize("seed", seeds(30, quick=8))
def test_no_promised_flight_is_cut_short(seed, tmp_path):
    rng = Random(seed)
    world = world_of(rng, tmp_path)
    pair = world.pairs[VEHICLE]
    for _ in range(world.scenario.rounds):
        plan = tight_plan(trips_in(world, world.advance()), rng)
        orders = [
            Order(site=es, window=own.window, uavs=(pair.vehicle.uav_ids[own.uavs[0]],), launch=own.launch)
            for es, own in zip(plan.stops, plan.sorties, strict=True)
        ]
        pair.drive(orders, world.congestion, (rng.choice([0, 1, 3]) for _ in repeat(None)))
        for flight in pair.flights:
            flight.computing_j = len(flight.timeslots) * pair.flying.computing_j
        pair.end_round()
        causes = {flight.missed_for for flight in pair.flights}
        assert causes <= ({None, "traffic"} if world.congestion > 1 else {None}), (orders, pair.flights)
        assert all(leg.track[-1, 0] <= 3600 + 1e-9 for leg in pair.legs)
        assert min(pair.charges_j.values()) >= -1e-6


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "random"])
def test_no_contract_begins_after_its_vehicle_must_leave_for_the_depot(tmp_path, method):
    """The one ES is 600 m from the depot, and is short of slots in the last 600 s of each hour."""
    (tmp_path / "sites.csv").write_text("id,x_m,y_m\na,600,0\n")
    (tmp_path / "depots.csv").write_text("id,x_m,y_m\nd,0,0\n")
    lines = [f"2024-03-04 0{step // 12}:{step % 12 * 5:02},{9 * (step % 12 > 9)}\n" for step in range(96)]
    (tmp_path / "demand.csv").write_text("time,a\n" + "".join(lines))
    changes = {f"data.{name}": str(tmp_path / f"{name}.csv") for name in ("sites", "depots", "demand")}
    changes |= {
        "method": method,
        "data.step": "1h",
        "time.timeslots": 12,
        "area.roads": "straight",
        "users.mobility": "standing",
        "forecast.forecaster": "perfect",
        "vehicles": {"count": 1, "drive_power_w": 0, "return_to_depot": True},
    }
    for speed_mps, signs in ((1, True), (0.9, False)):
        summary, _ = play_small(changes | {"vehicles.speed_mps": speed_mps})
        assert (summary["contracts"] > 0, summary["refunded"], summary["violations"]) == (signs, 0, [])
