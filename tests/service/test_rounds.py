"""A service's rounds, on the virtual clock: clients, forecasts, contracts, restarts and old rounds."""

import json
from collections import Counter
from random import Random

import pytest
from fusion_edge.edge.delivery.host import Host
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.store.summary import summarise
from fusion_edge.runtime.watch.overview_reader import OverviewReader
from fusion_edge.runtime.watch.round_view import read_round
from support.live import EPOCH_S, ROUND_S, Live, Notebook
from support.soaks import seeds

CROWD = [f"c{number}" for number in range(7)]
CONTRACTS = (
    "SELECT round, es, vehicle, tasks, price, first_timeslot, last_timeslot FROM contracts WHERE round = ?"
)


def history(live, es="es-1"):
    [(state,)] = live.rows("SELECT state FROM states WHERE owner = ?", es)
    return json.loads(state)["history"]


def crowded(changes=None, **options):
    live = Live(changes, **options)
    live.come(*CROWD)
    live.play()
    return live


def test_a_client_gets_its_slot_within_the_timeslot_by_the_protocol_and_frees_it_on_leaving():
    live = Live({"es.slots": 1})
    live.later(2, live.come, "ann", "bob")
    live.later(4, live.come, "cy")
    full = live.look_later(5)
    live.later(6, live.go, "ann")
    after = live.look_later(7)
    live.play()
    assert ({full["ann"], full["bob"]}, full["cy"]) == ({"es-1", "es-2"}, None)
    assert (set(after.values()), after) == ({"es-1", "es-2"}, live.leased())
    kinds = Counter(kind for (kind,) in live.rows("SELECT kind FROM messages WHERE timeslot = 1"))
    assert kinds["join"] == kinds["verdict"] >= 3
    assert live.rows("SELECT user FROM messages WHERE body LIKE '%left%'") == [(1,)]
    assert live.violations() == []


@pytest.mark.parametrize(("state", "kept_s", "freed_s"), [("lost", 1, 4), (None, 16, 22)])
def test_a_client_that_is_lost_or_silent_loses_its_slot_after_a_while(state, kept_s, freed_s):
    live, seen = Live(), []
    live.come("ann")
    live.later(3, live.go, "ann", state)
    for after_s in (kept_s, freed_s):
        live.later(3 + after_s, lambda: seen.append(list(live.leased())))
    live.play()
    assert seen == [["ann"], []]


def test_a_wrong_cell_and_a_full_service_are_refused_in_words():
    live = Live({"serve.max_clients": 1})
    live.come("ann", "bob")
    live.come("cy", cell="es-9")
    for junk in (
        b"",
        b"{}",
        b'{"cell": "es-1", "deadline_s": -1}',
        b'{"v": 2, "cell": "es-1"}',
        b"[" * 200_000,
    ):
        live.clients.hear_hello("dee", junk)
        assert live.slots.pop("dee").error
        live.clients.hear_stations(junk)
    live.clients.hear_hello("d e", b'{"cell": "es-1"}')
    assert "a name has" in live.slots["d e"].error
    live.play()
    assert "serve.max_clients" in live.slots["bob"].error
    assert "es-1 to es-2" in live.slots["cy"].error
    assert list(live.leased()) == ["ann"]


@pytest.mark.parametrize("method", ["fusion", "fusion-plus"])
def test_a_rise_leads_from_a_cold_start_to_a_forecast_a_contract_and_a_uav(method):
    live = Live({"method": method})
    live.come("c0")
    live.play(2)
    live.come(*CROWD)
    live.play()
    assert (history(live)[-3:], history(live, "es-2")[-3:]) == ([3, 3, 21], [0, 0, 0])
    assert not live.rows("SELECT * FROM contracts")
    assert Counter(live.providers().values()) == {"es-1": 2, "es-2": 2, None: 3}
    live.play(2)
    assert live.rows("SELECT tasks FROM forecasts WHERE es = 'es-1' AND round IN (1, 4)") == [(0,), (21,)]
    assert any(own.startswith("uav") for own in live.providers().values() if own)
    assert (live.leased(), live.violations()) == (
        {name: own for name, own in live.providers().items() if own},
        [],
    )

    schedule, signed = live.schedules[-1], live.rows(CONTRACTS, 5)
    told = [
        (own.es, own.vehicle, own.price, own.slots * (own.until_s - own.from_s) / 10)
        for own in schedule.contracts
    ]
    assert (
        told
        == [(es, vehicle, price, pytest.approx(tasks)) for _, es, vehicle, tasks, price, *_ in signed]
        != []
    )
    assert (schedule.round, schedule.from_s) == (5, pytest.approx(EPOCH_S + 4 * ROUND_S, abs=1))
    flown = {
        (uav, flight.es) for own in schedule.itineraries for flight in own.flights for uav in flight.uavs
    }
    assert flown == set(live.rows("SELECT uav, site FROM flights WHERE round = 5"))


def test_a_uav_that_must_be_reported_serves_only_then_and_is_paid_for_only_that():
    live = crowded({"serve.stations": "reported"})

    def report(site):
        uavs = [
            uav for own in live.schedules[-1].itineraries for flight in own.flights for uav in flight.uavs
        ]
        live.clients.hear_stations(json.dumps({"uavs": dict.fromkeys(uavs, site)}).encode())

    live.later(5, report, "es-2")
    before = live.look_later(12)
    live.later(13, report, "es-1")
    there = live.look_later(14)
    live.later(25, report, None)
    gone = live.look_later(26)
    live.play()
    assert [any("uav" in str(own) for own in seen.values()) for seen in (before, there, gone)] == [
        False,
        True,
        False,
    ]
    [(tasks, delivered)] = live.rows("SELECT sum(tasks), sum(delivered) FROM contracts")
    assert (3 * delivered, live.violations()) == (tasks, [])


@pytest.mark.parametrize("killed_s", [0.01, 0.05, 0.1, 0.2, 0.4, 3, 9.98, 10.03, 15, 25, 29.97])
@pytest.mark.parametrize("down_s", [1, 12, 100])
def test_after_a_kill_at_any_moment_it_goes_on_with_every_contract_and_its_history(killed_s, down_s):
    live = crowded({"uavs.battery_wh": 300})
    live.play_until_killed(killed_s)
    live.store.db.rollback()
    signed, heard, seats = (
        live.rows(CONTRACTS, 2),
        [own for own in live.schedules if own.round == 2],
        live.providers(),
    )
    assert bool(signed) == bool(heard) or killed_s < 1
    live.start(after_s=down_s)
    live.play(3)
    assert live.violations() == []
    if signed:
        assert live.rows(CONTRACTS, 2) == signed
        assert all(own == heard[0] for own in live.schedules if own.round == 2 and heard)
        assert live.rows("SELECT DISTINCT paid NOT NULL FROM contracts") == [(1,)]
    last = live.rows("SELECT max(round) FROM rounds")[0][0]
    assert last == (live.now_s() - EPOCH_S + 1) // ROUND_S
    assert len(history(live)[-last:]) == last
    assert (history(live)[-last], history(live)[-1]) == (21, 21)
    assert set(history(live)[-last:]) <= {21, None}
    assert live.providers().keys() == seats.keys()
    assert live.rows("SELECT DISTINCT count(*) FROM timeslots GROUP BY round") == [(3,)]


def test_a_short_restart_leaves_no_gap_in_the_history():
    live = crowded()
    live.play_until_killed(13)
    live.start(after_s=1)
    live.play()
    assert history(live)[-2:] == [21, 21]


def test_a_round_that_is_entered_late_has_no_market_and_the_next_has():
    live = crowded()
    live.play_until_killed(25)
    live.start(after_s=25)
    live.play(3)
    assert live.rows("SELECT DISTINCT round FROM contracts") == [(2,), (4,)]
    assert [own.round for own in live.schedules if not own.contracts] == [1, 3]
    assert (summarise(live.store, None)["absences"][0]["markets_lost"], live.violations()) == (1, [])


@pytest.mark.parametrize("jump_s", [-3600, 3600])
def test_schedules_follow_a_wall_clock_that_is_set(jump_s):
    live = crowded()
    live.later(12, live.set_clock, jump_s)
    live.play(3)
    assert live.schedules[-1].until_s == pytest.approx(live.now_s(), abs=1)
    assert (bool(live.schedules[-1].contracts), live.violations()) == (True, [])


def test_a_client_that_keeps_changing_is_slowed_down():
    live = Live()
    for number in range(300):
        live.later(number / 10, lambda number=number: live.come("ann", deadline_s=1 + number))
    live.play()
    assert 20 <= live.rows("SELECT max(user) FROM messages")[0][0] <= 27


def test_a_device_that_is_down_from_the_start_is_on_record_and_an_unchecked_round_can_be_shown(monkeypatch):
    live = Live()
    del live.network.hosts["pi-1"]
    live.come("ann")
    monkeypatch.setattr(Checker, "check", lambda *_: {}["lie"])
    live.play()
    summary = summarise(live.store, None)
    assert summary["events"] == ["round 1: pi-1 lost its connection"]
    assert "could not be checked" in summary["violations"][0]
    assert read_round(live.store.db, 1).outcomes == []


def test_clients_keep_their_providers_over_a_restart():
    live = crowded()
    live.play_until_killed(12)
    before = live.providers()
    live.start(after_s=10)
    after = live.look_later(2)
    live.play()
    assert after == before
    assert None not in before.values()


def test_the_clients_of_a_lost_provider_move_and_it_rejoins_within_the_round():
    live = Live()
    live.come("ann", "bob")

    def restart():
        live.network.hosts["pi-1"] = host = Host()
        host.work = Notebook()

    before = live.look_later(1)
    live.later(2, live.network.hosts.pop, "pi-1")
    without = live.look_later(5)
    live.later(17, restart)
    live.later(18, live.come, "cy", "dee")
    live.play(2)
    assert ("es-1" in before.values(), without) == (True, {"ann": "es-2", "bob": "es-2"})
    assert Counter(live.providers().values()) == {"es-1": 2, "es-2": 2}
    assert live.rows("SELECT actor, back NOT NULL FROM absent") == [("es-1", 1)]
    assert live.violations() == []


@pytest.mark.parametrize("seed", seeds(12, quick=4))
def test_any_coming_and_going_passes_the_check_and_clients_and_hosts_agree(seed):
    rng = Random(seed)
    method = ["fusion", "fusion-plus", "parked", "no-pg"][seed % 4]
    small_city = {
        "serve.round_s": ROUND_S,
        "time.timeslots": 3,
        "es.count": 4,
        "es.slots": 1,
        "vehicles.count": 2,
        "vehicles.uavs": 3,
    }
    live = Live({"method": method, "seed": seed}, *(("city", small_city) if seed % 3 == 0 else ()))

    def stir():
        name = f"c{rng.randrange(12)}"
        if name in live.hellos and rng.random() < 0.5:
            live.go(name, rng.choice(["gone", "lost"]))
        else:
            live.come(
                name,
                cell=rng.choice(["es-1", "es-2"]),
                user_class=rng.choice(["human", "machine"]),
                deadline_s=10 ** rng.uniform(-3, 1),
            )

    for _ in range(60):
        live.later(rng.uniform(0, 2.7 * ROUND_S), stir)
    live.play(3)
    assert live.violations() == []
    assert live.leased() == {name: own for name, own in live.providers().items() if own} != {}
    assert not live.notes


def test_old_rounds_are_dropped_and_no_total_falls():
    whole, lean = crowded(), crowded({"serve.keep_rounds": 2})
    following = OverviewReader()
    for _ in range(6):
        whole.play()
        lean.play()
        followed = following.read(lean.store, True)
    assert lean.store.rounds() == [6, 7]
    for table in lean.store.tables_with("round"):
        assert not lean.rows(f"SELECT * FROM {table} WHERE round < 6")
    true, fresh = (OverviewReader().read(own.store, True) for own in (whole, lean))
    for own in (followed, fresh):
        assert own.total.model_dump() == pytest.approx(true.total.model_dump())
        assert (own.outcome, own.publishes) == (pytest.approx(true.outcome), true.publishes)
        assert [row.round for row in own.history] == [6, 7]
        assert own.history[-1].doi_s == pytest.approx(true.history[-1].doi_s)
        assert (own.service.first_round, own.service.clients, own.round) == (6, 7, 7)
    assert read_round(lean.store.db, 6).timed.timeslots[0].demand_tasks == [7, 0]
    assert summarise(lean.store, None)["tasks"] == 2 * 21
