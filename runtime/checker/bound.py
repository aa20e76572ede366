"""An upper bound on online welfare: the best assignment to slots if each user bore only its own computing."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .game import Floats, Game, Ints, each_of

# The solver can loop for ever on rounding errors, so it gets whole numbers, this many for the best pair.
_GRAIN = 2.0**32


def welfare_bound(game: Game) -> float:
    worth = game.valuation(np.zeros(len(game.user))) - game.compute_cost
    gainful = (worth > 0) & (game.user < game.own_users)
    return best_assignment(game.user[gainful], game.provider[gainful], worth[gainful], game.slots)


def best_assignment(user: Ints, provider: Ints, worth: Floats, slots: Ints) -> float:
    """The most that pairs can be worth, with one for each user and `slots` for each provider. Rounded up."""
    if not len(worth):
        return 0.0
    seats = np.minimum(slots, np.bincount(provider, minlength=len(slots)))
    users, unit = np.arange(user.max() + 1), worth.max() / _GRAIN
    # Each user also has a seat of its own, worth nothing: computing locally. Costs must be above 0.
    cost = _GRAIN + 2 - np.r_[np.ceil(worth / unit), np.zeros(len(users))]
    user, provider = np.r_[user, users], np.r_[provider, len(slots) + users]
    seats, by_user = np.r_[seats, np.ones_like(users)], user.argsort(kind="stable")
    pair, seat = each_of(seats, provider[by_user])
    starts = np.r_[0, np.bincount(user, seats[provider]).cumsum()]
    # Before SciPy 1.15 the solver takes only 32-bit indices.
    entries = cost[by_user][pair], seat.astype(np.int32), starts.astype(np.int32)
    del pair, seat  # The solver makes copies of its own, and this is a round's peak of memory.
    graph = csr_array(entries, shape=(len(users), seats.sum()))
    graph.sort_indices()
    rows, columns = min_weight_full_bipartite_matching(graph)
    return float((_GRAIN + 2 - graph[rows, columns]).sum() * unit)
