"""What a device may put on record. The broker vouches for who sent a report, but not for what is in it."""

import re
from collections.abc import Collection, Mapping
from typing import get_args

from ....actors import facts
from ....actors.messages import AnyMessage
from ....edge.delivery.frames import Report

_COUNTER = re.compile(r"acks|probes|retries|dropped_[a-z_]{1,20}")
_MAX_COUNTERS = 20
_MAX_NUMBER = 2**53
_MAX_FIGURE = 1e15
_MAX_FLIGHTS = 20_000
_KINDS = {model.model_fields["kind"].default for model in get_args(get_args(AnyMessage)[0])}
_RECORDED_BY = {
    "forecasted": {"es"},
    "booked": {"auctioneer"},
    "surveyed": {"auctioneer"},
    "refused": {"auctioneer"},
    "awarded": {"auctioneer"},
    "reopened": {"auctioneer"},
    "planned": {"vehicle"},
    "departed": {"vehicle"},
    "dispatched": {"vehicle"},
    "moved": {"es", "uav"},
    "serving": {"es", "uav"},
    "placed": {"user_group"},
}


def fault_in_report(report: Report, own: Collection[str], kinds: Mapping[str, str]) -> str | None:
    """What a host with only the actors `own` could not truthfully have reported, if anything."""
    speakers = {sent.sender for sent in report.sent} | {actor for actor, _, _ in report.facts}
    speakers |= {receiver for _, receiver, _ in report.arrivals}
    if not speakers.issubset(own):
        return "spoke for an actor that it does not host"
    if any(kinds[actor] not in _RECORDED_BY.get(fact.kind, kinds[actor]) for actor, _, fact in report.facts):
        return "reported what only another kind of actor can do"
    if any(sent.to not in kinds for sent in report.sent):
        return "reported a message to an actor that does not exist"
    numbers = [*report.posted.values(), *report.handled.values(), *report.overhead.values()]
    numbers += [sent.user or 0 for sent in report.sent]
    names_fit = len(report.overhead) <= _MAX_COUNTERS and all(map(_COUNTER.fullmatch, report.overhead))
    if not names_fit or not all(0 <= number < _MAX_NUMBER for number in numbers):
        return "reported impossible counts"
    if any(sent.kind not in _KINDS for sent in report.sent):
        return "reported a kind of message that does not exist"
    times_s = [report.at_s, report.clock_offset_s or 0, *(sent.at_s for sent in report.sent)]
    times_s += [took_s for _, took_s in report.round_trips_s] + [at_s for _, at_s, _ in report.facts]
    times_s += [at_s for _, _, at_s in report.arrivals]
    if any(abs(at_s) > _MAX_FIGURE for at_s in times_s):
        return "reported impossible times"
    if not all(_is_possible(actor, fact, kinds) for actor, _, fact in report.facts):
        return "reported a place, a provider or a figure that cannot be"
    return None


def _is_possible(actor: str, fact: facts.Fact, kinds: Mapping[str, str]) -> bool:
    match fact:
        case facts.Forecasted():
            return all(0 <= tasks < _MAX_FIGURE for tasks in (*fact.horizon, *fact.timeslots))
        case facts.Moved():
            return fact.provider in (actor, None) and abs(fact.price) < _MAX_FIGURE
        case facts.Serving():
            return kinds.get(fact.site) in ("es", "vehicle")
        case facts.Placed():
            return all(kinds.get(own) in ("es", "uav") for own in fact.providers.values() if own is not None)
        case facts.Planned():
            return max(fact.ants, fact.exact, fact.other) < _MAX_FIGURE
        case facts.Dispatched():
            return sum(1 + len(order.uavs) for order in fact.orders) <= _MAX_FLIGHTS
    return True
