"""DoI and ECoI: each interaction counts once, with a delay that can be and with the world's powers."""

import math
from collections import defaultdict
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
_ROLES = dict.fromkeys(_ANSWERS, "request") | dict.fromkeys(_REQUESTS, "answer")

# Row by row, since sorting them into groups takes longer than looking at each.
_MESSAGES = """
    SELECT sender, receiver, kind, role, stage = 'scheduling', user,
           delay_s, coalesce(energy_j, 0), doi_measured_s, coalesce(ecoi_measured_j, 0),
           bytes != length(body) OR NOT instr(body, '"kind":"' || kind || '"')
           OR (stage = 'pricing') != (instr(body, '"probe":true') > 0)
    FROM messages WHERE round = ?"""


def signalling_violations(setting: Setting, rows: RoundRows) -> Iterator[str]:
    scenario, border = setting.scenario, rows.border
    own_actors = {row["id"] for row in rows.db.execute("SELECT id FROM actors")} if border else None
    setting, rows = rows.with_guests(setting)
    low_s, high_s = (delay_ms / 1000 for delay_ms in scenario.signalling.delay_ms)
    power_w = {
        "auctioneer": sum(scenario.es.transmit_power_w) / 2,
        **{name: row["transmit_power_w"] for name, row in (setting.es | setting.vehicles).items()},
        **{uav: setting.vehicles[owner]["transmit_power_w"] for uav, owner in setting.owners.items()},
    }
    user_w = {row["user"]: row["transmit_power_w"] for row in rows.all("users")}
    middling_w = sum(scenario.users.transmit_power_w) / 2
    absent, timed_notices = rows.absent, rows.number > setting.format_1_rounds
    unanswered: dict[tuple[str, str, str], int] = defaultdict(int)
    faults: set[tuple[str, str]] = set()
    messages = rows.db.cursor()
    messages.row_factory = None

    for (
        sender,
        to,
        kind,
        role,
        online,
        user,
        delay_s,
        energy_j,
        took_s,
        took_j,
        mislabelled,
    ) in messages.execute(_MESSAGES, (rows.number,)):
        both_there = sender not in absent and to not in absent
        own_w = user_w.get(user, middling_w)
        both_w = power_w.get(sender, own_w) + power_w.get(to, own_w)
        if mislabelled or role != _ROLES.get(kind, "notice") or online != (kind in _ONLINE):
            faults.add((sender, f"reported a {kind} as something that it is not"))
        elif (delay_s is not None or took_s is not None) if role == "answer" else delay_s is None:
            faults.add((sender, f"sent a {kind} that is not counted as its role demands"))
        elif delay_s is not None and not (_is_within(delay_s, low_s, high_s) and (took_s or 0) >= 0):
            faults.add((sender, f"sent a {kind} with a delay that cannot be"))
        elif not _is_close(energy_j, (delay_s or 0.0) * both_w) or (
            timed_notices and not _is_close(took_j, (took_s or 0.0) * both_w)
        ):
            faults.add((sender, f"sent a {kind} whose energy is not its delay times both parties' power"))
        elif took_s is None and role == "notice" and both_there and timed_notices:
            faults.add((sender, f"reported a {kind} that never reached {to}"))
        elif took_s is None and role == "request" and not absent:
            faults.add((sender, f"reported a {kind} that {to} never answered"))
        if both_there and kind in _ANSWERS:
            unanswered[sender, to, kind] += took_s is not None
        elif both_there and kind in _REQUESTS and (own_actors is None or to in own_actors):
            unanswered[to, sender, _REQUESTS[kind]] -= 1
    # An exchange across a border is judged in the region of the one who asked.
    for (sender, to, kind), count in border.answers.items() if border else ():
        unanswered[to, sender, _REQUESTS.get(kind, kind)] -= count

    yield from (f"{sender} {fault}" for sender, fault in sorted(faults))
    for asker, asked, kind in sorted(key for key, difference in unanswered.items() if difference):
        yield f"{asker} and {asked} disagree on how many times a {kind} was answered"


def _is_close(energy_j: float, true_j: float) -> bool:
    return energy_j == true_j or math.isclose(energy_j, true_j, abs_tol=1e-12)


def _is_within(value: float, low: float, high: float) -> bool:
    return low <= value <= high or not (exceeds(low, value) or exceeds(value, high))
