"""The conductor's wire in a run with devices: it follows their presence, and vets what they report."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from hashlib import sha256

from ...edge.broker_address import BrokerAddress
from ...edge.codec import Topic, Undecodable, decode
from ...edge.frames import CONDUCTOR, Frame, Item, Report, Setup
from ...edge.presence import FLEET, Presence, decode_presence, presence_topic, this_release
from ...edge.wire import MqttWire
from .reports import overreach

_OUTAGE_S = 5
_OUTAGE_FRAMES = 4
"""Both must be reached. Time alone could be the conductor's own pause between two steps."""
_NEWS = {"up": "is connected again", "stopped": "was stopped", "lost": "lost its connection"}


class FleetWire(MqttWire):
    def __init__(
        self,
        broker: BrokerAddress,
        run: str,
        overhead: Counter[str],
        devices: Mapping[str, Sequence[str]],
        kinds: Mapping[str, str],
        present: Mapping[str, Presence],
        note: Callable[[str, str], None],
    ) -> None:
        super().__init__(broker, run, CONDUCTOR, overhead, presence_topic("+"))
        self._devices, self._kinds, self._note = devices, kinds, note
        self._present = {name: present[name] for name in devices}
        self._cached = {name: present[name].model_sha256 for name in devices}
        self._release = this_release()
        self._unanswered: dict[str, tuple[float, int]] = {}
        """Since when, and how many frames."""
        self._barred: dict[str, int] = {}
        """The life of each device that is no longer listened to. The conductor soon gives it up as silent."""

    def send(self, host: str, frame: Frame) -> None:
        if frame.seq:
            since, frames = self._unanswered.get(host, (self.now(), 0))
            self._unanswered[host] = since, frames + 1
        if host in self._devices and frame.seq == 1:
            frame = frame.model_copy(
                update={"items": tuple(self._by_hash(host, item) for item in frame.items)}
            )
        super().send(host, frame)

    def _by_hash(self, device: str, item: Item) -> Item:
        """The model goes once. A device that still lacks it says so in its presence, and gets it again."""
        if not isinstance(item, Setup) or item.model is None:
            return item
        wanted = sha256(item.model).hexdigest()
        model = None if self._cached[device] == wanted else item.model
        self._cached[device] = wanted
        return item.model_copy(update={"model": model, "model_sha256": wanted})

    def _admit(self, topic: Topic, payload: bytes) -> Frame | None:
        device = topic.sender
        if topic.run == FLEET:
            if device in self._devices:
                self._follow(device, decode_presence(payload))
            return None
        frame = decode(payload)
        if device in self._devices:
            self._vet(device, frame)
        since, frames = self._unanswered.pop(device, (0.0, 0))
        # A cut that heals breaks no connection and loses no host, so nothing else would tell of it.
        if frames >= _OUTAGE_FRAMES and (silent_s := self.now() - since) >= _OUTAGE_S:
            self._note(device, f"answered again after {silent_s:.0f} s")
        return frame

    def _follow(self, device: str, presence: Presence) -> None:
        before, self._present[device] = self._present[device], presence
        self._cached[device] = presence.model_sha256
        if presence.state != before.state:
            self._note(device, _NEWS[presence.state])
        if before.release != presence.release != self._release:
            self._note(device, f"is refused: it now runs fusion-edge {presence.release}, not {self._release}")

    def _vet(self, device: str, frame: Frame) -> None:
        if self._present[device].release != self._release:
            raise Undecodable("version")
        if self._barred.get(device) == frame.life:
            raise Undecodable("forged")
        for item in frame.items:
            if isinstance(item, Report) and (fault := overreach(item, self._devices[device], self._kinds)):
                self._barred[device] = frame.life
                self._note(device, f"is out of the round: it {fault}")
                raise Undecodable("forged")
