"""The conductor's end of a real network: it sits out a broker's outage, up to a limit."""

from collections import Counter
from collections.abc import Callable

from ....configs.errors import Outage, RunError
from ....edge.delivery.frames import CONDUCTOR
from ....edge.mqtt.broker_address import BrokerAddress
from ....edge.mqtt.wire import MqttWire


class ConductorWire(MqttWire):
    """Its `events` are for the run's record. Each is also told to `progress` as it happens."""

    def __init__(
        self,
        broker: BrokerAddress,
        run: str,
        wait_s: float,
        progress: Callable[[str], None],
        *also: str,
        own_broker: bool = False,
        host: str = CONDUCTOR,
    ) -> None:
        self.overhead: Counter[str] = Counter()
        super().__init__(broker, run, host, self.overhead, *also)
        self.events: list[tuple[str, str]] = []
        self._wait_s, self._progress, self._own_broker = wait_s, progress, own_broker
        self._down_since: float | None = None

    def open(self) -> None:
        self.link.open()
        self.link.on_change = self._on_link

    def close(self) -> None:
        self.link.close()

    def keeps_up(self) -> bool:
        if self.blockage:
            raise RunError(self.blockage)
        trouble, down_since = self.link.trouble, self._down_since
        if trouble and self._own_broker and trouble.nobody_listens:
            raise Outage("the run's own broker has ended.")
        if trouble and down_since is not None and self.now() - down_since >= self._wait_s:
            raise Outage(
                f"gave up on the broker after {self._wait_s:g} s (network.broker_wait_s): "
                f"{str(trouble).rstrip('.')}."
            )
        return super().keeps_up()

    def note(self, subject: str, what: str, advice: str = "") -> None:
        self.events.append((subject, what))
        self._progress(f"note: {subject} {what}{advice}")

    def _on_link(self, trouble: str | None) -> None:
        if trouble and self._down_since is None:
            self._down_since = self.now()
            self.note("the broker", "went out of reach", f". Waiting up to {self._wait_s:g} s for it")
        elif not trouble and self._down_since is not None:
            away_s, self._down_since = self.now() - self._down_since, None
            self.note("the broker", "is back", f" after {away_s:.0f} s")
