"""Who pays what once a round is over. Nobody pays for what was not there to the end."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set

from ...actors.facts import Awarded, Moved, Serving
from ..store.store import Store

Stationed = Counter[tuple[str, str]]
"""The slots that each vehicle has at each site."""


def stationed_slots(providers: Iterable[tuple[str, str, int]], owners: Mapping[str, str]) -> Stationed:
    """From each provider's name, site and slots, and the vehicle of each UAV."""
    stationed = Stationed()
    for name, site, slots in providers:
        if name in owners:
            stationed[owners[name], site] += slots
    return stationed


def settle(award: Awarded, stationed: Stationed) -> tuple[list[tuple[int, float]], float]:
    """Tasks delivered and money paid at each stop, and what the vehicle receives.

    An ES pays only for slots that were there to the end. The vehicle loses the same share of its reward as
    the auctioneer loses of its takings, so a failure never makes a deficit.
    """
    delivered = [min(stop.tasks, stationed[award.vehicle, stop.es]) for stop in award.stops]
    paid = [tasks * stop.price for tasks, stop in zip(delivered, award.stops, strict=True)]
    agreed = sum(stop.tasks * stop.price for stop in award.stops)
    share = sum(paid) / agreed if agreed else sum(delivered) / sum(stop.tasks for stop in award.stops)
    return list(zip(delivered, paid, strict=True)), award.reward * share


def settle_routes(
    store: Store, number: int, awards: Iterable[Awarded], stationed: Stationed, departed: Set[str]
) -> None:
    """An award binds once its vehicle, or else each of its ESs, has heard of it. Any other one lapses."""
    db = store.db
    for award in awards:
        deliveries, received = settle(award, stationed)
        # A vehicle can be lost before its word that it set off has come.
        set_off = award.vehicle in departed or any(tasks for tasks, _ in deliveries)
        key = (number, award.vehicle)
        if not set_off and not _have_heard(store, number, award):
            for table in ("routes", "contracts"):
                db.execute(f"DELETE FROM {table} WHERE round = ? AND vehicle = ?", key)
            store.add("events", [(*key, "never heard of the route that it had won, which has lapsed")])
            continue
        db.execute(
            "UPDATE routes SET departed = ?, received = ? WHERE round = ? AND vehicle = ?",
            (set_off, received, *key),
        )
        db.executemany(
            "UPDATE contracts SET delivered = ?, paid = ? WHERE round = ? AND vehicle = ? AND stop = ?",
            [(*delivery, *key, stop) for stop, delivery in enumerate(deliveries, 1)],
        )


def settle_slots(store: Store, number: int, moves: Iterable[Moved], serving: Mapping[str, Serving]) -> None:
    """A user owes the price of a slot only if it holds that very slot at the end.

    `moves` are in each provider's own order.
    """
    admissions = [move for move in moves if move.provider]
    latest = {(move.provider, move.user): move for move in admissions}
    holders = {(name, user) for name, fact in serving.items() for user in fact.users}
    sales = []
    for move in admissions:
        if move.displaced is not None:
            kept = latest[move.provider, move.user] is move and (move.provider, move.user) in holders
            sales.append((number, move.user, move.provider, move.displaced, move.price, move.price * kept))
    store.add("slot_sales", sales)


def _have_heard(store: Store, number: int, award: Awarded) -> bool:
    query = """SELECT receiver FROM messages WHERE round = ? AND kind = 'contract' AND doi_measured_s NOT NULL
               AND iif(json_valid(body), json_extract(body, '$.vehicle'), NULL) = ?"""
    told = {es for (es,) in store.db.execute(query, (number, award.vehicle))}
    return all(stop.es in told for stop in award.stops)
