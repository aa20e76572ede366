"""Writes who was there in a timeslot, and who served whom. A snapshot is one timeslot."""

from collections.abc import Mapping, Set

from ...actors import facts
from ..store.store import Store
from ..world.scene import PlacedUser, Scene
from .settlement import settle_slots


class SchedulingLog:
    """Moves are written at each `flush`. The outcome waits for `close`, when it is known who is absent."""

    def __init__(self, store: Store, scene: Scene) -> None:
        self._store, self._round, self.timeslot = store, scene.round, scene.timeslot
        self._users: list[PlacedUser] = []
        self.moves: list[facts.Moved] = []
        self._unwritten: list[tuple[object, ...]] = []
        self.serving: dict[str, facts.Serving] = {}
        self.placed: dict[str, facts.Placed] = {}
        self.converged = True

    def record_users(self, scene: Scene) -> None:
        """Once, before it closes."""
        store, number, timeslot, self._users = self._store, self._round, self.timeslot, scene.users
        users = []
        for task, home, x_m, y_m, _ in scene.users:
            who = (number, task.user, home.group, task.user_class, x_m, y_m)
            work = (task.data_bits, task.cycles, task.local_hz, task.local_power_w, task.transmit_power_w)
            users.append((*who, *work, task.weight, task.time_value, task.reward, task.deadline_s, timeslot))
        store.add("users", users)
        for table, name in (("links", "snr"), ("uav_links", "uav_snr")):
            links = ((own.task.user, getattr(own.task, name) or {}) for own in scene.users)
            store.add(table, ((number, user, *link, timeslot) for user, own in links for link in own.items()))
        store.add(
            "depot_links", ((number, v.task.user, v.depot_snr, timeslot) for v in scene.users if v.depot_snr)
        )

    def record(self, actor: str, at_s: float, fact: facts.Moved | facts.Serving | facts.Placed) -> None:
        match fact:
            case facts.Moved():
                self.moves.append(fact)
                self._unwritten.append(
                    (self._round, at_s, fact.user, fact.provider, fact.displaced, self.timeslot)
                )
            case facts.Serving():
                self.serving[actor] = fact
            case facts.Placed():
                self.placed[actor] = fact

    def forget_counts(self) -> None:
        """Before providers and groups say once more who serves whom."""
        self.serving, self.placed = {}, {}

    def agreed(self, absent: Set[str]) -> dict[int, str]:
        """Each user's provider as they last said, where both sides say the same."""
        held = {
            (user, name) for name, fact in self.serving.items() if name not in absent for user in fact.users
        }
        placed = (fact.providers.items() for group, fact in self.placed.items() if group not in absent)
        return {user: name for own in placed for user, name in own if name and (user, name) in held}

    def flush(self) -> None:
        self._store.add("moves", self._unwritten)
        self._unwritten = []

    def close(self, absent: Set[str]) -> Mapping[int, str]:
        """Returns the provider of each user who says that it has one."""
        store, number, timeslot = self._store, self._round, self.timeslot
        self.flush()
        serving = self.serving = {
            name: fact for name, fact in sorted(self.serving.items()) if name not in absent
        }
        store.add("providers", ((number, name, f.site, f.slots, timeslot) for name, f in serving.items()))
        store.add(
            "holders", ((number, name, user, timeslot) for name, f in serving.items() for user in f.users)
        )
        placed = {group: fact for group, fact in self.placed.items() if group not in absent}
        assignments = []
        for task, home, *_ in self._users:
            told = placed[home.group].providers if home.group in placed else {}
            state = "failed" if task.user not in told else "offloaded" if told[task.user] else "local"
            assignments.append((number, task.user, state, told.get(task.user), timeslot))
        store.add("assignments", assignments)
        settle_slots(store, number, self.moves, serving, timeslot)
        self.converged = not any(fact.out_of_moves for fact in placed.values())
        return {user: provider for _, user, _, provider, _ in assignments if provider}
