"""Spares an audit from planning the same route in every rerun of a market."""

from ....actors.actor import Effects, Send
from ....actors.messages import AnyMessage
from ....actors.messages.market import Catalogue, Plan, PlanAnswer, PlanRequest
from ....actors.profiles import VehicleProfile
from ....actors.vehicle import Vehicle

_MAX_PLANS = 2000


class CachingVehicle(Vehicle):
    """A vehicle that plays one round many times, and answers a repeated question from memory."""

    def __init__(self, name: str, profile: VehicleProfile) -> None:
        super().__init__(name, profile)
        self._catalogue: Catalogue | None = None
        self._plans: dict[tuple[object, ...], Plan] = {}

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if isinstance(message, Catalogue) and message != self._catalogue:
            self._catalogue, self._plans = message, {}
        if not isinstance(message, PlanRequest):
            return super().on_message(sender, message)
        key = (message.style, *message.margins.items(), *message.tasks.values(), *message.windows.values())
        if plan := self._plans.get(key):
            return [Send(sender, PlanAnswer(question=message.question, probe=message.probe, plan=plan))]
        (reply,) = super().on_message(sender, message)
        if (
            isinstance(reply, Send)
            and isinstance(reply.message, PlanAnswer)
            and len(self._plans) < _MAX_PLANS
        ):
            self._plans[key] = reply.message.plan
        return [reply]
