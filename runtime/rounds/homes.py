"""Which host each actor lives in."""

from collections.abc import Collection, Mapping, Sequence

from ...actors.profiles import AUCTIONEER


class Homes:
    """Only the auctioneer ever moves. The others stand for hardware or people, and are absent with them."""

    def __init__(
        self, hosts: Mapping[str, Sequence[str]], kinds: Mapping[str, str], devices: Collection[str]
    ) -> None:
        self.actors_in = {host: list(actors) for host, actors in hosts.items()}
        self.host_of = {actor: host for host, actors in hosts.items() for actor in actors}
        self._kinds, self._devices = kinds, devices
        self._auctioneers_own = self.host_of[AUCTIONEER]

    def move_auctioneer(self, missing: Collection[str]) -> str | None:
        """Put it in its own host if that is there, or else in a live one. Returns its host if it moved."""
        old = self.host_of[AUCTIONEER]
        if self._auctioneers_own not in missing:
            new = self._auctioneers_own
        elif old in missing:
            new = min((host for host in self.actors_in if host not in missing), key=self._unsuitability)
        else:
            new = old
        if new == old:
            return None
        self.put_auctioneer(new)
        return new

    def put_auctioneer(self, host: str) -> None:
        if (old := self.host_of[AUCTIONEER]) != host:
            self.actors_in[old].remove(AUCTIONEER)
            self.actors_in[host].append(AUCTIONEER)
            self.host_of[AUCTIONEER] = host

    def _unsuitability(self, host: str) -> tuple[bool, bool, int, str]:
        """Its host sees every bid, so the operator's own hosts come first, and then those with no bidder."""
        actors = self.actors_in[host]
        has_bidder = any(self._kinds[actor] in ("es", "vehicle") for actor in actors)
        return host in self._devices, has_bidder, len(actors), host
