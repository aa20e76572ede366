"""An actor with its timers, and a table of its states, so that each of its steps is worked out only once."""

import pickle
from enum import Enum
from random import Random
from typing import NamedTuple

from fusion_edge.actors.actor import CancelTimer, Send, SetTimer
from fusion_edge.actors.facts import Moved
from fusion_edge.actors.messages.base import Message
from fusion_edge.actors.scheduling.provider import Provider
from fusion_edge.actors.scheduling.user import State
from pydantic import BaseModel


class Lost(NamedTuple):
    actor: str


class Node:
    def __init__(self, actor):
        self.actor, self.timers, self.cut = actor, set(), None

    def take(self, sender, item):
        """`item` is a message, a brief, a `Lost`, or the name of a timer. Returns messages and facts."""
        actor = self.actor
        if isinstance(item, str):
            self.timers.remove(item)
            effects = actor.on_timer() if isinstance(actor, Provider) else actor.on_timer(item)
        elif isinstance(item, Lost):
            self.cut = item.actor
            effects = actor.on_lost({item.actor})
        else:
            effects = (
                actor.on_message(sender, item) if isinstance(item, Message) else actor.on_step("arrive", item)
            )
        rest = []
        for effect in effects:
            if isinstance(effect, SetTimer):
                self.timers.add(effect.name)
            elif isinstance(effect, CancelTimer):
                self.timers.discard(effect.name)
            elif not (isinstance(effect, Send) and effect.to == self.cut):
                rest.append(effect)
        return rest


class Local(NamedTuple):
    """One state of a node, and what the invariants need to know of it."""

    pickled: bytes
    timers: tuple
    cut: str | None
    holders: frozenset
    slots: int
    seats: dict
    """Where a group believes each of its users to be."""
    asking: frozenset


class Table:
    def __init__(self):
        self.states, self.items, self.kinds = [], [], set()
        self._state_ids, self._item_ids, self._steps = {}, {}, {}

    def state_id(self, node):
        key = _freeze(node)
        if key not in self._state_ids:
            self._state_ids[key] = len(self.states)
            self.states.append(_describe(node))
        return self._state_ids[key]

    def item_id(self, item):
        key = _freeze(item)
        if key not in self._item_ids:
            self._item_ids[key] = len(self.items)
            self.items.append(item)
            self.kinds.add(getattr(item, "kind", "lost"))
        return self._item_ids[key]

    def step(self, state, sender, item):
        """The next state, what is sent to whom, and the moves. `item` is an id or the name of a timer."""
        if (known := self._steps.get((state, sender, item))) is None:
            node = pickle.loads(self.states[state].pickled)
            effects = node.take(sender, item if isinstance(item, str) else self.items[item])
            sends = [(each.to, self.item_id(each.message)) for each in effects if isinstance(each, Send)]
            moves = [each for each in effects if isinstance(each, Moved)]
            known = self._steps[state, sender, item] = self.state_id(node), sends, moves
        return known


def _describe(node):
    actor, common = node.actor, (pickle.dumps(node), tuple(sorted(node.timers)), node.cut)
    if isinstance(actor, Provider):
        return Local(*common, frozenset(actor.slots.holders), actor.slots.count, {}, frozenset())
    users = actor._movers.users
    asking = frozenset(number for number, user in users.items() if user.state is not State.IDLE)
    return Local(*common, frozenset(), 0, {number: user.provider for number, user in users.items()}, asking)


_UNSEEN = {"_chooser", "_rng", "_profile", "_rules", "_pricing", "_scheduler", "_empty", "task"}
_UNSEEN |= {"_ranking", "at", "groups", "_reserves", "number", "user_class"}
"""These never change, or only repeat what is held elsewhere."""
_COUNTERS = {"_timer_starts", "_moves_left"}
"""Only whether they are 0 counts. So a cycle is a cycle, though a limit would end it at last.

No user here comes near its limit of 200 moves, and a timer may run out at any time however often it was set.
"""


def _freeze(value):
    """Equal for two values that act alike."""
    if value is None or isinstance(value, str | int | float | Enum):
        return value
    if isinstance(value, BaseModel):
        return value.model_dump_json()
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if isinstance(value, dict):
        return frozenset((key, _freeze(each)) for key, each in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_freeze, value))
    assert not isinstance(value, Random)
    fields = {name: each for name, each in vars(value).items() if name not in _UNSEEN}
    if "users" in fields:
        fields["order of thinking"] = list(fields["users"])
    return _freeze({name: bool(each) if name in _COUNTERS else each for name, each in fields.items()})
