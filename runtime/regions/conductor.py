"""The conductor of one region. Where letters cross borders, a step ends only when the root says so."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from ...configs.network import Network
from ...edge.delivery.frames import CONDUCTOR_LIFE, Setup
from ..engines.engine import Engine
from ..rounds.conductor import Conductor, SetupFor
from ..rounds.recorder import Recorder
from ..store.regions import region_name
from .line import Line
from .protocol import Begin, Lost, Peer, Proceed, Standing, WriteOff
from .wire import RegionWire


class RegionConductor(Conductor):
    """It has one host. Call `take_up` before each round, and set `together` for the steps that all share."""

    def __init__(
        self,
        engine: Engine,
        hosts: Mapping[str, Sequence[str]],
        setup_for: SetupFor,
        recorder: Recorder,
        network: Network,
        line: Line,
    ) -> None:
        super().__init__(engine, hosts, setup_for, recorder, network)
        assert isinstance(engine.wire, RegionWire)
        self._recorder, self._line, self._region_wire = recorder, line, engine.wire
        self._local_lives = {CONDUCTOR_LIFE, engine.used_lives + 1}
        self._known: set[int] = set()
        """The regions whose actors are in the host's directory."""
        self.together = self.eventful = False

    def take_up(self, order: Begin | WriteOff) -> None:
        self._order = order
        self.peers: Mapping[int, Peer] = order.peers if isinstance(order, Begin) else {}
        self.lost: list[int] = []
        self.barrier = 1
        """The number of the next."""
        self._across: Counter[tuple[int, int]] = Counter()
        self._route(self._known)

    @property
    def is_written_off(self) -> bool:
        return isinstance(self._order, WriteOff)

    @property
    def traffic(self) -> Counter[str]:
        return self._region_wire.traffic

    def introduce(self, regions: set[int], actors_in: Callable[[int], Mapping[str, str]]) -> None:
        """While nothing is under way, let the host know the actors of these regions too."""
        if self.is_written_off or not (new := regions - self._known):
            return
        self._known |= new
        self._route(new)
        homes = {actor: region_name(number) for number in new for actor in actors_in(number)}
        setup = Setup(profiles={}, homes=homes, model=None, retry_s=self._engine.retry_s)
        for host in self._courier.lives:
            self._post(host, setup)
        if gone := new.intersection(self.lost):
            self._announce_loss([region_name(number) for number in gone])
        super()._settle()

    def wait_for_all(self) -> None:
        """Serve the neighbours until nothing is under way anywhere. It sets `eventful`."""
        told = None
        while not self.is_written_off:
            self._listen(math.inf, lambda: self._line.has_order or self._has_news(told))
            if not self._line.has_order:
                self._line.tell(told := self._standing())
                continue
            match self._line.take_order():
                case Lost(region):
                    self._lose_region(region)
                case Proceed(eventful):
                    self.eventful, self.barrier = eventful, self.barrier + 1
                    return

    def _has_news(self, told: Standing | None) -> bool:
        return not self._in_transit and self._standing() != told

    def _standing(self) -> Standing:
        return Standing(self.barrier, len(self.lost), dict(self._across), self._recorder.messages)

    def _lose_region(self, region: int) -> None:
        life = self.peers[region].life
        self.lost.append(region)
        self._gone.add(life)
        self._across = Counter({channel: n for channel, n in self._across.items() if life not in channel})
        self._announce_loss([region_name(region)])

    def _route(self, regions: set[int]) -> None:
        present = regions & self.peers.keys()
        self._region_wire.route({region_name(number): self.peers[number].broker for number in present})

    def _settle(self, until: float = math.inf) -> None:
        if self.together:
            self.wait_for_all()
        elif not self.is_written_off:
            super()._settle(until)

    def _count(self, sender: int, receiver: int, items: int) -> None:
        if sender in self._local_lives and receiver in self._local_lives:
            super()._count(sender, receiver, items)
        elif sender not in self._gone and receiver not in self._gone:
            self._across[sender, receiver] += items

    def _roster(self) -> dict[str, int]:
        return {region_name(number): peer.life for number, peer in self.peers.items()}

    def _clock_start(self) -> float:
        return self._order.began_at_s if isinstance(self._order, Begin) else super()._clock_start()

    def _unusable(self) -> Mapping[str, str]:
        return dict.fromkeys(self._hosts, self._order.why) if isinstance(self._order, WriteOff) else {}
