"""Real work: what `fusion run --execute` and `fusion serve` run, and the service's own settings."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from .limits import MAX_CLIENTS, MAX_TASK_BYTES
from .plugins.section import plugin_or
from .ranges import NonNegative, Positive
from .settings import Section

_Workloads = Annotated[
    tuple[Annotated[str, plugin_or("compute", "onnx")], ...],
    BeforeValidator(lambda given: (given,) if isinstance(given, str) else given),
    Field(min_length=1, max_length=100),
]


class Work(Section):
    """Real tasks, under `fusion run --execute` and `fusion serve`."""

    workloads: _Workloads | None = None
    """What providers run: `compute`, `onnx`, or your own as module:Class. The first is for tasks that name
    none. Without this it is `onnx` if there is a `data.task_model`, and else `compute`."""
    scale: Annotated[Positive, Field(le=1000)] = 0.001
    """A real task has this share of the data, the cycles and the deadline of the model's."""
    measured_speeds: bool = False
    """Under `--execute`, each provider and each user's device has the speed that its host measures."""
    time_limit_s: Annotated[Positive, Field(ge=0.05, le=86_400)] = 30
    """A task that runs for longer fails."""
    max_bytes: Annotated[int, Field(ge=64, le=MAX_TASK_BYTES)] = 1_000_000
    """The largest input, and the largest result. Each is one packet, which the broker must allow."""
    max_queue: Annotated[int, Field(ge=1, le=1000)] = 32
    """How many tasks of one holder may wait at its provider."""
    max_rate_per_s: Annotated[Positive, Field(ge=1, le=1e6)] = 1000
    """How many tasks a provider takes from one holder in a second."""
    max_workers: Annotated[int, Field(ge=1, le=1000)] = 16
    """The most worker processes of one host. Up to that it has one for each slot that is held."""


class Serve(Section):
    """`fusion serve`."""

    round_s: Annotated[Positive, Field(ge=0.1, le=31 * 86_400)] | None = None
    """How long a round takes on the wall clock. Without it, as long as in the model."""
    keep_rounds: Annotated[int, Field(ge=2)] = 100
    """The folder keeps the latest so many rounds."""
    stations: Literal["modelled", "reported"] = "modelled"
    """A UAV's slots open after the `modelled` drive, or once a dispatcher has `reported` it there."""
    max_clients: Annotated[int, Field(ge=1, le=MAX_CLIENTS)] = 1000
    """Further ones are turned away."""
    outlive_s: NonNegative = 600
    """How long the service's own host and broker go on after it was killed."""
    active: bool = False
    """`fusion serve` sets it. The world then has time, even with one timeslot."""

    @property
    def waits_for_reports(self) -> bool:
        return self.active and self.stations == "reported"
