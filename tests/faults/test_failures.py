"""What each failure means for tasks and for money."""

import pytest
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.edge.delivery.host import Host
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.memory.network import VirtualNetwork
from support.faults import monitored_run
from support.runs import play_in_memory, rows

CONTRACTS = "SELECT round, es, vehicle, tasks, price FROM contracts ORDER BY 1, 2"


def crash(*actors, rounds=1, **when):
    network = {"crashes": [{"actors": actors, **when}], "lost_after_s": 2}
    summary, store, _ = monitored_run({"rounds": rounds, "network": network})
    return summary, store.db


@pytest.fixture(scope="module")
def calm():
    summary, store = play_in_memory()
    return summary, store.db


@pytest.fixture(scope="module")
def step_ms(calm):
    """When each step of the market starts, counted from the start of that stage."""
    return dict(rows(calm[1], "SELECT name, 1000 * start_s FROM steps WHERE stage = 'market'"))


def test_a_lossy_network_changes_no_contract_and_its_retries_are_only_overhead(calm):
    summary, store = play_in_memory({"network": {"loss": 0.2, "duplicate": 0.2, "jitter_ms": 30}})
    assert rows(store.db, CONTRACTS) == rows(calm[1], CONTRACTS)
    assert summary["overhead"]["retries"] > 0 == calm[0]["overhead"]["retries"]
    assert summary["overhead"]["dropped_repeat"] > 0
    for stage in ("market", "pricing"):
        assert summary["stages"][stage]["interactions"] == calm[0]["stages"][stage]["interactions"]


def test_users_of_a_dead_es_move_elsewhere_or_compute_locally():
    summary, db = crash("es-1", after_ms=60)
    moved_there = rows(db, "SELECT user FROM moves WHERE provider = 'es-1'")
    assert moved_there
    assert rows(db, "SELECT * FROM assignments WHERE provider = 'es-1' OR state = 'failed'") == []
    assert summary["events"] == ["round 1: es-1 fell silent"]


def test_slots_of_a_dead_group_are_released_and_its_tasks_fail():
    summary, db = crash("group-1", after_ms=60)
    its_users = "user IN (SELECT user FROM users WHERE user_group = 'group-1')"
    assert rows(db, f"SELECT * FROM moves WHERE {its_users}")
    assert rows(db, f"SELECT * FROM holders WHERE {its_users}") == []
    assert [(summary["failed"],)] == rows(db, "SELECT tasks FROM demand WHERE es = 'es-1'")


def test_a_silent_bidder_misses_the_auction_and_the_others_trade(calm):
    [(winner,)] = rows(calm[1], "SELECT min(es) FROM contracts")
    summary, db = crash(winner, stage="market")
    assert rows(db, "SELECT * FROM bids WHERE es = ?", winner) == []
    assert summary["contracts"] > 0


def test_the_auction_starts_again_without_a_vehicle_that_dies_in_it(calm, step_ms):
    [(vehicle,)] = rows(calm[1], "SELECT min(vehicle) FROM contracts")
    summary, db = crash(vehicle, stage="market", after_ms=step_ms["clear"] + 8)
    assert rows(db, "SELECT * FROM messages WHERE kind = 'ask' AND sender = ?", vehicle)
    assert rows(db, "SELECT * FROM contracts WHERE vehicle = ?", vehicle) == []
    assert summary["contracts"] > 0 == summary["refunded"]


def test_a_vehicle_whose_uavs_die_is_not_paid_and_its_es_is_refunded(calm):
    [(vehicle,)] = rows(calm[1], "SELECT min(vehicle) FROM contracts")
    summary, db = crash(f"{vehicle.replace('vehicle', 'uav')}-*", after_ms=50)
    [(agreed, paid)] = rows(
        db, "SELECT sum(tasks * price), sum(paid) FROM contracts WHERE vehicle = ?", vehicle
    )
    assert (paid, summary["refunded"]) == (0, pytest.approx(agreed))
    assert rows(db, "SELECT received FROM routes WHERE vehicle = ?", vehicle) == [(0,)]


def test_one_dead_uav_costs_its_vehicle_only_that_share(calm):
    [(vehicle,)] = rows(calm[1], "SELECT vehicle FROM contracts WHERE tasks > 2 LIMIT 1")
    _, db = crash(f"{vehicle.replace('vehicle', 'uav')}-1", after_ms=50)
    [(share,)] = rows(db, "SELECT sum(paid) / sum(tasks * price) FROM contracts WHERE vehicle = ?", vehicle)
    assert 0 < share < 1
    assert rows(db, "SELECT received / reward FROM routes WHERE vehicle = ?", vehicle) == [
        (pytest.approx(share),)
    ]


def test_contracts_outlive_an_auctioneer_that_dies_after_signing():
    summary, db = crash("auctioneer", stage="scheduling")
    assert (
        rows(db, "SELECT count(*) FROM contracts WHERE delivered = tasks")
        == [(summary["contracts"],)]
        != [(0,)]
    )


def test_a_restarted_es_is_back_in_the_next_round_with_its_history():
    summary, db = crash("es-2", rounds=2, after_ms=20, restart_after_s=0)
    assert summary["events"] == ["round 1: es-2 restarted", "round 2: es-2 rejoined"]
    undisturbed = play_in_memory({"rounds": 2})[1].db
    for query in ("SELECT * FROM forecasts WHERE round = 2 ORDER BY es", CONTRACTS):
        assert rows(db, query) == rows(undisturbed, query)


def test_a_partition_that_heals_in_time_loses_nobody(calm):
    cut = {"actors": ["es-*"], "stage": "market", "after_ms": 30, "heal_after_s": 10}
    summary, store, _ = monitored_run({"network.partitions": [cut]})
    assert summary["events"] == []
    assert summary["stages"]["market"]["measured_s"] > 10
    assert rows(store.db, CONTRACTS) == rows(calm[1], CONTRACTS)


def test_a_round_without_any_group_still_accounts_for_every_task():
    summary, _ = crash("group-*", stage="market")
    assert summary["failed"] == summary["tasks"] == sum(c["tasks"] for c in summary["classes"].values()) > 0


def test_a_winner_that_dies_unnoticed_during_the_auction_signs_nothing(calm, step_ms):
    [(winner,)] = rows(calm[1], "SELECT min(es) FROM contracts")
    summary, db = crash(winner, stage="market", after_ms=step_ms["clear"] + 1)
    assert rows(db, "SELECT * FROM messages WHERE kind = 'bid' AND sender = ?", winner)
    assert rows(db, "SELECT * FROM contracts WHERE es = ?", winner) == []
    assert summary["contracts"] > 0


def test_a_very_slow_network_loses_nobody():
    summary, _ = play_in_memory({"method": "pur-online", "network.delay_ms": 20_000})
    assert summary["events"] == []


def test_hosts_that_answer_but_cannot_reach_each_other_end_the_run_with_the_cause(monkeypatch):
    arrive = VirtualNetwork._arrive

    def block(network, sender, to, frame):
        if (sender, to) != ("vehicle-1", "auctioneer"):
            arrive(network, sender, to, frame)

    monkeypatch.setattr(VirtualNetwork, "_arrive", block)
    with pytest.raises(RunError, match="vehicle-1 and auctioneer both answer, but nothing passes"):
        play_in_memory({"network.lost_after_s": 1})


def test_ten_frames_lost_in_a_row_on_a_slow_link_are_not_taken_for_a_stall(monkeypatch):
    arrive, dropped = VirtualNetwork._arrive, []

    def unlucky(network, sender, to, frame):
        if (sender, to) == ("vehicle-1", "auctioneer") and len(dropped) < 10:
            dropped.append(frame)
        else:
            arrive(network, sender, to, frame)

    monkeypatch.setattr(VirtualNetwork, "_arrive", unlucky)
    summary, _ = play_in_memory({"network": {"lost_after_s": 3, "bandwidth_kbit_s": 24, "delay_ms": 500}})
    assert (len(dropped), summary["events"], summary["violations"]) == (10, [], [])


def test_a_quiet_host_whose_heartbeats_are_lost_twenty_times_in_a_row_is_not_given_up(monkeypatch):
    """A partition of another host holds the step up, on a link with a timeout of half a second."""
    arrive, dropped = VirtualNetwork._arrive, []

    def unlucky(network, sender, to, frame):
        if (sender, to, frame.signal) == ("conductor", "es-1", "probe") and len(dropped) < 20:
            dropped.append(frame)
        else:
            arrive(network, sender, to, frame)

    monkeypatch.setattr(VirtualNetwork, "_arrive", unlucky)
    cut = {"actors": ["auctioneer"], "heal_after_s": 25}
    summary, _ = play_in_memory({"network": {"partitions": [cut], "delay_ms": 100}})
    assert (len(dropped), summary["events"]) == (20, [])


def test_a_fault_that_names_no_actor_is_refused():
    with pytest.raises(InputError, match="no actor matches 'es-99'"):
        crash("es-99")


@pytest.mark.parametrize("has_folder", [True, False])
def test_a_run_ends_when_no_host_is_left_and_advises_resuming_only_if_it_has_a_folder(has_folder, tmp_path):
    scenario = load_scenario("quickstart", {"rounds": 1, "network.crashes": [{"actors": ["*"]}]})
    with pytest.raises(RunError, match="no host answers") as raised:
        run(scenario, engine="local", out=has_folder and tmp_path)
    assert ("--resume" in str(raised.value)) == has_folder


def test_a_late_copy_of_its_invitation_does_not_let_a_restarted_host_pass_for_the_old_one(monkeypatch):
    arrive, setups = VirtualNetwork._arrive, []

    def restart_and_replay(network, sender, to, frame):
        if to == "es-1" and not setups:
            setups.append(frame)
        if (
            to == "es-1"
            and len(setups) == 1
            and any(item.type == "step" and item.name == "sign" for item in frame.items)
        ):
            setups.append(frame)
            network.hosts[to] = Host()
            arrive(network, sender, to, setups[0])
        arrive(network, sender, to, frame)

    monkeypatch.setattr(VirtualNetwork, "_arrive", restart_and_replay)
    summary, _ = play_in_memory()
    assert (summary["events"], summary["violations"]) == (["round 1: es-1 restarted"], [])


def test_the_auctioneer_moves_to_a_host_without_bidders_and_back_when_its_own_returns():
    summary, db = crash("auctioneer", rounds=4, stage="market", restart_after_s=3)
    away, home = [event for event in summary["events"] if "moved" in event]
    assert away == "round 2: auctioneer moved to group-1"
    assert home.endswith("auctioneer moved to auctioneer")
    assert rows(db, CONTRACTS) == [
        c for c in rows(play_in_memory({"rounds": 4})[1].db, CONTRACTS) if c[0] > 1
    ]
    assert [(a["actors"], a["rounds"], a["markets_lost"]) for a in summary["absences"]] == [
        (["auctioneer"], [1], 1)
    ]


def test_the_auctioneer_moves_on_when_its_stand_in_dies_too():
    crashes = [{"actors": ["auctioneer"]}, {"actors": ["group-1"], "round": 2}]
    summary, store, _ = monitored_run({"rounds": 3, "network": {"crashes": crashes, "lost_after_s": 2}})
    assert "round 3: auctioneer moved to group-2" in summary["events"]
    assert rows(store.db, "SELECT DISTINCT round FROM contracts") == [(1,), (2,), (3,)]
    assert [(a["actors"], a["rounds"], a["markets_lost"]) for a in summary["absences"]] == [
        (["auctioneer"], [1], 0),
        (["auctioneer", "group-1"], [2], 0),
        (["group-1"], [3], 0),
    ]
    assert sum(absence["failed"] for absence in summary["absences"]) == summary["failed"] > 0


def test_a_host_with_other_code_is_refused_once_and_its_actors_are_absent(monkeypatch):
    start_over = VirtualNetwork.start_over

    def with_a_stranger(network, *rest):
        start_over(network, *rest)
        network.hosts["uav-1-1"] = Host("0.2.0+other")

    monkeypatch.setattr(VirtualNetwork, "start_over", with_a_stranger)
    summary, _ = play_in_memory({"rounds": 2})
    [event] = summary["events"]
    assert event.startswith("round 1: uav-1-1 is refused: it runs fusion-edge 0.2.0+other")
    assert [(a["actors"], a["rounds"]) for a in summary["absences"]] == [(["uav-1-1"], [1, 2])]
