"""The users' problem, as a PettingZoo parallel environment."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding
from numpy.typing import NDArray
from pettingzoo import ParallelEnv  # type: ignore[import-untyped]

from ...actors.learned.group import PolicyGroup
from ...actors.learned.offloading import OffloadingPolicy
from ...actors.learned.policy import Act, checked_action
from ...actors.learned.user_view import OFFER_FEATURES, OFFERS, SIZE, USER_FEATURES
from ...configs.errors import InputError
from ...configs.scenario import Scenario
from ..engines.placement import Placement
from ..rounds.run import Run
from .episodes import Episodes, checked_seed, not_given
from .seats import Seats, most_users

Observations = dict[str, dict[str, NDArray[Any]]]
Infos = dict[str, dict[str, Any]]
_SHARED_COSTS = ("dispatch_cost", "depot_cost", "hardware_cost")


class OffloadingEnv(ParallelEnv):  # type: ignore[misc]
    """A step is a turn, in which each user without a slot asks one provider or takes its own device.

    Those who are refused choose again, and a timeslot's rewards come with its last turn. It takes the place
    of the scenario's scheduler. An `OffloadingPolicy` that acts alike earns the same in a run.
    """

    metadata: dict[str, Any] = {"name": "fusion_edge_offloading_v1", "render_modes": []}  # noqa: RUF012
    render_mode = None
    layout = OffloadingPolicy.layout
    """The name that an exported model gives its input."""
    features = (*USER_FEATURES, *(f"{name}_{n}" for n in range(1, OFFERS + 1) for name in OFFER_FEATURES))
    """The name of each number in an observation."""

    def __init__(
        self, scenario: Scenario | str | Path = "quickstart", *, placement: Placement = "auto"
    ) -> None:
        self._episodes = Episodes(scenario, {"scheduling.scheduler": OffloadingPolicy(not_given)}, placement)
        world = self._episodes.world(self._episodes.scenario.seed)
        self.possible_agents = [f"user_{seat}" for seat in range(most_users(world))]
        self.agents: list[str] = []
        self.observation_spaces: dict[str, spaces.Dict] = {}
        self.action_spaces: dict[str, spaces.Discrete[np.int64]] = {}
        observed = spaces.Dict(
            observation=spaces.Box(-1, 1, (SIZE,), np.float32), action_mask=spaces.MultiBinary(1 + OFFERS)
        )
        for agent in self.possible_agents:
            self.observation_spaces[agent], self.action_spaces[agent] = observed, spaces.Discrete(1 + OFFERS)
        self._rng, _ = seeding.np_random()
        self._choosers: list[tuple[PolicyGroup, list[str]]] = []
        """The groups that have a choice to make, each with the agents that it will ask, in order."""

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """`seed` takes the place of the scenario's. Without one, a new one is drawn."""
        seed = checked_seed(seed)
        if seed is not None:
            self._rng, _ = seeding.np_random(seed)
        self.agents = []
        run = self._episodes.begin(seed, self._rng)
        self._seats = Seats(1 if run.world.scenario.is_timed else len(self.possible_agents))
        self._episodes.step_until("pass")
        self._seat_users(run)
        observations, infos = self._observe(self._groups(run))
        for info in infos.values():
            info["seed"] = run.world.scenario.seed
        return observations, infos

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """An agent with no choice to make may be left out."""
        run, earned, figures = self._episodes.run, np.zeros(len(self.agents)), None
        self._hand_over(actions)
        scene, before = run.scene, run.last_round
        assert scene
        while True:
            self._episodes.step_until("pass", "advance", "open")
            if run.next_step != "pass" or self._anybody_chooses(run):
                break
        if run.next_step != "pass":
            for user, welfare in run.checker.welfare_by_user(scene.round, scene.timeslot).items():
                earned[self._seats.of_user[user]] = welfare
            if run.last_round and run.last_round is not before:
                figures = dict(run.last_round.figures)
                earned -= sum(figures[cost] for cost in _SHARED_COSTS) / len(earned)
            if run.next_step:
                self._episodes.step_until("pass")
                self._seat_users(run)
        is_over, agents = run.next_step is None, self.agents
        observations, infos = self._observe([] if is_over else self._groups(run))
        for info in infos.values() if figures else ():
            info["figures"] = figures
        rewards = dict.fromkeys(agents, 0.0) | dict(zip(agents, earned.tolist(), strict=False))
        self.agents = [] if is_over else agents
        return observations, rewards, dict.fromkeys(agents, is_over), dict.fromkeys(agents, False), infos

    def close(self) -> None:
        self.agents = []
        self._episodes.end()

    def _hand_over(self, actions: Mapping[str, Any]) -> None:
        """Nothing is played if any is unusable."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions are a dict by agent, not {actions!r:.200}.")
        if strangers := actions.keys() - set(self.agents):
            raise InputError(f"{min(map(repr, strangers))} has an action, but is not one of the agents.")
        for agent, action in actions.items():
            try:
                checked_action(action, (), 1 + OFFERS)
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        for group, agents in self._choosers:
            if missing := [agent for agent in agents if agent not in actions]:
                raise InputError(f"{missing[0]} has a choice to make, and was given no action.")
            group.policy.act = _one_by_one([actions[agent] for agent in agents])

    def _seat_users(self, run: Run) -> None:
        assert run.scene
        self._seats.fill([own.task.user for own in run.scene.users])
        self.agents = self.possible_agents[: self._seats.count]

    def _groups(self, run: Run) -> list[PolicyGroup]:
        actors = (self._episodes.actor(es.group) for es in run.world.servers)
        return [actor for actor in actors if isinstance(actor, PolicyGroup)]

    def _anybody_chooses(self, run: Run) -> bool:
        return any(any(group.turn().offers) for group in self._groups(run))

    def _observe(self, groups: Iterable[PolicyGroup]) -> tuple[Observations, Infos]:
        agents, self._choosers = self.agents, []
        table, masks = np.zeros((len(agents), SIZE), np.float32), np.zeros((len(agents), 1 + OFFERS), np.int8)
        masks[:, 0] = 1
        infos: Infos = {agent: {"user": None, "providers": ()} for agent in agents}
        for group in groups:
            turn = group.turn()
            seats = [self._seats.of_user[user.task.user] for user in turn.users]
            table[seats], masks[seats] = turn.observations, turn.masks
            for seat, user, offers in zip(seats, turn.users, turn.offers, strict=True):
                infos[agents[seat]] = {
                    "user": user.task.user,
                    "providers": tuple(own.provider for own in offers),
                }
            self._choosers.append(
                (group, [agents[n] for n, own in zip(seats, turn.offers, strict=True) if own])
            )
        rows = zip(agents, table, masks, strict=True)
        return {agent: {"observation": row, "action_mask": mask} for agent, row, mask in rows}, infos


def _one_by_one(actions: Iterable[Any]) -> Act:
    left = iter(actions)
    return lambda *observed: next(left)
