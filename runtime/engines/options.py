"""The choice of engine, placement, broker and cluster."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from ...configs.errors import InputError
from ..world.world import World
from .brokers.own_broker import OwnBroker
from .engine import Engine
from .memory.engine import memory_engine
from .placement import Placement

EngineName = Literal["ray", "local"]


@dataclass(frozen=True)
class EngineOptions:
    """Where and how a run is played."""

    engine: EngineName = "ray"
    placement: Placement = "auto"
    broker: str | Sequence[str] | None = None
    """Regions share out several. Any other run takes the last."""
    ray_address: str | None = None
    fleet: Path | None = None
    allow_missing: bool = False
    own_broker: OwnBroker | None = None
    execute: bool = False
    regions: int | None = None

    def __post_init__(self) -> None:
        for name, choices in (("engine", get_args(EngineName)), ("placement", get_args(Placement))):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name} should be one of {', '.join(choices)}, not '{getattr(self, name)}'."
                )
        if not isinstance(self.broker or (), Sequence) or not all(
            isinstance(own, str) for own in self.brokers
        ):
            raise InputError("broker should be a URL, or for regions a list of them.")
        if self.engine == "local" and (self.broker or self.ray_address or self.fleet):
            raise InputError(
                "the local engine uses neither a broker nor Ray. "
                "Leave out --broker, --ray-address and --fleet."
            )
        if self.own_broker and (self.engine == "local" or self.broker):
            other = "--broker" if self.broker else "the local engine"
            raise InputError(f"with {other} the run starts no broker. Leave out --own-broker.")
        if self.execute and self.engine == "local":
            raise InputError(
                "real tasks travel over MQTT, and the local engine has no broker. Use the engine ray."
            )
        if self.allow_missing and not self.fleet:
            raise InputError("--allow-missing is about devices, so it needs --fleet.")

    @property
    def brokers(self) -> list[str]:
        return [self.broker] if self.broker and isinstance(self.broker, str) else list(self.broker or ())

    @property
    def flags(self) -> list[str]:
        """The options that put hosts on other machines. Their values are not stored."""
        return [
            flag for flag, given in (("--fleet", self.fleet), ("--ray-address", self.ray_address)) if given
        ]

    def start(
        self, world: World, run_id: str, progress: Callable[[str], None]
    ) -> AbstractContextManager[Engine]:
        if self.engine == "local":
            return nullcontext(memory_engine(world, self.placement))
        from .ray.engine import ray_engine

        return ray_engine(
            world,
            run_id,
            progress,
            # Each host keeps worker processes of its own.
            placement="packed" if self.execute and self.placement == "auto" else self.placement,
            broker_url=self.brokers[-1] if self.brokers else None,
            broker_program=self.own_broker,
            ray_address=self.ray_address,
            fleet=self.fleet,
            allow_missing=self.allow_missing,
        )
