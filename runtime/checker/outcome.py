"""What the online stage came to, for users and for providers."""

import numpy as np

from .bound import welfare_bound
from .game import Floats
from .online import OnlineCheck
from .records import Setting


def online_figures(check: OnlineCheck, setting: Setting) -> dict[str, float]:
    """Sums and counts wherever possible, so that rounds add up. `phi` is (21)."""
    game, chosen = check.game, check.chosen
    users = game.user[chosen]
    value, latency_s = np.zeros(len(game.human)), game.local_s.copy()
    value[users] = game.valuation(check.others)[chosen]
    latency_s[users] = (game.uplink_s + game.compute_s(check.others))[chosen]
    failed = np.zeros(len(game.human), dtype=bool)
    failed[[game.user_index[row["user"]] for row in check.assignments if row["state"] == "failed"]] = True

    compute_cost = float(game.compute_cost[chosen].sum())
    hardware_cost = game.scenario.es.hardware_cost * len(setting.es)
    served = np.bincount(game.provider[chosen], minlength=len(game.slots))
    figures = {
        "tasks": len(value),
        "offloaded": len(users),
        "local": len(value) - len(users) - int(failed.sum()),
        "failed": int(failed.sum()),
        "offloaded_to_uavs": int(served[game.airborne].sum()),
        "es_slots": int(game.slots[~game.airborne].sum()),
        "uav_slots": int(game.slots[game.airborne].sum()),
        "missed_deadlines": int((~game.human & (failed | (latency_s > game.deadline_s))).sum()),
        "online_welfare": float(value.sum()) - compute_cost,
        "online_bound": welfare_bound(game),
        "hardware_cost": hardware_cost,
        "depot_cost": _depot_cost(check, setting, served),
        "phi": float(game.benefit[chosen].sum() - (check.load**2 / (2 * game.hz)).sum())
        - compute_cost
        - hardware_cost,
        "max_regret": check.max_regret,
    }
    for name, members in (("human", game.human), ("machine", ~game.human)):
        figures |= _class_figures(
            name, latency_s[members & ~failed], value[members], (check.place >= 0)[members]
        )
    return figures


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


def _depot_cost(check: OnlineCheck, setting: Setting, served: np.ndarray) -> float:
    """Without contracts a UAV takes off only if it has a user, and wears only by the tasks it serves."""
    scenario, cost = setting.scenario, 0.0
    for row, tasks in zip(check.game.providers, served.tolist(), strict=True):
        if tasks and (vehicle := setting.vehicles.get(row["site"])):
            flight_j = vehicle["uav_fly_power_w"] * scenario.uavs.flight_s
            cost += scenario.market.energy_price * flight_j + vehicle["slot_cost"] * tasks
    return cost
