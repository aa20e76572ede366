"""Seeded demand: what the shipped model learns from, and what scenarios without a file play."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from ..configs.trace import HOUR_S, DemandTrace

_MONDAY = datetime(2024, 1, 1)
_Floats = NDArray[np.float64]


def generate_demand(
    series: int, steps: int, seed: int, *, varied: bool = True, step_s: int = HOUR_S
) -> DemandTrace:
    """Draw demand that starts on a Monday at 00:00. More steps extend a trace without changing its start.

    Varied series span many shapes, noise levels and scales, and have gaps. The others are sites of one
    city: complete, of comparable size, and busy at different hours. At any step, a seed gives the same days.
    """
    # The last step of another length lies between two hours, and needs both.
    hours = steps if step_s == HOUR_S else steps * step_s // HOUR_S + 2
    draw = _Draw(np.random.default_rng(seed), series, hours)
    values = _varied(draw) if varied else _city(draw)
    if step_s < HOUR_S:
        values = _finer(values, _Draw(draw.stream(), series, steps), step_s / HOUR_S)
    elif step_s > HOUR_S:
        values = _coarser(values, steps, step_s / HOUR_S)
    names = tuple(f"site-{number + 1}" for number in range(series))
    return DemandTrace(names, _MONDAY, step_s, values.astype(np.float32))


@dataclass(frozen=True)
class _Draw:
    """Random parts, one column a series. Each part that spans time has a stream of its own."""

    rng: np.random.Generator
    series: int
    steps: int

    @property
    def days(self) -> int:
        return -(-self.steps // 24)

    def stream(self) -> np.random.Generator:
        return self.rng.spawn(1)[0]

    def uniform(self, low: float, high: float) -> _Floats:
        return self.rng.uniform(low, high, self.series)

    def log_uniform(self, low: float, high: float) -> _Floats:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def share(self, chance: float) -> NDArray[np.bool_]:
        return self.uniform(0, 1) < chance

    def hourly(self, by_day: _Floats) -> _Floats:
        return np.repeat(by_day, 24, axis=0)[: self.steps]

    def wander(self, memory_steps: _Floats) -> _Floats:
        """Noise that forgets over `memory_steps` and settles at variance one."""
        keep = np.exp(-1 / memory_steps)
        shocks = self.stream().standard_normal((self.steps, self.series))
        return np.asarray(_decay(shocks, keep) * np.sqrt(1 - keep**2))

    def events(self, rows: int, chance: _Floats | float) -> _Floats:
        """Zero, except for rare sizes with an exponential distribution."""
        luck = 1 - self.stream().random((rows, self.series))
        return np.maximum(np.log(chance / luck), 0)

    def day_shape(self, peak_h: _Floats) -> _Floats:
        """24 values with mean one: a busy stretch with soft or sharp edges, and up to three rush hours."""

        def hours_from(centre_h: _Floats) -> _Floats:
            return np.abs((np.arange(24)[:, None] - centre_h + 12) % 24 - 12)

        shape = 1 / (1 + np.exp((hours_from(peak_h) - self.uniform(2, 8)) / self.log_uniform(0.25, 2.5)))
        for _ in range(3):
            distance = hours_from(peak_h + self.uniform(-7, 7)) / self.log_uniform(0.6, 3)
            shape += self.share(0.6) * self.log_uniform(0.1, 2) * np.exp(-(distance**2) / 2)
        return np.asarray(shape / shape.mean(axis=0))

    def cycle(self, workday: _Floats, day_off: _Floats, is_off: _Floats) -> _Floats:
        hour = np.arange(self.steps) % 24
        return workday[hour] + self.hourly(is_off) * (day_off - workday)[hour]


def _decay(impulses: _Floats, keep: _Floats, lag: int = 1) -> _Floats:
    """y[t] = keep * y[t - lag] + impulses[t], in a logarithmic number of array operations."""
    total = impulses.copy()
    while lag < len(total):
        total[lag:] += keep * total[:-lag]
        keep, lag = keep**2, 2 * lag
    return total


def _finer(hourly: _Floats, draw: _Draw, step_h: float) -> _Floats:
    """A line through the hours, with swings that last minutes and noise that lasts one step."""
    line = _between(hourly, np.maximum((np.arange(draw.steps) + 0.5) * step_h - 0.5, 0))
    swings = draw.uniform(0.03, 0.15) * draw.wander(draw.log_uniform(5, 40) / 60 / step_h)
    noise = draw.uniform(0.02, 0.15) * draw.stream().standard_normal(line.shape)
    return np.asarray(step_h * line * np.exp(swings + noise))


def _coarser(hourly: _Floats, steps: int, step_h: float) -> _Floats:
    so_far = np.nancumsum(np.vstack([np.zeros_like(hourly[0]), hourly]), axis=0)
    return np.diff(_between(so_far, np.arange(steps + 1) * step_h), axis=0)


def _between(values: _Floats, rows: NDArray[np.floating]) -> _Floats:
    below = rows.astype(np.int64)
    return np.asarray(values[below] + (rows - below)[:, None] * (values[below + 1] - values[below]))


def _city(draw: _Draw) -> _Floats:
    # Steps of the golden ratio spread any number of sites evenly from morning to evening.
    peak_h = 8 + 13 * ((draw.rng.random() + 0.618034 * np.arange(draw.series)) % 1)
    workday = draw.day_shape(peak_h)
    day_off = draw.day_shape(peak_h + draw.uniform(-1, 3)) * draw.uniform(0.6, 1.2)
    weekend = (np.arange(draw.days)[:, None] % 7 >= 5).astype(np.float64)
    level = 0.1 * draw.wander(draw.uniform(100, 400)) + 0.12 * draw.wander(draw.uniform(1, 6))
    bursts = 0.3 * _decay(draw.events(draw.steps, 0.005), draw.uniform(0.3, 0.7))
    cycle = 0.15 + 0.85 * draw.cycle(workday, day_off, weekend)
    return draw.log_uniform(65, 150) * cycle * (np.exp(level) + bursts)


def _varied(draw: _Draw) -> _Floats:
    values = _varied_cycle(draw) * np.exp(_varied_level(draw))
    bursts = _decay(draw.events(draw.steps, draw.log_uniform(5e-4, 0.02)), draw.uniform(0.1, 0.85))
    values += bursts * draw.share(0.5) * draw.log_uniform(0.1, 1.5) * np.sqrt(values)
    # Rates are rounded so that a longer trace draws the very same counts.
    counts = draw.stream().poisson(np.round(values * draw.log_uniform(0.5, 500), 6))
    values = np.where(draw.share(0.35), counts, values * draw.log_uniform(1e-3, 1e6))
    outages = _decay(draw.events(draw.steps, 0.002), np.exp(-1 / draw.log_uniform(1, 30))) > 0.1
    dropped = draw.events(draw.steps, draw.log_uniform(0.002, 0.2)) > 0
    return np.where((outages & draw.share(0.25)) | (dropped & draw.share(0.15)), np.nan, values)


def _varied_cycle(draw: _Draw) -> _Floats:
    peak_h = draw.uniform(0, 24)
    workday = draw.day_shape(peak_h)
    other = draw.day_shape(peak_h + draw.uniform(-2, 4)) * draw.log_uniform(0.15, 1.6)
    weekly = draw.share(0.8) * np.minimum(draw.log_uniform(0.1, 2), 1)
    weekday = np.arange(draw.days) % 7
    holidays = _decay(draw.events(draw.days, 0.02), draw.uniform(0, 0.6)) > 0.2
    is_off = ((weekday >= 5)[:, None] | holidays).astype(np.float64)
    cycle = draw.cycle(workday, workday + weekly * (other - workday), is_off)
    by_weekday = draw.rng.standard_normal((7, draw.series)) * weekly * draw.uniform(0, 0.15)
    floor = np.where(draw.share(0.06), 1, draw.uniform(0.1, 0.9) ** 2)
    return np.asarray(floor + (1 - floor) * cycle * np.exp(draw.hourly(by_weekday[weekday])))


def _varied_level(draw: _Draw) -> _Floats:
    """The logarithm of everything that multiplies the cycle, from hourly noise to drift over months."""
    unrest = draw.log_uniform(0.03, 0.3)
    quick = sum(
        draw.wander(draw.log_uniform(*memory_h)) * draw.uniform(0.1, 1)
        for memory_h in ((0.1, 1), (1, 8), (8, 100))
    )
    whole_days = draw.hourly(draw.stream().standard_normal((draw.days, draw.series))) * draw.uniform(0, 0.6)
    # Habits change: an hour that was unusually busy yesterday tends to be so today.
    habit = draw.uniform(0.3, 0.97)
    habits = _decay(draw.wander(draw.log_uniform(0.5, 4)), habit, lag=24) * np.sqrt(1 - habit**2)
    unsteady = np.exp(draw.wander(draw.log_uniform(10, 200)) * draw.uniform(0, 0.4))
    drift = draw.wander(draw.log_uniform(200, 2000)) * draw.log_uniform(0.02, 0.4)
    jumps = draw.events(draw.steps, 0.001) * draw.stream().standard_normal((draw.steps, draw.series))
    shifts = _decay(jumps, np.exp(-1 / draw.log_uniform(24, 1000))) * draw.log_uniform(0.03, 0.4)
    level = unrest * (unsteady * (quick + whole_days) + habits * draw.uniform(0, 1)) + drift + shifts
    return np.asarray(np.clip(level, -4, 3))
