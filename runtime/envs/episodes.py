"""Runs of one scenario in memory, which an environment stops wherever its policy is about to be asked."""

from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, NoReturn, get_args

import numpy as np

from ...actors.actor import Actor
from ...actors.steps import StepName
from ...configs.errors import InputError, RunError
from ...configs.load import as_scenario, change_scenario
from ...configs.scenario import Scenario
from ...configs.wording import python_errors
from ..engines.memory.engine import memory_engine
from ..engines.memory.network import VirtualNetwork
from ..engines.placement import Placement
from ..rounds.run import Run
from ..store.store import Store
from ..world.build import build_world
from ..world.files import read_files
from ..world.world import World

_DRAWN_SEEDS = (2**32, 2**53)
"""Smaller seeds are never drawn, so they are unseen ones to evaluate on."""
_KEPT_ROUNDS = 16


def not_given(*observed: object) -> NoReturn:
    """An environment's policy, until a step has put the caller's action in its place."""
    raise RunError("it was asked before the environment had an action")


def checked_seed(seed: object) -> int | None:
    """As Gymnasium takes it, which refuses NumPy's integers."""
    if seed is None:
        return None
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**63):
        raise InputError(f"a seed must be a whole number from 0 and below 2**63, not {seed!r:.200}.")
    return int(seed)


class Episodes:
    """An environment's runs. One is under way at a time. Whatever goes wrong in it ends it."""

    @python_errors()
    def __init__(
        self, source: Scenario | str | Path, changes: Mapping[str, Any], placement: Placement
    ) -> None:
        if placement not in get_args(Placement):
            raise InputError(f"placement is one of {', '.join(get_args(Placement))}, not {placement!r}.")
        self.scenario = as_scenario(source)
        self._played, self._placement = change_scenario(self.scenario, changes), placement
        self._files = read_files(self._played.data)
        self._open: tuple[Run, Store, VirtualNetwork] | None = None

    @python_errors()
    def world(self, seed: int) -> World:
        return build_world(self._played.model_copy(update={"seed": seed}), self._files)

    @python_errors()
    def begin(self, seed: int | None, rng: np.random.Generator) -> Run:
        self.end()
        world = self.world(int(rng.integers(*_DRAWN_SEEDS)) if seed is None else seed)
        engine, store = memory_engine(world, self._placement), Store.create(None)
        assert isinstance(engine.wire, VirtualNetwork)
        self._open = Run(world, engine, store), store, engine.wire
        return self._open[0]

    def end(self) -> None:
        if self._open:
            self._open[1].close()
        self._open = None

    @property
    def run(self) -> Run:
        if not (self._open and self._open[0].next_step):
            raise InputError("no episode is under way: it has ended, or never began. Call reset().")
        return self._open[0]

    def actor(self, name: str) -> Actor | None:
        """None if it is lost."""
        assert self._open
        run, _, network = self._open
        host = network.hosts.get(run.host_of(name) or "")
        return host.actors.get(name) if host else None

    def step(self) -> None:
        """Raises `RunError` if that ends a round which fails its check."""
        run = self.run
        before = run.last_round
        run.step()
        if (ended := run.last_round) and ended is not before:
            if ended.violations:
                seed, (first, *more) = run.world.scenario.seed, ended.violations
                rest = f", and {len(more)} more." if more else "."
                raise RunError(
                    f"the run failed its check. In round {ended.round} of seed {seed}: {first}{rest}"
                )
            if self._open and not ended.round % _KEPT_ROUNDS:
                self._open[1].forget_until(ended.round - 1)  # Or a long episode would fill the memory.

    @python_errors()
    def step_until(self, *steps: StepName) -> None:
        """Until one of these is next, or the run is over."""
        run = self.run
        self.step()
        while run.next_step and run.next_step not in steps:
            self.step()
