"""Users from timeslot to timeslot: how far they went, whether they were in range, and their handovers."""

import math
from collections.abc import Iterator

from ..records import RoundRows, Setting, exceeds


class UsersCheck:
    """Of one timeslot, and of how its users came there from the one before."""

    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        self._setting, self._rows = rows.with_guests(setting)
        self._newcomers = rows.border.newcomers.get(rows.timeslot or 1, {}) if rows.border else {}
        self._now, self._before = _users(rows), _users(rows.previous(len(setting.timeslots)))

    @property
    def handovers(self) -> int:
        """A user has another provider than in the timeslot before. Computing for itself is none."""
        last = {user: provider for user, (_, provider) in self._before.items()} | dict(self._newcomers)
        pairs = ((provider, last.get(user)) for user, (_, provider) in self._now.items())
        return sum(bool(new and old and new != old) for new, old in pairs)

    def violations(self) -> Iterator[str]:
        scenario, sites = (
            self._setting.scenario,
            {row["provider"]: row["site"] for row in self._rows.all("providers")},
        )
        range_m = scenario.radio.max_range_m if scenario.parts.radio.by_distance else scenario.area.coverage_m
        most_m = scenario.users.speed_mps[1] * self._setting.timeslot_s * scenario.parts.mobility.moves
        for user, (xy_m, provider) in self._now.items():
            if provider in sites and self._setting.knows(sites[provider]):
                site = self._setting.site(sites[provider])
                if exceeds(math.dist(xy_m, (site["x_m"], site["y_m"])), range_m):
                    yield f"user {user} is too far from {provider} to be served by it"
            # A trace is the truth about its users, however fast they are.
            if (
                user in self._before
                and not scenario.data.trace
                and exceeds(math.dist(xy_m, self._before[user][0]), most_m)
            ):
                yield f"user {user} moved faster than it can"


def _users(rows: RoundRows) -> dict[int, tuple[tuple[float, float], str | None]]:
    providers = {row["user"]: row["provider"] for row in rows.all("assignments")}
    return {row["user"]: ((row["x_m"], row["y_m"]), providers.get(row["user"])) for row in rows.all("users")}
