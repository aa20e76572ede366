"""How long a host that was lost must wait to be invited again."""

from typing import NamedTuple

_LEAST_S, _MOST_S = 1.0, 900.0
_TIMES_THE_COST = 4


class _Stay(NamedTuple):
    until: float
    strikes: int


class Quarantine:
    """Four times as long as it held the service up, and twice that for each recent loss before it.

    So at worst one bad device holds new clients up for a fifth of the time, and soon for far less.
    """

    def __init__(self) -> None:
        self._stays: dict[str, _Stay] = {}

    def put(self, host: str, now: float, cost_s: float, grows: bool) -> None:
        last = self._stays.get(host)
        strikes = min(last.strikes + 1, 16) if last and grows and now < last.until + _MOST_S else 0
        self._stays[host] = _Stay(
            now + min(_MOST_S, max(_LEAST_S, _TIMES_THE_COST * cost_s) * 2**strikes), strikes
        )

    def holds(self, now: float) -> list[str]:
        return [host for host, stay in self._stays.items() if stay.until > now]
