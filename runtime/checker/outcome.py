"""What the online stage came to, for each user and in total."""

import math
from itertools import islice

import numpy as np

from .bound import welfare_bound
from .game import Floats
from .online import OnlineCheck
from .records import RoundRows, Setting


class Outcomes:
    """An entry for each user. A task that failed has neither a latency nor an energy."""

    def __init__(self, setting: Setting, check: OnlineCheck, rows: RoundRows) -> None:
        self._setting, self._check, self._number = setting, check, rows.number
        self._timeslot = rows.timeslot or 1
        game, chosen = check.game, check.chosen
        away, count = game.user[chosen], len(game.human)
        self._gain, self._paid = np.zeros(count), np.zeros(count)
        self._latency_s, self._energy_j = game.local_s.copy(), game.local_j.copy()
        self._gain[away] = game.valuation(check.others)[chosen]
        self._paid[away] = game.charge(check.others)[chosen]
        self._latency_s[away] = (game.uplink_s + game.compute_s(check.others))[chosen]
        self._energy_j[away] = game.send_w[away] * game.uplink_s[chosen]
        for sale in rows.all("slot_sales"):
            if sale["user"] in game.user_index:
                self._paid[game.user_index[sale["user"]]] += sale["paid"]
        if rows.number <= setting.format_1_rounds:
            self._forget_unknown_prices(rows)
        self._failed = np.zeros(count, dtype=bool)
        self._failed[[game.user_index[r["user"]] for r in check.assignments if r["state"] == "failed"]] = True
        self._latency_s[self._failed] = self._energy_j[self._failed] = math.nan
        self._missed = ~game.human & (self._failed | (self._latency_s > game.deadline_s))

    def rows(self) -> list[tuple[object, ...]]:
        """SQLite stores NaN as NULL."""
        columns = (self._latency_s, self._energy_j, self._gain, self._paid, self._missed.astype(int))
        values = zip(self._check.game.user_index, *(column.tolist() for column in columns), strict=True)
        return [(self._number, *row, self._timeslot) for row in islice(values, self._check.game.own_users)]

    def welfare_by_user(self) -> dict[int, float]:
        """What offloading was worth to each, less its cost of computing. The sum is `online_welfare`."""
        game, chosen = self._check.game, self._check.chosen
        costs = np.bincount(game.user[chosen], game.compute_cost[chosen], len(self._gain))
        return dict(zip(game.user_index, (self._gain - costs).tolist(), strict=True))

    def figures(self) -> dict[str, float]:
        """Sums and counts wherever possible, so that rounds add up. `phi` is (21)."""
        check, game = self._check, self._check.game
        users, providers = slice(game.own_users), slice(game.own_providers)
        chosen, failed = check.chosen & (game.user < game.own_users), self._failed[users]
        slots, airborne = game.slots[providers], game.airborne[providers]
        compute_cost = float(game.compute_cost[chosen].sum())
        hardware_cost = self._setting.hardware_cost
        served = np.bincount(game.provider[check.chosen], minlength=len(game.slots))
        figures = {
            "tasks": len(failed),
            "offloaded": int(chosen.sum()),
            "local": len(failed) - int(chosen.sum()) - int(failed.sum()),
            "failed": int(failed.sum()),
            "offloaded_to_uavs": int(game.airborne[game.provider[chosen]].sum()),
            "es_slots": int(slots[~airborne].sum()),
            "uav_slots": int(slots[airborne].sum()),
            "missed_deadlines": int(self._missed[users].sum()),
            "online_welfare": float(self._gain[users].sum()) - compute_cost,
            "online_bound": welfare_bound(game),
            "hardware_cost": hardware_cost,
            "depot_cost": self._depot_cost(served[providers].tolist()),
            "phi": float(game.benefit[chosen].sum() - (check.load**2 / (2 * game.hz))[providers].sum())
            - compute_cost
            - hardware_cost,
            "max_regret": check.max_regret,
        }
        for name, members in (("human", game.human[users]), ("machine", ~game.human[users])):
            latency_s, offloaded = self._latency_s[users][members & ~failed], check.place[users][members] >= 0
            figures |= _class_figures(name, latency_s, self._gain[users][members], offloaded)
        return figures

    def _depot_cost(self, served: list[int]) -> float:
        """Of UAVs without a contract. One at its depot takes off only if it has a user."""
        setting, game, cost = self._setting, self._check.game, 0.0
        for provider, tasks in zip(game.providers[: game.own_providers], served, strict=True):
            if tasks and (vehicle := setting.vehicles.get(provider.site)):
                cost += setting.take_off_cost(
                    vehicle, tasks if self._number <= setting.format_2_rounds else None
                )
            elif provider.airborne and setting.scenario.parts.auction.fixed_stations:
                cost += setting.take_off_cost(setting.vehicles[setting.owners[provider.name]])
        return cost

    def _forget_unknown_prices(self, rows: RoundRows) -> None:
        """Format 1 kept no slot prices, so what a user paid who took its slot from another is not known."""
        taken_from = {(move["provider"], move["user"]): move["displaced"] for move in rows.all("moves")}
        for row in self._check.assignments:
            if taken_from.get((row["provider"], row["user"])) is not None:
                self._paid[self._check.game.user_index[row["user"]]] = math.nan


def _class_figures(name: str, latency_s: Floats, value: Floats, offloaded: np.ndarray) -> dict[str, float]:
    gain = np.maximum(value, 0)
    return {
        f"{name}_tasks": len(value),
        f"{name}_finished": len(latency_s),
        f"{name}_offloaded": int(offloaded.sum()),
        f"{name}_latency_sum_s": float(latency_s.sum()),
        f"{name}_latency_p95_s": float(np.percentile(latency_s, 95)) if len(latency_s) else 0.0,
        f"{name}_gain": float(gain.sum()),
        f"{name}_gain_squared": float((gain**2).sum()),
    }
