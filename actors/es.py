"""The edge server: it forecasts, bids for its shortfall, and serves users."""

import json
import math
from collections import deque
from collections.abc import Iterable, Set
from datetime import datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..configs.methods import auction_named, forecaster_named
from .actor import Actor, BatchJob, Effects, Send, Unexpected
from .facts import Forecasted
from .forecast_error import ForecastError
from .forecasting import Forecast, Forecaster, ModelOrSmoothing
from .market.uav_clock.shortfall import Shortfall
from .messages import AnyMessage
from .messages.market import (
    Bid,
    ClockAnswer,
    ClockCall,
    Contract,
    Listing,
    Need,
    OffStation,
    OnStation,
    Outlook,
)
from .plugins import blamed_on, build_part
from .profiles import AUCTIONEER, EsProfile
from .scheduling.cell import Cell
from .scheduling.provider import Provider
from .steps import Audience, Brief, Foresight, Now, Peak, StepName
from .windows import WindowForecast, worst_shortfall


class EdgeServer(Actor):
    """It forecasts from its own past counts alone, and bids for exactly what that exceeds its slots by.

    Where trade is by the UAV it sends its outlook instead, and keeps track of how far its forecasts err.
    """

    def __init__(self, name: str, profile: EsProfile, model: bytes | None) -> None:
        super().__init__(name)
        self._profile = profile
        self._next_time: datetime
        self._remember(profile.history, profile.next_time)
        self._listing = Listing(
            slots=profile.slots,
            compute_hz=profile.compute_hz,
            cost_per_cycle=profile.cost_per_cycle,
            airborne=False,
        )
        self._auction = auction_named(profile.auction)
        self._forecaster: Forecaster = build_part(forecaster_named(profile.forecaster), profile.step_s, model)
        self._error: ForecastError | None = None
        self._round = 0
        self._outlook: Outlook | None = None
        self._windows = profile.timing and WindowForecast(profile.timing, profile.next_time, profile.step_s)

    def on_open(self, round_number: int) -> None:
        self._provider = self._empty_provider()
        self._cell = Cell(self._profile.price)
        self._cell.add(self.name, self._listing)
        self._counts: list[int] = []
        self._batched: list[Forecast] = []
        """The forecast for the bid that is about to be made, if the host has computed it."""
        if round_number != self._round:  # A service opens a round again when a host rejoins.
            self._round, self._outlook = round_number, None

    def job_before_bidding(self) -> BatchJob | None:
        # A plug-in that inherits from ours may forecast otherwise.
        if type(self._forecaster) is ModelOrSmoothing and (
            model := self._forecaster.model_for(len(self._history))
        ):
            return BatchJob(model.forecast_each, self._question(), self._batched.append)
        return None

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if step == "bid" and self._windows:
            return self._bid_by_timeslot(self._windows, brief.tasks if isinstance(brief, Foresight) else None)
        if step == "advance":
            self._provider = self._empty_provider()
        elif step == "tally":
            self._cell.end_timeslot()
        match brief:
            case Now():
                missed = round((brief.time - self._next_time).total_seconds() / self._profile.step_s)
                self._history.extend([math.nan] * min(missed, self._profile.history_steps))
                self._next_time, self._counts = brief.time, list(brief.counts)
            case Peak():
                return self._bid(brief)
            case Audience():
                if brief.tasks is not None:
                    self._count(brief.tasks)
                return self._cell.advertise(brief.groups, brief.uav_groups)
        return self._provider.on_step(step, brief)

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        match message:
            case ClockCall() | Contract() if sender != AUCTIONEER:
                raise Unexpected
            case ClockCall():
                stays = message.price <= self._task_worth()
                return [Send(sender, ClockAnswer(question=message.question, stays=stays))]
            case Contract():
                return ()
            case OnStation():
                return self._cell.add(sender, message.listing)
            case OffStation():
                self._cell.remove(sender)
                return ()
        return self._provider.on_message(sender, message)

    def on_timer(self, name: str) -> Effects:
        return self._provider.on_timer()

    def on_lost(self, actors: Set[str]) -> Effects:
        return self._provider.on_lost(actors)

    def save(self) -> str:
        counts = [None if math.isnan(count) else round(count) for count in self._history]
        state = {"history": counts, "next_time": self._next_time.isoformat()}
        learnt = {"error": self._error, "windows": self._windows and self._windows.save()}
        return json.dumps(state | {key: own for key, own in learnt.items() if own}, separators=(",", ":"))

    def restore(self, state: str) -> None:
        saved = json.loads(state)
        self._remember(saved["history"], datetime.fromisoformat(saved["next_time"]))
        self._error = ForecastError(*saved["error"]) if "error" in saved else None
        if self._windows:
            self._windows.restore(saved["windows"])

    def _empty_provider(self) -> Provider:
        return Provider(self.name, self.name, self._profile.slots, self._profile.admission)

    def _remember(self, history: Iterable[float | None], next_time: datetime) -> None:
        counts = (math.nan if count is None else count for count in history)
        self._history, self._next_time = deque(counts, maxlen=self._profile.history_steps), next_time

    def _count(self, tasks: int) -> None:
        self._counts.append(tasks)
        if self._windows:
            if len(self._counts) < self._windows.timeslots:
                return
            self._windows.learn(self._next_time, self._counts)
        if self._error and self._outlook:
            self._error = self._error.after(self._outlook.tasks, sum(self._counts))
        self._history.append(sum(self._counts))
        self._counts = []
        self._next_time += timedelta(seconds=self._profile.step_s)

    def _bid(self, peak: Peak) -> Effects:
        horizon = self._forecast(peak.foreseen)
        yield Forecasted(horizon=horizon)
        shortfall = round(horizon[0]) - self._profile.slots
        where_and_when = self._where_and_when(peak.opens_s, peak.start_s, peak.end_s)
        if self._auction.by_the_uav:
            spread = self._spread(horizon[0]) if peak.foreseen is None else 0.0
            yield self._send_outlook(tasks=horizon[0], spread=spread, **where_and_when)
        elif shortfall > 0 and self._auction.trades:
            yield self._bid_for(Need(tasks=shortfall, **where_and_when))

    def _bid_by_timeslot(self, windows: WindowForecast, foreseen: tuple[int, ...] | None) -> Effects:
        profile = self._profile
        horizon = self._forecast(None if foreseen is None else sum(foreseen))
        tasks = self._over_timeslots(windows, horizon[0], foreseen)
        yield Forecasted(horizon=horizon, timeslots=tasks)
        short, slot_s = worst_shortfall(tasks, profile.slots), profile.step_s / len(tasks)
        first, last = short.window if short else (1, len(tasks))
        where_and_when = self._where_and_when((first - 1) * slot_s, (first - 1) * slot_s, last * slot_s)
        if self._auction.by_the_uav:
            spread = self._spread(horizon[0]) if foreseen is None else 0.0
            spreads = windows.spreads(tasks, spread) if foreseen is None else [0.0] * len(tasks)
            timeslots = tuple(zip(tasks, spreads, strict=True))
            yield self._send_outlook(
                tasks=horizon[0],
                spread=spread,
                timeslots=timeslots,
                covered=windows.covered,
                **where_and_when,
            )
        elif short and self._auction.trades:
            yield self._bid_for(Need(tasks=short.tasks, window=short.window, **where_and_when))

    def _where_and_when(self, opens_s: float, peak_start_s: float, peak_end_s: float) -> dict[str, Any]:
        place = {"x_m": self._profile.x_m, "y_m": self._profile.y_m}
        return place | {"opens_s": opens_s, "peak_start_s": peak_start_s, "peak_end_s": peak_end_s}

    def _send_outlook(self, **fields: Any) -> Send:
        self._outlook = Outlook(slots=self._profile.slots, **fields)
        return Send(AUCTIONEER, self._outlook)

    def _over_timeslots(
        self, windows: WindowForecast, tasks: float, foreseen: tuple[int, ...] | None
    ) -> tuple[float, ...]:
        return windows.share_out(tasks, self._next_time, foreseen)

    def _bid_for(self, need: Need) -> Send:
        price = self._profile.value if self._auction.names_prices else None
        return Send(AUCTIONEER, Bid(need=need, price=price))

    def _spread(self, forecast: float) -> float:
        self._error = self._error or ForecastError.guess(np.array(self._history), self._profile.step_s)
        return self._error.spread(forecast)

    def _task_worth(self) -> float:
        if self._profile.value is not None:
            return self._profile.value
        return Shortfall(self._outlook, self._profile.task_worths).task_worth if self._outlook else 0.0

    def _question(self) -> tuple[NDArray[np.float32], datetime]:
        return np.fromiter(self._history, np.float32, len(self._history)), self._next_time

    def _forecast(self, foreseen: int | None) -> tuple[float, ...]:
        if foreseen is not None:
            return (float(foreseen),)
        with blamed_on(self._profile.forecaster):
            answer: Any = (
                self._batched.pop() if self._batched else self._forecaster.forecast(*self._question())
            )
            is_one = isinstance(answer, Real) or getattr(answer, "ndim", None) == 0
            horizon = tuple(map(float, [answer] if is_one else answer))
            if not horizon or not all(0 <= tasks < 1e15 for tasks in horizon):
                raise ValueError(f"a forecast is one or more finite numbers of 0 or more, not {horizon}")
        return horizon
