"""Which vehicle leaves how many UAVs where. It rests on outlooks and the sellers' clock alone."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from ...arrays import Floats, Ints
from ...messages.market import Plan
from ..auction import NO_ROUTE, Dialogue, PlanQuestion
from .book import OutlookBook
from .coverage import Coverage

_REVISIONS = (1.0, 1.4, 0.7)
"""Each sizes the lots by another multiple of the going worth, so that other routes are proposed."""
_MOST_SHOWN = 2.0
"""While routes are first made, no slot counts for more than this many times the going worth.

All that are worth more get served by somebody, so the nearest vehicle should go, not the first.
"""
_MOST_LOTS = 12


class Worths(Protocol):
    """What slots are taken to earn at each site. `Pool` is one, and describes the members."""

    @property
    def worth(self) -> float: ...

    def plus(self, slots: Ints) -> Self: ...

    def gains(self, lots: Ints, sites: Ints) -> Floats: ...


class SlotTerms(NamedTuple):
    """What the sellers' clock has settled for the placement."""

    cost: float
    """What a slot is taken to cost a seller, before its trip."""
    going_worth: float
    """What the last slot that will be sold can be expected to earn."""
    room: Ints
    """The most slots that each site can pay for."""


class Placement:
    """Vehicles propose stops, and the auctioneer chooses how many UAVs each stop gets."""

    def __init__(self, book: OutlookBook, coverage: Coverage, pool: Worths, terms: SlotTerms) -> None:
        self._book, self._coverage, self._pool, self._terms = book, coverage, pool, terms
        self._names = list(book.outlooks)
        self._index = {es: index for index, es in enumerate(self._names)}
        self._placed = np.zeros(len(self._names), np.int64)
        self._plans: dict[str, Plan] = {}

    def find(self, vehicles: Sequence[str]) -> Dialogue[dict[str, Plan]]:
        yield from self._first_routes(vehicles)
        for multiple in _REVISIONS:
            yield from self._revise(vehicles, multiple * self._terms.going_worth)
        return self._plans

    def _first_routes(self, waiting: Sequence[str]) -> Dialogue[None]:
        """All plan at once. The best routes are taken, but no two that are neighbours in the same wave."""
        going_worth = self._terms.going_worth
        most = _MOST_SHOWN * going_worth
        while waiting:
            steps = {
                v: self._steps(v, self._book.shortlists[v], self._pool, self._placed, most) for v in waiting
            }
            answers = yield [self._question(vehicle, steps[vehicle], going_worth) for vehicle in waiting]
            proposals = []
            for vehicle, answer in zip(waiting, answers, strict=True):
                columns = [self._book.trips[vehicle].places[es] - 1 for es in answer.stops]
                plan, gain = self._load(vehicle, answer.stops, steps[vehicle][:, columns])
                if gain > 0:
                    proposals.append((-gain / self._book.offers[vehicle].tasks, vehicle, plan))
            waiting, touched, added = [], np.zeros(len(self._names), bool), np.zeros_like(self._placed)
            for _, vehicle, plan in sorted(proposals):
                sites = self._sites(plan.stops)
                if touched[sites].any():
                    waiting.append(vehicle)
                    continue
                touched[np.concatenate([self._coverage.neighbours(site) for site in sites])] = True
                self._plans[vehicle] = plan
                added += self._slots_of(plan)
            self._pool, self._placed = self._pool.plus(added), self._placed + added

    def _revise(self, vehicles: Sequence[str], bar: float) -> Dialogue[None]:
        """Each plans again as if it alone had no route. A new route is taken if the whole is worth more."""
        questions = [
            self._question(v, self._steps(v, self._book.shortlists[v], *self._without(v)), bar)
            for v in vehicles
        ]
        for vehicle, answer in zip(vehicles, (yield questions), strict=True):
            old = self._plans.get(vehicle, NO_ROUTE)
            if not (old.stops or answer.stops):
                continue
            pool, placed = self._without(vehicle)
            new, _ = self._load(vehicle, answer.stops, self._steps(vehicle, answer.stops, pool, placed))
            if new == old:
                continue
            # Both start from the same shares, or the one that had longer to settle would win.
            before, after = (pool.plus(self._slots_of(plan)) for plan in (old, new))
            if after.worth - self._cost(new) > before.worth - self._cost(old):
                self._pool, self._placed = after, placed + self._slots_of(new)
                self._plans.pop(vehicle, None)
                if new.stops:
                    self._plans[vehicle] = new

    def _without(self, vehicle: str) -> tuple[Worths, Ints]:
        if vehicle not in self._plans:
            return self._pool, self._placed
        slots = self._slots_of(self._plans[vehicle])
        return self._pool.plus(-slots), self._placed - slots

    def _steps(
        self, vehicle: str, stops: Sequence[str], pool: Worths, placed: Ints, most: float = np.inf
    ) -> Floats:
        """What the vehicle's first, second and later UAVs would earn for a slot, at each of these ESs."""
        offer, sites = self._book.offers[vehicle], self._sites(stops)
        known = np.unique(np.rint(np.linspace(0, offer.uavs, _MOST_LOTS + 1)).astype(np.int64))
        gains = pool.gains(known * offer.slots_per_uav, sites)
        uavs = np.diff(known)
        steps = np.repeat(np.diff(gains, axis=0) / uavs[:, None] / offer.slots_per_uav, uavs, axis=0)
        slots = np.arange(1, offer.uavs + 1)[:, None] * offer.slots_per_uav
        return np.where(slots <= (self._terms.room - placed)[sites], np.minimum(steps, most), -np.inf)

    def _question(self, vehicle: str, steps: Floats, bar: float) -> PlanQuestion:
        """Each ES is offered as one lot: the UAVs that would earn more than `bar` there, or else one."""
        slots, cost = self._book.offers[vehicle].slots_per_uav, self._terms.cost
        least = self._least_step(vehicle)
        margins, tasks = [], []
        for es, own in zip(self._book.shortlists[vehicle], steps.T.tolist(), strict=True):
            if own[0] > least:
                lot = [step for step in own if step > max(least, bar)] or own[:1]
                # Rounded, the last bits of one machine's arithmetic decide nothing.
                margins.append((es, round(sum(lot) / len(lot) - cost, 6)))
                tasks.append((es, len(lot) * slots))
        return PlanQuestion(vehicle, tuple(margins), tasks=tuple(tasks))

    def _load(self, vehicle: str, stops: Sequence[str], steps: Floats) -> tuple[Plan, float]:
        """One UAV for each stop, and the others where they earn most. Returns the plan and what it gains."""
        offer = self._book.offers[vehicle]
        if not stops or np.isinf(steps[0]).any():
            return NO_ROUTE, 0.0
        further = np.argsort(-steps[1:], axis=None, kind="stable")[: max(0, offer.uavs - len(stops))]
        further = further[steps[1:].take(further) > self._least_step(vehicle)]
        uavs = 1 + np.bincount(further % len(stops), minlength=len(stops))
        plan = self._book.trips[vehicle].plan(stops, (uavs * offer.slots_per_uav).tolist())
        return plan, float(steps[0].sum() + steps[1:].take(further).sum()) * offer.slots_per_uav - self._cost(
            plan
        )

    def _least_step(self, vehicle: str) -> float:
        carrier = self._book.trips[vehicle].carrier
        return self._terms.cost + carrier.flight_cost / carrier.slots_per_uav

    def _cost(self, plan: Plan) -> float:
        return self._terms.cost * sum(plan.tasks) + plan.trip_cost

    def _sites(self, stops: Sequence[str]) -> Ints:
        return np.array([self._index[es] for es in stops], np.int64)

    def _slots_of(self, plan: Plan) -> Ints:
        slots = np.zeros_like(self._placed)
        slots[self._sites(plan.stops)] = plan.tasks
        return slots
