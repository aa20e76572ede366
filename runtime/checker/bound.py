"""An upper bound on online welfare: the best assignment to slots if each user bore only its own computing."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .game import Floats, Game, Ints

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
    first_seat, users = np.cumsum(seats) - seats, np.arange(user.max() + 1)
    pair = np.repeat(np.arange(len(worth)), seats[provider])
    seat = first_seat[provider[pair]] + np.arange(len(pair)) - np.searchsorted(pair, pair)
    unit = worth.max() / _GRAIN
    # Each user also has a seat of its own, worth nothing: computing locally. Costs must be above 0.
    cost = _GRAIN + 2 - np.r_[np.ceil(worth[pair] / unit), np.zeros(len(users))]
    # Before SciPy 1.15 the solver takes only 32-bit indices.
    ends = np.array([np.r_[user[pair], users], np.r_[seat, seats.sum() + users]], dtype=np.int32)
    graph = csr_array((cost, tuple(ends)))
    rows, columns = min_weight_full_bipartite_matching(graph)
    return float((_GRAIN + 2 - graph[rows, columns]).sum() * unit)
