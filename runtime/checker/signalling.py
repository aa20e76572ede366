"""DoI and ECoI: each interaction counts once, with a delay that can be and with the world's powers."""

import math
from collections import Counter
from collections.abc import Iterator

from .records import RoundRows, Setting, exceeds

_ANSWERS = {
    "plan_request": "plan_answer",
    "clock_call": "clock_answer",
    "inquiry": "quote",
    "join": "verdict",
    "hold": "holding",
    "release": "released",
}
_REQUESTS = {answer: request for request, answer in _ANSWERS.items()}
_ONLINE_REQUESTS = ("inquiry", "join", "hold", "release")
_ONLINE = {"directory", "displaced", "update", *_ONLINE_REQUESTS, *map(_ANSWERS.get, _ONLINE_REQUESTS)}

_GROUPS = """
    SELECT sender, receiver, kind, role, stage, user, count(*), count(delay_s), count(doi_measured_s),
           min(delay_s), max(delay_s), total(delay_s), total(energy_j),
           min(doi_measured_s), total(doi_measured_s), total(ecoi_measured_j)
    FROM messages WHERE round = ? GROUP BY sender, receiver, kind, role, stage, user"""
# By itself, or grouping would sort the bodies too.
_MISLABELLED = """
    SELECT DISTINCT sender, kind FROM messages WHERE round = ?
    AND (bytes != length(body) OR NOT instr(body, '"kind":"' || kind || '"')
         OR (stage = 'pricing') != (instr(body, '"probe":true') > 0))"""


def signalling_violations(setting: Setting, rows: RoundRows) -> Iterator[str]:
    scenario = setting.scenario
    low_s, high_s = (delay_ms / 1000 for delay_ms in scenario.signalling.delay_ms)
    power_w = {
        "auctioneer": sum(scenario.es.transmit_power_w) / 2,
        **{name: row["transmit_power_w"] for name, row in (setting.es | setting.vehicles).items()},
        **{uav: setting.vehicles[owner]["transmit_power_w"] for uav, owner in setting.owners.items()},
    }
    user_w = {row["user"]: row["transmit_power_w"] for row in rows.all("users")}
    middling_w = sum(scenario.users.transmit_power_w) / 2
    absent, timed_notices = rows.absent, rows.number > setting.format_1_rounds
    unanswered: Counter[tuple[str, str, str]] = Counter()
    faults: dict[tuple[str, str], None] = {}
    mislabelled = set(map(tuple, rows.db.execute(_MISLABELLED, (rows.number,))))

    for sender, to, kind, role, stage, user, count, opened, timed, *sums in rows.db.execute(
        _GROUPS, (rows.number,)
    ):
        least_s, most_s, doi_s, ecoi_j, least_measured_s, measured_s, measured_j = sums
        true_role = "request" if kind in _ANSWERS else "answer" if kind in _REQUESTS else "notice"
        own_w = user_w.get(user, middling_w)
        both_w = power_w.get(sender, own_w) + power_w.get(to, own_w)
        both_there = sender not in absent and to not in absent
        if (sender, kind) in mislabelled or role != true_role or (stage == "scheduling") != (kind in _ONLINE):
            faults[sender, f"reported a {kind} as something that it is not"] = None
        elif opened != (0 if role == "answer" else count) or (role == "answer" and timed):
            faults[sender, f"sent a {kind} that is not counted as its role demands"] = None
        elif opened and (exceeds(low_s, least_s) or exceeds(most_s, high_s) or (least_measured_s or 0) < 0):
            faults[sender, f"sent a {kind} with a delay that cannot be"] = None
        elif not math.isclose(ecoi_j, doi_s * both_w, abs_tol=1e-12) or (
            timed_notices and not math.isclose(measured_j, measured_s * both_w, abs_tol=1e-12)
        ):
            faults[sender, f"sent a {kind} whose energy is not its delay times both parties' power"] = None
        elif role == "notice" and timed != count and both_there and timed_notices:
            faults[sender, f"reported a {kind} that never reached {to}"] = None
        elif role == "request" and timed != count and not absent:
            faults[sender, f"reported a {kind} that {to} never answered"] = None
        if both_there and kind in _ANSWERS:
            unanswered[sender, to, kind] += timed
        elif both_there and kind in _REQUESTS:
            unanswered[to, sender, _REQUESTS[kind]] -= count

    yield from (f"{sender} {fault}" for sender, fault in faults)
    for (asker, asked, kind), difference in unanswered.items():
        if difference:
            yield f"{asker} and {asked} disagree on how many times a {kind} was answered"
