"""What a device may put on record. The broker vouches for who sent a report, but not for what is in it."""

import re
from collections.abc import Collection, Mapping

from ....edge.delivery.frames import Report

_COUNTER = re.compile(r"acks|probes|retries|dropped_[a-z_]{1,20}")
_MAX_COUNTERS = 20
_MAX_NUMBER = 2**53
_RECORDED_BY = {
    "forecasted": {"es"},
    "booked": {"auctioneer"},
    "refused": {"auctioneer"},
    "awarded": {"auctioneer"},
    "reopened": {"auctioneer"},
    "departed": {"vehicle"},
    "dispatched": {"vehicle"},
    "moved": {"es", "uav"},
    "serving": {"es", "uav"},
    "placed": {"user_group"},
}


def overreach(report: Report, own: Collection[str], kinds: Mapping[str, str]) -> str | None:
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
    return None
