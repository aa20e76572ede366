"""Real actors that say what an audit tells them to."""

from collections.abc import Sequence

from ....actors.actor import Effects, Send
from ....actors.es import EdgeServer
from ....actors.messages import AnyMessage
from ....actors.messages.market import PlanAnswer
from ....actors.profiles import EsProfile, VehicleProfile
from ....actors.vehicle import Vehicle
from ....actors.windows import WindowForecast
from ....configs.methods import FORECASTERS

_WITHOUT_MODEL = next(name for name, part in FORECASTERS.items() if not part.needs_model)


class PinnedServer(EdgeServer):
    """An ES that takes this for its forecast by timeslot, be it its own or a false one."""

    def __init__(self, name: str, profile: EsProfile, forecast: Sequence[float]) -> None:
        super().__init__(name, profile.model_copy(update={"forecaster": _WITHOUT_MODEL}), None)
        self._pinned = tuple(forecast)

    def _forecast(self, foreseen: int | None) -> tuple[float, ...]:
        return (sum(self._pinned),)

    def _over_timeslots(
        self, windows: WindowForecast, tasks: float, foreseen: tuple[int, ...] | None
    ) -> tuple[float, ...]:
        return self._pinned


class PaddingVehicle(Vehicle):
    """A vehicle that adds `cents` to the cost of each route that it proposes."""

    def __init__(self, name: str, profile: VehicleProfile, cents: float) -> None:
        super().__init__(name, profile)
        self._cents = cents

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        for effect in super().on_message(sender, message):
            if (
                isinstance(effect, Send)
                and isinstance(answer := effect.message, PlanAnswer)
                and answer.plan.stops
            ):
                plan = answer.plan.model_copy(
                    update={"trip_cost": max(0.0, answer.plan.trip_cost + self._cents)}
                )
                effect = Send(effect.to, answer.model_copy(update={"plan": plan}))
            yield effect
