"""An upper bound on online welfare: the best assignment to slots if each user bore only its own computing."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from .game import Floats, Game, Ints


def welfare_bound(game: Game) -> float:
    worth = game.valuation(np.zeros(len(game.user))) - game.compute_cost
    gainful = worth > 0
    return best_assignment(game.user[gainful], game.provider[gainful], worth[gainful], game.slots)


def best_assignment(user: Ints, provider: Ints, worth: Floats, slots: Ints) -> float:
    """A transportation problem, so the linear programme's optimum is whole."""
    if not len(worth):
        return 0.0
    users, pairs, scale = user.max() + 1, np.arange(len(worth)), worth.max()
    limits = csc_array(
        (np.ones(2 * len(worth)), (np.r_[user, users + provider], np.r_[pairs, pairs])),
        shape=(users + len(slots), len(worth)),
    )
    result = linprog(
        -worth / scale, A_ub=limits, b_ub=np.r_[np.ones(users), slots], options={"presolve": False}
    )
    return float(-result.fun * scale)
