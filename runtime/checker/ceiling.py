"""An upper bound on a round's welfare under any method.

It knows the real users, lets each have a processor to itself, and puts any UAV slot at the site that a user
hears best, with no driving. A slot that is used pays its wear and its share of a flight.
"""

import numpy as np

from .game import Floats, Game, Ints
from .records import Setting

_MAX_KINDS, _SPEEDS = 100, 4
_SOFTNESS = (1 / 10, 1 / 40, 1 / 160, 1 / 640)
"""In turn, as shares of what a user can gain on average."""
_STEPS = 40
_OVERSHOOT = 1.7


def ceiling(setting: Setting, game: Game) -> float:
    """It depends on the world alone, so a seed has the same one under every method, and whoever is lost."""
    users = len(game.human)
    user, es, snr = game.links.to_servers
    hz, power_w, slots = np.array(
        [(r["compute_hz"], r["compute_power_w"], r["slots"]) for r in setting.es.values()]
    ).T
    at_servers = game.worth_alone(user, snr, hz[es], power_w[es] / hz[es])

    best_snr = np.zeros(users)
    best_snr[list(game.links.to_best_depot)] = list(game.links.to_best_depot.values())
    np.maximum.at(best_snr, game.links.to_uavs.user, game.links.to_uavs.snr)
    best_snr = best_snr.clip(min=1e-12)
    uav_hz, joules_a_cycle, slot_cost, uav_slots = _kinds_of_slot(setting).T
    at_uavs = (
        game.worth_alone(np.arange(users)[:, None], best_snr[:, None], uav_hz, joules_a_cycle) - slot_cost
    )
    served = assignment_bound(user, es, at_servers, at_uavs, np.r_[slots, uav_slots])
    return served - setting.hardware_cost


def _kinds_of_slot(setting: Setting) -> Floats:
    """Speed, energy, cost and slots by vehicle. In a large fleet, like ones get the best of their kind."""
    fleet = np.array(
        [
            (
                hz := v["uav_compute_hz"],
                v["uav_compute_power_w"] / hz,
                setting.take_off_cost(v) / v["uav_slots"],
                v["uavs"] * v["uav_slots"],
            )
            for v in setting.vehicles.values()
        ]
    ).reshape(-1, 4)
    if len(fleet) <= _MAX_KINDS:
        return fleet
    by_speed = np.array_split(fleet[fleet[:, 0].argsort()], _SPEEDS)
    kinds = [k for own in by_speed for k in np.array_split(own[own[:, 2].argsort()], _MAX_KINDS // _SPEEDS)]
    return np.array([(k[:, 0].max(), k[:, 1].min(), k[:, 2].min(), k[:, 3].sum()) for k in kinds])


def assignment_bound(user: Ints, provider: Ints, worth: Floats, anywhere: Floats, slots: Floats) -> float:
    """No assignment of users to slots is worth more.

    The first providers are reached in the given pairs, and the last by everybody, at the worth in `anywhere`.
    Put any prices on slots: what all slots cost, plus what each user could gain at those prices, is such a
    bound. Sinkhorn's iteration looks for the prices that make it least, far faster than an exact solver.
    """
    users, listed = len(anywhere), len(slots) - anywhere.shape[1]
    usable = slots[provider] > 0
    user, provider, worth = user[usable], provider[usable], worth[usable]

    def gains(prices: Floats) -> Floats:
        best: Floats = (anywhere - prices[listed:]).max(axis=1, initial=0.0)
        np.maximum.at(best, user, worth - prices[provider])
        return best

    prices = np.zeros(len(slots))
    best = gains(prices)
    if not (bound := float(best.sum())):
        return 0.0
    for softness in np.multiply(_SOFTNESS, bound / users):
        near = np.exp((worth - prices[provider] - best[user]) / softness)
        far, local = np.exp((anywhere - prices[listed:] - best[:, None]) / softness), np.exp(-best / softness)
        cut, most = np.zeros(len(slots)), np.minimum(prices / softness, 100)
        for _ in range(_STEPS):
            pull = np.exp(cut)
            share = 1 / (np.bincount(user, near * pull[provider], users) + far @ pull[listed:] + local)
            wanted = pull * np.r_[np.bincount(provider, near * share[user], listed), share @ far]
            step = np.log((slots + 1e-100) / (wanted + 1e-100))
            cut = (cut + np.where(abs(step) < 0.5, _OVERSHOOT, 1) * step).clip(-100, most)
        prices = (prices - softness * cut).clip(min=0)
        best = gains(prices)
        bound = min(bound, float(best.sum() + prices @ slots))
    return bound
