"""The auctioneer's problem, as a Gymnasium environment."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from ...actors.arrays import Ints
from ...actors.auctioneer import Auctioneer
from ...actors.learned.market_view import CHOICES, FEATURES, observe, observe_nothing
from ...actors.learned.placement import PlacementPolicy
from ...actors.learned.policy import Mask, Observation, checked_action
from ...actors.profiles import AUCTIONEER
from ...configs.errors import InputError
from ...configs.scenario import Scenario
from ..engines.placement import Placement
from .episodes import Episodes, checked_seed, not_given


class PlacementEnv(gymnasium.Env[Observation, Ints]):
    """A step is a round. The action says how many UAVs are wanted at each ES, and the reward is welfare.

    It takes the place of the scenario's auction. A `PlacementPolicy` that acts alike earns the same in a run.
    """

    layout = PlacementPolicy.layout
    """The name that an exported model gives its input."""
    features = tuple(FEATURES)
    """The observation has these for one ES after another."""

    def __init__(
        self, scenario: Scenario | str | Path = "quickstart", *, placement: Placement = "auto"
    ) -> None:
        self._episodes = Episodes(scenario, {"market.auction": PlacementPolicy(not_given)}, placement)
        world = self._episodes.world(self._episodes.scenario.seed)
        if not world.vehicles:
            raise InputError("the scenario has no UAVs to place. Give it a vehicles.count of 1 or more.")
        self._servers = servers = len(world.servers)
        self.observation_space = spaces.Box(-1, 1, (servers * len(FEATURES),), np.float32)
        self.action_space = spaces.MultiDiscrete([CHOICES] * servers)
        _, self._mask = observe_nothing(servers)
        arguments = {"scenario": self._episodes.scenario, "placement": placement}
        self.spec = EnvSpec("fusion_edge/Placement-v1", f"{__name__}:PlacementEnv", kwargs=arguments)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`seed` takes the place of the scenario's. Without one, a new one is drawn."""
        seed = checked_seed(seed)
        super().reset(seed=seed)
        run = self._episodes.begin(seed, self.np_random)
        self._episodes.step_until("clear")
        observation, info = self._observe(self._auctioneer())
        return observation, info | {"seed": run.world.scenario.seed}

    def step(self, action: Ints) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        run, wanted = self._episodes.run, checked_action(action, (self._servers,), CHOICES)
        if auctioneer := self._auctioneer():
            assert isinstance(auctioneer.auction, PlacementPolicy)
            auctioneer.auction.act = lambda *observed: wanted
        self._episodes.step_until("clear")
        assert run.last_round
        figures, is_over = dict(run.last_round.figures), run.next_step is None
        observation, info = self._observe(None if is_over else self._auctioneer())
        return observation, figures["welfare"], is_over, False, info | {"figures": figures}

    def action_masks(self) -> Mask:
        """The choices of one ES after another, as sb3-contrib's MaskablePPO takes them."""
        return self._mask.copy()

    def close(self) -> None:
        self._episodes.end()

    def _auctioneer(self) -> Auctioneer | None:
        actor = self._episodes.actor(AUCTIONEER)
        return actor if isinstance(actor, Auctioneer) else None

    def _observe(self, auctioneer: Auctioneer | None) -> tuple[Observation, dict[str, Any]]:
        observed = observe(auctioneer.open_books().whole) if auctioneer else observe_nothing(self._servers)
        observation, self._mask = observed
        return observation, {"action_mask": tuple(self._mask.reshape(-1, CHOICES).astype(np.int8))}
