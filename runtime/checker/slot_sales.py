"""Slot prices under priced admission: what was asked, and who paid."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .game import Game
from .records import RoundRows, Row, Setting, exceeds


def sale_violations(setting: Setting, game: Game, rows: RoundRows) -> Iterator[str]:
    if rows.number <= setting.format_1_rounds:
        return
    sales, moves = rows.all("slot_sales"), rows.all("moves")
    displacements = Counter(_key(move) for move in moves if move["displaced"] is not None)
    if displacements != Counter(map(_key, sales)):
        yield "displacements and the sales of slots do not match"
    if sales and not game.priced:
        yield "a slot was sold, though nobody can be displaced"
    if not sales:
        return

    holders = {(row["provider"], row["user"]) for row in rows.all("holders")}
    last_taken_from = {(move["provider"], move["user"]): move["displaced"] for move in moves}
    last_sale = {(sale["provider"], sale["user"]): sale for sale in sales}
    displaced = [game.user_index[own["displaced"]] for own in sales if own["displaced"] in game.user_index]
    theirs = np.flatnonzero(np.isin(game.user, displaced))
    ends = zip(game.user[theirs].tolist(), game.provider[theirs].tolist(), strict=True)
    pairs: dict[tuple[int | None, int | None], int] = dict(zip(ends, theirs.tolist(), strict=True))
    # The load at the moment of a sale is only the provider's word, so the price is held between its worth to
    # the displaced user on the fullest processor that there can be, and on an empty one.
    heaviest = np.zeros(len(game.slots))
    np.maximum.at(heaviest, game.provider, game.gamma[game.user])
    least = game.utility(((game.slots - 1) * heaviest)[game.provider])
    most = game.utility(np.zeros(len(game.user)))
    for sale in sales:
        provider, user = seat = sale["provider"], sale["user"]
        holds_it = seat in holders and last_sale[seat] is sale and last_taken_from.get(seat) is not None
        owed = sale["price"] if holds_it else 0.0
        if sale["paid"] != owed:
            yield f"user {user} paid {sale['paid']:.2f} for a slot at {provider}, and owes {owed:.2f}"
        loser = pairs.get((game.user_index.get(sale["displaced"]), game.provider_index.get(provider)))
        if loser is None:
            continue  # One of them was lost since.
        # Heavier users may have been lost since, or in a service have left.
        too_low = not (rows.absent or setting.scenario.serve.active) and exceeds(
            max(0.0, least[loser]), sale["price"]
        )
        if too_low or sale["price"] < 0 or exceeds(sale["price"], max(0.0, most[loser])):
            yield f"{provider} sold a slot for {sale['price']:.2f}, which it was not worth to its holder"


def _key(row: Row) -> tuple[int, str, int]:
    return row["user"], row["provider"], row["displaced"]
