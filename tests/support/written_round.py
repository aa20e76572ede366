"""One round written out row by row, and the means to change it and have it checked."""

import json
import re
from copy import deepcopy

from fusion_edge.configs import load_scenario
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.store.store import Store

SCENARIO = {
    "market.energy_price": 0.001,
    "uavs": {"flight_s": 30, "snr_boost": 2},
    "vehicles": {"stop_s": 10, "return_to_depot": False},
    "users": {"bandwidth_hz": 1, "energy_value": 0, "transmit_power_w": [1, 3]},
    "es": {"transmit_power_w": [6, 20], "price": [3, 7], "hardware_cost": 2},
    "signalling.delay_ms": [2, 10],
}
# The vehicle drives 50 s to a, waits for 10 s, unloads for 10 s, and drives 100 s to b. Three UAVs fly.
# Users 1 to 3 take 20, 10 and 15 s locally. At a they take 1 s to send, and 1 s for each user there.
ROUND = """
INSERT INTO rounds VALUES (1, '', 1, NULL, NULL);
INSERT INTO es VALUES ('a', '', 400, 600, 2, 100, 0, 10, 4), ('b', '', 1000, 1400, 1, 100, 0, 10, 6);
INSERT INTO vehicles VALUES ('v', 100, 200, NULL, 3, 10, 20, 5, 2, 100, 0, 10, 0.5, 1);
INSERT INTO uavs VALUES ('u1', 'v'), ('u2', 'v'), ('u3', 'v');
INSERT INTO demand VALUES (1, 'a', 5, 60, 60, 160), (1, 'b', 3, 0, 170, 270);
INSERT INTO forecasts VALUES (1, 'a', 5, ''), (1, 'b', 3, '');
INSERT INTO bids VALUES (1, 'a', 3, 4), (1, 'b', 2, 6);
INSERT INTO asks VALUES (1, 'v', 6, 1);
INSERT INTO routes VALUES (1, 'v', 3.9, 9.5, 1, 9.5);
INSERT INTO contracts VALUES (1, 'b', 'v', 2, 2, 5, 2, 10), (1, 'a', 'v', 1, 3, 3, 3, 9);
INSERT INTO providers VALUES
    (1, 'a', 'a', 2), (1, 'b', 'b', 1), (1, 'u1', 'a', 2), (1, 'u2', 'a', 2), (1, 'u3', 'b', 2);
"""
USERS = """
DELETE FROM vehicles; DELETE FROM uavs; DELETE FROM asks; DELETE FROM routes; DELETE FROM contracts;
DELETE FROM providers WHERE provider LIKE 'u%';
INSERT INTO users VALUES
    (1, 1, 'g', 'human', 0, 0, 1, 100, 5, 2, 0.5, 1, 1, 1, 1),
    (1, 2, 'g', 'human', 0, 0, 1, 100, 10, 2, 0.5, 1, 1, 1, 1),
    (1, 3, 'h', 'human', 0, 0, 1, 100, 100.0 / 15, 2, 0.5, 1, 1, 1, 1);
INSERT INTO links VALUES (1, 1, 'a', 1), (1, 2, 'a', 1), (1, 3, 'a', 1);
INSERT INTO holders VALUES (1, 'a', 1), (1, 'a', 2);
INSERT INTO assignments VALUES (1, 1, 'offloaded', 'a'), (1, 2, 'offloaded', 'a'), (1, 3, 'local', NULL);
"""
FORMAT_1 = "INSERT INTO run VALUES ('format_1_rounds', '1'), ('format_2_rounds', '1');"
NO_ROUTE = "DELETE FROM routes; DELETE FROM contracts; DELETE FROM providers WHERE provider LIKE 'u%';"
NEVER_LEFT = """UPDATE routes SET departed = 0, received = 0; UPDATE contracts SET delivered = 0, paid = 0;
                DELETE FROM providers WHERE provider LIKE 'u%';"""
AT_DEPOT = f"""{NO_ROUTE} DELETE FROM bids; DELETE FROM asks;
               INSERT INTO providers SELECT 1, id, 'v', 2 FROM uavs;"""


def written(script="", **changes):
    store = Store.create(None)
    store.put("scenario", load_scenario("quickstart", deepcopy(SCENARIO) | changes).model_dump(mode="json"))
    store.db.executescript(as_snapshot(store.db, ROUND + script))
    return store.db


def as_snapshot(db, script):
    """Its rows leave out the columns that only a world with time fills."""

    def with_columns(match):
        names = [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", (match[1],))]
        kept = (name for name in names if not re.search("timeslot|covered|launch|^back$", name))
        return f"INSERT INTO {match[1]} ({', '.join(kept)}) "

    return re.sub(r"INSERT INTO (\w+)\s+(?=VALUES|SELECT)", with_columns, script)


def check(script="", **changes):
    return Checker(written(script, **changes)).check(1)


def assert_finds(findings, *words):
    assert len(findings.violations) == len(words), findings.violations
    assert all(part in text for part, text in zip(words, findings.violations, strict=True)), (
        findings.violations
    )


def absent(*actors):
    return "".join(f"INSERT INTO absent VALUES (1, '{actor}');" for actor in actors)


def message(kind, role, sender, to, watts, delay_s=0.005, measured_s=0.5, stage="market", **fields):
    body = json.dumps({"kind": kind, **fields}, separators=(",", ":"))
    modelled = "NULL, NULL" if role == "answer" else f"{delay_s}, {delay_s * watts}"
    measured = (
        "NULL, NULL" if role == "answer" or measured_s is None else f"{measured_s}, {measured_s * watts}"
    )
    return f"""INSERT INTO messages VALUES (NULL, 1, 0, '{stage}', '{kind}', '{role}', '{sender}', '{to}',
               NULL, {len(body)}, {modelled}, NULL, '{body}', {measured});"""


def plan(stops, trip_cost):
    answer = message(
        "plan_answer", "answer", "v", "auctioneer", 18, plan={"stops": stops, "trip_cost": trip_cost}
    )
    return message("plan_request", "request", "auctioneer", "v", 18) + answer


def told(*servers):
    return "".join(message("contract", "notice", "auctioneer", es, 23, vehicle="v") for es in servers)
