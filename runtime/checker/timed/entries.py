"""Bids and outlooks by timeslot: each is what its ES's forecast makes it."""

import json
import math
from collections.abc import Iterator

from ..records import RoundRows, Row, Setting


def window_violations(setting: Setting, rows: RoundRows) -> Iterator[str]:
    parts, bids, outlooks = setting.scenario.parts, rows.by("bids", "es"), rows.by("outlooks", "es")
    for es, forecast in rows.by("forecasts", "es").items():
        tasks = json.loads(forecast["timeslots"] or "[]")
        if len(tasks) != len(setting.timeslots) or not math.isclose(
            sum(tasks), forecast["tasks"], abs_tol=0.1, rel_tol=1e-6
        ):
            yield f"{es} has a forecast whose timeslots do not add up to its round"
        elif parts.auction.by_the_uav:
            if es in outlooks and [own for own, _ in json.loads(outlooks[es]["timeslots"] or "[]")] != tasks:
                yield f"{es} told the auctioneer of other timeslots than it forecast"
        elif parts.auction.trades:
            due = _worst_run([round(own) - setting.es[es]["slots"] for own in tasks])
            if es in bids and not _fits(bids[es], due, may_be_cut=parts.auction.is_plugin):
                yield f"{es} bid for another window or other tasks than its forecast leaves it short of"
            elif es not in bids and due and rows.absent.isdisjoint((es, "auctioneer")):
                yield f"{es} has no bid, though its forecast leaves it short"


def _worst_run(shortfalls: list[int]) -> tuple[int, int, int] | None:
    """The first and last timeslot of the run that lacks most, and its mean shortfall."""
    best, most, first = None, 0, 1
    for timeslot, short in enumerate(shortfalls, 1):
        if short <= 0:
            first = timeslot + 1
        elif (lacking := sum(shortfalls[first - 1 : timeslot])) > most:
            best, most = (first, timeslot, round(lacking / (timeslot - first + 1))), lacking
    return best


def _fits(bid: Row, due: tuple[int, int, int] | None, may_be_cut: bool) -> bool:
    first, last = bid["first_timeslot"], bid["last_timeslot"]
    if not (due and first):
        return False
    slots = bid["tasks"] / (last - first + 1)
    return (
        bool(due[0] <= first and last <= due[1] and slots <= due[2])
        if may_be_cut
        else (first, last, slots) == due
    )
