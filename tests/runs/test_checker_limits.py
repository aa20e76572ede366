"""A round written out row by row. Each change gives exactly its findings, and what is allowed gives none."""

import math

import pytest
from fusion_edge.runtime.checker.check import add_missing_outcomes
from fusion_edge.runtime.checker.records import exceeds
from support.runs import rows
from support.written_round import (
    AT_DEPOT,
    FORMAT_1,
    NEVER_LEFT,
    NO_ROUTE,
    USERS,
    absent,
    assert_finds,
    check,
    message,
    plan,
    told,
    written,
)

CLOCK = {"method": "fusion-plus", "market.auction": "clock"}


def test_the_figures_of_a_route_that_lost_a_uav():
    loss = """DELETE FROM providers WHERE provider = 'u1'; UPDATE routes SET received = 8;
              UPDATE contracts SET delivered = 2, paid = 6 WHERE es = 'a';"""
    findings = check(loss + absent("u1"))
    expected = {"contracted_tasks": 5, "delivered_tasks": 4, "refunded": 3, "auctioneer_surplus": 8}
    expected |= {"offline_welfare": 2 * 4 + 2 * 6 - 5 - 3.9, "dispatch_cost": 3.9 + 6 * 0.5}
    expected |= {"hardware_cost": 4, "es_slots": 3, "uav_slots": 4, "online_bound": 0, "max_regret": 0}
    expected |= {"human_latency_p95_s": 0}
    assert {name: findings.figures[name] for name in expected} == pytest.approx(expected)
    assert_finds(findings)
    assert_finds(check(loss), "v stationed 2 slots at a, where 4 were due")


@pytest.mark.parametrize(
    ("script", "changes", "drive_s"),
    [
        ("", {}, 150),
        ("", {"area.roads": "grid"}, 210),
        ("", {"vehicles.return_to_depot": True}, 300),
        (
            """UPDATE vehicles SET depot_es = 'b';
               INSERT INTO roads VALUES ('b', 'a', 7), ('a', 'b', 11), ('b', 'b', 0);""",
            {},
            18,
        ),
    ],
)
def test_a_trip_costs_its_driving_and_flying(script, changes, drive_s):
    cost = check(script, **changes).figures["dispatch_cost"]
    assert cost == pytest.approx(0.001 * (drive_s * 20 + 3 * 30 * 10) + 6 * 0.5)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("", []),
        ("UPDATE demand SET peak_start_s = 169 WHERE es = 'b'", ["v reaches b 1.0 s after its window"]),
        ("UPDATE routes SET reward = 8.9, received = 8.9", []),
        ("UPDATE routes SET reward = 8.8, received = 8.8", ["less than its route costs"]),
        ("UPDATE routes SET reward = 19, received = 19", []),
        ("UPDATE routes SET received = 9.49", ["v received 9.49"]),
        ("UPDATE routes SET reward = 19.1, received = 19.1", ["promised more", "paid out more"]),
        ("UPDATE contracts SET delivered = 4 WHERE es = 'a'", ["a did not pay for exactly"]),
        ("UPDATE contracts SET delivered = 2 WHERE es = 'a'", ["a did not pay for exactly"]),
        ("UPDATE contracts SET price = 0, paid = 0", ["promised more", "paid out more"]),
        (
            "UPDATE bids SET tasks = 1 WHERE es = 'b'",
            ["b bid for 1 tasks", "b has a contract that it did not"],
        ),
        (
            "UPDATE bids SET tasks = 3 WHERE es = 'b'",
            ["b bid for 3 tasks", "b has a contract that it did not"],
        ),
        (
            """UPDATE providers SET site = 'b', slots = 0 WHERE provider = 'u1';
               UPDATE contracts SET delivered = 2, paid = 6 WHERE es = 'a'; UPDATE routes SET received = 8;"""
            + absent("u2"),
            ["left more UAVs at b"],
        ),
        ("UPDATE providers SET slots = 1 WHERE provider = 'u1'", ["stationed 3 slots at a, where 4"]),
        (NEVER_LEFT + told("a", "b") + absent("v"), []),
        (NEVER_LEFT + told("a", "b") + absent("auctioneer"), []),
        (NEVER_LEFT + told("a", "b"), ["not having set off"]),
        (NEVER_LEFT + told("a") + absent("v"), ["b has a contract that neither it nor v heard of"]),
        (NEVER_LEFT + absent("v") + FORMAT_1, []),
        ("UPDATE routes SET departed = 0;" + told("a", "b") + absent("v"), ["not having set off"]),
        (plan(["a", "b"], 3.9) + plan(["a"], 1.6) + plan(["c"], 0), []),
        (plan(["a", "b"], 4) + plan(["a"], 9), ["v reported a trip cost of"]),
        (plan(["a"], 1.5) + absent("u1"), ["v reported a trip cost of 1.50 for a route that costs 1.60"]),
        (plan(["a"], 1.5) + absent("b"), []),
        (plan(["a"], 1.5) + absent("v"), []),
    ],
)
def test_routes_and_contracts(script, words):
    assert_finds(check(script), *words)


@pytest.mark.parametrize(
    ("peak_s", "slots", "due"),
    [((120, 220), 1, None), ((120, 220), 2, 1), ((120, 220), 0, 1), ((50, 150), 0, None), ((50, 150), 1, 0)],
)
def test_a_late_uav_offers_the_share_of_its_slots_that_is_left_of_the_peak(peak_s, slots, due):
    script = f"""UPDATE demand SET peak_start_s = {peak_s[0]}, peak_end_s = {peak_s[1]} WHERE es = 'b';
                 UPDATE providers SET slots = {slots} WHERE provider = 'u3';
                 UPDATE contracts SET delivered = {slots}, paid = {5 * slots} WHERE es = 'b';
                 UPDATE routes SET received = {(9 + 5 * slots) / 2};"""
    words = [] if due is None else [f"v stationed {slots} slots at b, where {due} were due"]
    assert_finds(check(script, method="no-st"), *words)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("UPDATE forecasts SET tasks = 20; UPDATE bids SET tasks = 6", ["a bid for 6", "b bid for 6"]),
        ("UPDATE forecasts SET tasks = 20; UPDATE bids SET tasks = 6;" + FORMAT_1, []),
        ("UPDATE bids SET tasks = 6 WHERE es = 'a'", ["a bid for 6 tasks, where its forecast leaves it 3"]),
        ("DELETE FROM forecasts WHERE es = 'a'", ["a bid for 3 tasks, where its forecast leaves it 0"]),
        ("DELETE FROM forecasts WHERE es = 'a';" + absent("a"), []),
        ("UPDATE bids SET price = NULL WHERE es = 'a';" + absent("a"), ["a bid another price"]),
        ("DELETE FROM bids; UPDATE forecasts SET tasks = 2", ["b has no bid"]),
        ("DELETE FROM bids;" + absent("a"), ["b has no bid"]),
        ("DELETE FROM bids; DELETE FROM asks;" + absent("auctioneer"), []),
        ("DELETE FROM asks", ["v has no ask"]),
        ("DELETE FROM asks;" + absent("u1"), []),
        ("DELETE FROM asks; UPDATE vehicles SET uavs = 0", []),
        ("UPDATE asks SET tasks = 4;" + absent("u1"), []),
        ("UPDATE asks SET tasks = 7;" + absent("u1"), ["v offered 7 tasks, where it carries 6"]),
        ("DELETE FROM providers WHERE provider = 'b'", ["b says nothing of its slots"]),
        ("UPDATE providers SET slots = 0 WHERE provider = 'b'", ["b claims 0 slots at b, and has 1"]),
    ],
)
def test_bids_asks_and_slots(script, words):
    assert_finds(check(NO_ROUTE + script), *words)


def test_nobody_names_a_price_in_a_clock_auction():
    assert_finds(check("UPDATE bids SET price = NULL", **CLOCK), "v asked another price")


@pytest.mark.parametrize(("demand", "words"), [(3, []), (2, ["b was shown"]), (4, ["b was shown"])])
def test_a_perfect_forecast_is_the_demand(demand, words):
    script = f"UPDATE demand SET tasks = {demand} WHERE es = 'b'"
    assert_finds(check(script, **{"forecast.forecaster": "perfect"}), *words)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("", []),
        ("INSERT INTO asks VALUES (1, 'v', 6, 1)", ["v took part in a market that is not held"]),
        ("UPDATE providers SET slots = 1 WHERE provider = 'u2'", ["u2 does not serve"]),
        ("UPDATE providers SET site = 'w' WHERE provider = 'u2';" + absent("u2"), ["u2 does not serve"]),
        ("DELETE FROM providers WHERE provider IN ('u1', 'u3');" + absent("u1"), ["u3 does not serve"]),
    ],
)
def test_uavs_at_their_depot(script, words):
    assert_finds(check(AT_DEPOT + script, method="pur-online"), *words)


def test_a_uav_at_a_depot_has_a_better_signal_and_the_middle_price_and_wears_by_each_task():
    script = USERS[USERS.index("INSERT") :]
    script += """UPDATE links SET site = 'v'; UPDATE holders SET provider = 'u1';
                 UPDATE assignments SET provider = 'u1' WHERE user < 3;"""
    findings = check(AT_DEPOT + script, method="pur-online")
    assert findings.outcomes[0] == pytest.approx((1, 1, 0.5 + 2, 0.25, 17.5, 5, 0, 1))
    assert findings.figures["depot_cost"] == pytest.approx(0.001 * 30 * 10 + 2 * 0.5)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (message("bid", "notice", "a", "auctioneer", 23, delay_s=0.002, measured_s=0), []),
        (message("bid", "notice", "a", "auctioneer", 23, delay_s=0.01), []),
        (message("bid", "notice", "a", "auctioneer", 23, delay_s=0.001999), ["a delay that cannot be"]),
        (message("bid", "notice", "a", "auctioneer", 23, delay_s=0.010001), ["a delay that cannot be"]),
        (message("bid", "notice", "a", "auctioneer", 23, measured_s=-0.001), ["a delay that cannot be"]),
        (message("bid", "request", "a", "auctioneer", 23), ["something that it is not"]),
        (message("bid", "notice", "a", "auctioneer", 23, stage="scheduling"), ["something that it is not"]),
        (message("update", "notice", "u1", "g", 7, stage="scheduling"), []),
        (message("bid", "notice", "a", "auctioneer", 23, measured_s=None) + absent("b"), ["never reached"]),
        (message("bid", "notice", "a", "auctioneer", 23, measured_s=None) + absent("a"), []),
        (message("bid", "notice", "a", "auctioneer", 23, measured_s=None) + FORMAT_1, []),
        (message("clock_call", "request", "auctioneer", "a", 23), ["how many times"]),
        (message("clock_call", "request", "auctioneer", "a", 23) + absent("a"), []),
        (message("clock_answer", "answer", "a", "auctioneer", 23) + absent("auctioneer"), []),
        (plan(["a"], 1.6) + "UPDATE messages SET doi_measured_s = 0.5", ["not counted as its role"]),
    ],
)
def test_messages(script, words):
    assert_finds(check(script), *words)


ONE_LEFT = """DELETE FROM holders WHERE user = 2;
              UPDATE assignments SET state = 'local', provider = NULL WHERE user = 2;"""
MACHINE = "UPDATE users SET user_class = 'machine', reward = 15, deadline_s = 15 WHERE user = {};"
HALF_RESERVED = {"scheduling.reserved_for_machines": 0.5}


@pytest.mark.parametrize(
    ("script", "changes", "regret"),
    [
        ("", {}, 0),
        (ONE_LEFT, {}, 15 - 3 - 4),
        (ONE_LEFT, HALF_RESERVED, 0),
        (ONE_LEFT, {"scheduling.reserved_for_machines": 0.49}, 8),
        (ONE_LEFT + MACHINE.format(3), HALF_RESERVED, 8),
        (ONE_LEFT + absent("h"), {}, 10 - 3 - 4),
        ("UPDATE es SET price = 7.5; UPDATE bids SET price = 7.5", {}, 0.5),
        # Each also pays 1 for the other's delay. User 3 would have 11 in place of user 2, which has 6.
        ("", CLOCK, 11 - 6),
        ("UPDATE users SET local_hz = 25 WHERE user = 2", CLOCK, 11),
        (MACHINE.format(2), CLOCK | HALF_RESERVED, 0),
        ("UPDATE users SET user_class = 'machine' WHERE user = 2", CLOCK, 11),
    ],
)
def test_regret_is_the_most_that_a_user_could_gain_by_a_move_that_is_open_to_it(script, changes, regret):
    assert check(USERS + script, **changes).figures["max_regret"] == pytest.approx(regret)


@pytest.mark.parametrize(
    ("script", "changes", "words"),
    [
        ("", {}, []),
        ("", HALF_RESERVED, ["a gave away a reserved slot"]),
        (
            "UPDATE users SET user_class = 'machine', reward = 15, deadline_s = 15",
            {"scheduling.reserved_for_humans": 0.5},
            ["reserved"],
        ),
        (ONE_LEFT, {}, ["could still gain 8"]),
        (ONE_LEFT, {"method": "no-pg"}, []),
        (ONE_LEFT + "UPDATE rounds SET converged = 0", {}, []),
        ("INSERT INTO assignments VALUES (1, 1, 'offloaded', 'a')", {}, ["exactly once"]),
        ("DELETE FROM assignments WHERE user = 3", {}, ["exactly once"]),
    ],
)
def test_places(script, changes, words):
    assert_finds(check(USERS + script, **changes), *words)


def test_a_failed_task_is_neither_local_nor_timed_and_only_a_machines_is_missed():
    script = (
        USERS + MACHINE.format(3) + absent("h") + "UPDATE assignments SET state = 'failed' WHERE user = 3"
    )
    findings = check(script)
    assert findings.outcomes[2] == pytest.approx((1, 3, math.nan, math.nan, 0, 0, 1, 1), nan_ok=True)
    expected = {"tasks": 3, "local": 0, "failed": 1, "missed_deadlines": 1, "machine_finished": 0}
    expected |= {"human_offloaded": 2, "human_gain": 17 + 7, "human_gain_squared": 17**2 + 7**2}
    expected |= {"machine_gain": 0, "online_bound": 18 + 8, "phi": 19 + 9 - 2**2 / 200 - 4}
    assert {name: findings.figures[name] for name in expected} == pytest.approx(expected)


def test_a_machine_that_ends_at_its_deadline_is_in_time_and_the_95th_percentile_is_interpolated():
    figures = check(USERS + ONE_LEFT + MACHINE.format(2) + "UPDATE users SET deadline_s = 10").figures
    assert (figures["missed_deadlines"], figures["local"]) == (0, 2)
    assert figures["human_latency_p95_s"] == pytest.approx(2 + 0.95 * (15 - 2))


def sale(price, paid, user=1, displaced=3):
    return f"""INSERT INTO moves VALUES (1, 0, {user}, 'a', {displaced});
               INSERT INTO slot_sales VALUES (1, {user}, 'a', {displaced}, {price}, {paid});"""


PRICED = USERS + "UPDATE bids SET price = NULL; UPDATE rounds SET converged = 0;"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (sale(11, 11) + sale(13, 13, user=2), []),
        (sale(10.9, 10.9), ["not worth"]),
        (sale(13.1, 13.1), ["not worth"]),
        (sale(0, 0) + absent("b"), []),
        (sale(-0.5, -0.5) + absent("b"), ["not worth"]),
        (sale(0, 0) + "UPDATE users SET local_hz = 100 WHERE user = 3", []),
        (sale(0.5, 0.5) + "UPDATE users SET local_hz = 100 WHERE user = 3", ["not worth"]),
        (sale(12, 0) + sale(11, 11), []),
        (sale(12, 0) + "INSERT INTO moves VALUES (1, 0, 1, 'a', NULL)", []),
        (sale(99, 99) + sale(99, 99, user=2, displaced=1) + absent("h"), ["not worth"]),
        (sale(12, 12) + "DELETE FROM moves", ["do not match", "owes 0.00"]),
        (sale(12, 12) + "DELETE FROM slot_sales;" + FORMAT_1, []),
    ],
)
def test_a_slot_costs_what_it_can_have_been_worth_to_its_holder(script, words):
    """To user 3 it was worth 13 alone, and 11 beside another user."""
    assert_finds(check(PRICED + script, **CLOCK), *words)


def test_outcomes_of_format_1_are_added_once_and_without_the_prices_that_it_did_not_keep():
    script = sale(12, 12) + "DELETE FROM slot_sales; UPDATE rounds SET figures = '{}';" + FORMAT_1
    db = written(PRICED + script, **CLOCK)
    for _ in range(2):
        add_missing_outcomes(db, 1, 1)
    assert rows(db, "SELECT user, paid FROM outcomes") == [(1, None), (2, 1), (3, 0)]


@pytest.mark.parametrize(("limit", "slack"), [(0, 1e-7), (0.5, 1e-7), (1000, 1e-4), (-1000, 1e-4)])
def test_rounding_explains_a_ten_millionth(limit, slack):
    assert [exceeds(limit + share * slack, limit) for share in (-2, 0.9, 1.1)] == [False, False, True]


def test_gains_energies_and_costs_of_a_human_and_a_machine_at_two_servers():
    """Each sends for 2 s at 0.5 W and is served for 1 s at 30 W, where it would compute 20 s at 2 W."""
    script = """
        UPDATE es SET compute_power_w = 30;
        UPDATE users SET data_bits = 2, local_hz = 5, time_value = 3;
        UPDATE users SET user_class = 'machine', time_value = NULL, reward = 8, deadline_s = 4 WHERE user = 2;
        DELETE FROM users WHERE user = 3; DELETE FROM links WHERE user = 3;
        DELETE FROM assignments WHERE user = 3;
        UPDATE links SET site = 'b' WHERE user = 2; UPDATE holders SET provider = 'b' WHERE user = 2;
        UPDATE assignments SET provider = 'b' WHERE user = 2;"""
    findings = check(USERS + script, **{"users.energy_value": 0.25, "market.energy_price": 0.1})
    saved, computing, hardware = 0.25 * (40 - 1), 2 * 0.1 * 30, 2 * 2
    online = 3 * (20 - 3) + 8 * (4 - 3) / 4 + 2 * saved - computing
    phi = (3 * 20 - 3 * 2) + (8 - 2 * 2) + 2 * saved - 2 * 1 / (2 * 100) - computing - hardware
    expected = {"online_welfare": online, "welfare": online - hardware, "phi": phi, "sw_paper": phi}
    assert {name: findings.figures[name] for name in expected} == pytest.approx(expected)
    assert findings.figures["online_bound"] == pytest.approx(online, rel=1e-5)
    assert_finds(findings)


@pytest.mark.parametrize("column", ["energy_j", "ecoi_measured_j"])
def test_a_millijoule_too_much_in_one_message_is_found(column):
    assert_finds(check(told("a", "b")))
    assert_finds(check(told("a", "b") + f"UPDATE messages SET {column} = {column} + 0.001;"), "whose energy")


# Each ES is sure of its demand, and tasks are worth 9, 6 or 3. a turns away 3 of 5, worth 4.33 on average.
BY_THE_UAV = """
INSERT INTO run VALUES ('task_worths', '[9, 6, 3]');
UPDATE bids SET price = NULL; UPDATE asks SET price = NULL;
INSERT INTO outlooks VALUES (1, 'a', 2, 5, 0), (1, 'b', 1, 3, 0);
UPDATE contracts SET price = 4, paid = 8 WHERE es = 'b';"""
SECOND_VEHICLE = """
INSERT INTO vehicles SELECT 'w', 400, 600, NULL, 1, 10, 20, 5, 1, 100, 0, 0, 0, 0;
INSERT INTO uavs VALUES ('w1', 'w');
INSERT INTO asks VALUES (1, 'w', 1, NULL); INSERT INTO routes VALUES (1, 'w', 0, 0, 1, 0);
INSERT INTO contracts VALUES (1, 'a', 'w', 1, 1, 0, 1, 0); INSERT INTO providers VALUES (1, 'w1', 'a', 1);"""


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("", []),
        ("UPDATE contracts SET price = 4.33, paid = 12.99 WHERE es = 'a'", []),
        ("UPDATE contracts SET price = 4.34, paid = 13.02 WHERE es = 'a'", ["a pays more"]),
        ("UPDATE outlooks SET slots = 1 WHERE es = 'a'", ["a told the auctioneer of 1 slots"]),
        ("UPDATE outlooks SET tasks = 6 WHERE es = 'a'", ["a told the auctioneer of other demand"]),
        ("DELETE FROM outlooks WHERE es = 'b'", ["b sent no outlook", "b pays more"]),
        (SECOND_VEHICLE, ["a has a contract that it did not bid for"]),
        (SECOND_VEHICLE + "UPDATE bids SET tasks = 4", []),
        (
            SECOND_VEHICLE
            + "UPDATE bids SET tasks = 4; UPDATE contracts SET price = 5, paid = 5 WHERE vehicle = 'w';",
            ["a pays more"],
        ),
    ],
)
def test_an_es_pays_for_all_its_uavs_no_more_than_its_outlook_makes_them_worth(script, words):
    assert_finds(check(BY_THE_UAV + script, method="fusion-plus"), *words)


def test_only_trade_by_the_uav_lets_an_es_sign_twice():
    assert "a signed 2 times" in check(BY_THE_UAV + SECOND_VEHICLE, **CLOCK).violations
