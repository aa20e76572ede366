"""Replays a round's committed moves, and follows the potential that they climb."""

from collections.abc import Iterator

from ..checker.game import Game
from ..checker.records import RoundRows, Row, Setting


class OpeningRows(RoundRows):
    """The round as scheduling found it. Unlike its outcome, that is known while it is under way."""

    def all(self, table: str) -> list[Row]:
        if table != "providers":
            return [] if table == "absent" else super().all(table)
        # The record is what devices reported, and a faulty one must not cost the run its report.
        query = """SELECT :round AS round, id AS provider, id AS site, slots FROM es UNION ALL
                   SELECT round, sender, receiver, CAST(json_extract(body, '$.listing.slots') AS INTEGER)
                   FROM messages WHERE round = :round AND kind = 'on_station'
                       AND sender IN (SELECT id FROM uavs)
                       AND receiver IN (SELECT id FROM es UNION SELECT id FROM vehicles)
                       AND iif(json_valid(body), json_extract(body, '$.listing.slots'), NULL) NOT NULL"""
        return self.db.execute(query, {"round": self.number}).fetchall()


class Potential:
    """Psi of PG-BRD, or under priced admission the welfare in its linear form."""

    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        game = self._game = Game(setting, rows)
        self._rows, self.providers = rows, game.providers
        self.places: dict[int, str] = {}
        """The provider of each user who has one, after the moves replayed so far."""
        if game.priced:
            own = game.benefit - game.compute_cost
        else:
            weight = game.gamma**2 / (game.kappa * game.cycles)
            own = weight[game.user] * (game.benefit - game.price[game.provider])
        pairs = zip(game.user.tolist(), game.provider.tolist(), strict=True)
        self._own: dict[tuple[int, int], float] = dict(zip(pairs, own.tolist(), strict=True))
        self._load = [0.0] * len(game.providers)

    def climb(self) -> Iterator[tuple[float, float]]:
        """The time of each move, and the potential after it."""
        value = 0.0
        for move in sorted(self._rows.all("moves"), key=lambda row: row["at_s"]):
            for user in (move["user"], move["displaced"]):
                if user in self.places:
                    value -= self._shift(user, self.places.pop(user), arriving=False)
            # A move can be reported before its UAV's arrival is.
            if move["provider"] in self._game.provider_index and move["user"] in self._game.user_index:
                self.places[move["user"]] = move["provider"]
                value += self._shift(move["user"], move["provider"], arriving=True)
            yield move["at_s"], value

    def _shift(self, user: int, provider: str, arriving: bool) -> float:
        """Move the user's weight onto or off the provider. Returns what its being there adds."""
        game = self._game
        j, i = game.user_index[user], game.provider_index[provider]
        gamma = float(game.gamma[j])
        others = self._load[i] - (0.0 if arriving else gamma)
        self._load[i] = others + (gamma if arriving else 0.0)
        crowding = gamma * (gamma + (2 * others if game.priced else others)) / float(game.hz[i])
        return self._own.get((j, i), 0.0) - crowding
