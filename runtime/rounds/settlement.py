"""Who pays what once a round is over. Nobody pays for what was not there to the end."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set

from ...actors.facts import Awarded, Moved, Serving
from ..store.store import Store

Stationed = Counter[tuple[str, str, int]]
"""The slots that each vehicle has at each site in each timeslot."""


def stationed_slots(
    providers: Iterable[tuple[str, str, int]], owners: Mapping[str, str], timeslot: int = 1
) -> Stationed:
    """From each provider's name, site and slots, and the vehicle of each UAV."""
    stationed = Stationed()
    for name, site, slots in providers:
        if name in owners:
            stationed[owners[name], site, timeslot] += slots
    return stationed


def deliveries(award: Awarded, stationed: Stationed) -> list[dict[int, int]]:
    """For each stop, the slots that were there by timeslot. A slot counts for one contract only."""
    taken, stops = Stationed(), []
    for stop in award.stops:
        first, last = stop.window or (1, 1)
        keys = [(award.vehicle, stop.es, timeslot) for timeslot in range(first, last + 1)]
        own = {key: min(stop.tasks // len(keys), stationed[key] - taken[key]) for key in keys}
        taken.update(own)
        stops.append({timeslot: slots for (*_, timeslot), slots in own.items()})
    return stops


def settle(award: Awarded, stationed: Stationed) -> tuple[list[tuple[int, float]], float]:
    """Tasks delivered and money paid at each stop, and what the vehicle receives.

    An ES pays only for slots that were there to the end. The vehicle loses the same share of its reward as
    the auctioneer loses of its takings, so a failure never makes a deficit.
    """
    delivered = [sum(own.values()) for own in deliveries(award, stationed)]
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
        settled, received = settle(award, stationed)
        # A vehicle can be lost before its word that it set off has come.
        set_off = award.vehicle in departed or any(tasks for tasks, _ in settled)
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
            [(*delivery, *key, stop) for stop, delivery in enumerate(settled, 1)],
        )


def settle_slots(
    store: Store, number: int, moves: Iterable[Moved], serving: Mapping[str, Serving], timeslot: int = 1
) -> None:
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
            sales.append(
                (number, move.user, move.provider, move.displaced, move.price, move.price * kept, timeslot)
            )
    store.add("slot_sales", sales)


def _have_heard(store: Store, number: int, award: Awarded) -> bool:
    query = """SELECT receiver FROM messages WHERE round = ? AND kind = 'contract' AND doi_measured_s NOT NULL
               AND iif(json_valid(body), json_extract(body, '$.vehicle'), NULL) = ?"""
    told = {es for (es,) in store.db.execute(query, (number, award.vehicle))}
    return all(stop.es in told for stop in award.stops)
