"""The search: any channel may deliver next, any timer may run out, and any one actor may be lost.

A lost actor goes on acting until each of the others has been told, which covers both a crash and a host that
was given up by mistake. Frames that the network loses only delay a channel, so every order covers those too.
"""

from array import array
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .cases import EPSILON
from .nodes import Lost, Node, Table

_GONE = -1


class Broken(AssertionError):
    """Says what broke, and the shortest way there."""


class Findings(NamedTuple):
    states: int
    steps: int
    ends: int
    kinds: set


class World(NamedTuple):
    nodes: tuple
    channels: tuple
    """Those that are not empty, in order: pairs of (sender, receiver) and the items under way."""
    place: tuple
    """Pairs of user and provider. A move counts from the moment at which it is granted."""
    lost: str | None


def explore(case, losses=True):
    return _Search(case, losses).run()


class _Search:
    def __init__(self, case, losses):
        self.case, self.losses, self.table = case, losses, Table()
        actors = case.actors()
        self.names = list(actors)
        self.index = {name: index for index, name in enumerate(self.names)}
        self.providers = [(name, self.index[name]) for name in case.slots]
        self.present = set()
        for verb, *numbers in map(str.split, (*case.first, *case.then)):
            if verb in ("come", "go"):
                (self.present.update if verb == "come" else self.present.difference_update)(map(int, numbers))
        world = World(tuple(self.table.state_id(Node(actor)) for actor in actors.values()), (), (), None)
        for event in case.first:
            world = self.post(world, event)
            while actions := self.actions(world):
                world = self.after(world, actions[0])
        for event in case.then:
            world = self.post(world, event)
        self.worlds, self.came_by, self.checked = [world], [None], set()

    def post(self, world, event):
        channels = dict(world.channels)
        for sender, to, item in self.case.letters(event):
            channels[sender, to] = (*channels.get((sender, to), ()), self.table.item_id(item))
        return world._replace(channels=tuple(sorted(channels.items())))

    def actions(self, world):
        """What must happen sooner or later. An action is (sender, receiver), or (None, actor, timer)."""
        actions = [ends for ends, _ in world.channels]
        for name, state in zip(self.names, world.nodes, strict=True):
            if state != _GONE:
                actions += [(None, name, timer) for timer in self.table.states[state].timers]
        return actions

    def after(self, world, action):
        table, channels, nodes = self.table, dict(world.channels), list(world.nodes)
        sender, name, *timer = action
        if timer:
            item = timer[0]
        else:
            item, *rest = channels.pop(action)
            if rest:
                channels[action] = tuple(rest)
        index = self.index[name]
        nodes[index], sends, moves = table.step(nodes[index], sender, item)
        for to, message in sends:
            channels[name, to] = (*channels.get((name, to), ()), message)
        place = world.place
        if name in self.case.slots and name != world.lost:
            place = self.follow(world, name, table.states[nodes[index]].holders, moves)
        if lost := world.lost:
            told = {
                n
                for n, state in zip(self.names, nodes, strict=True)
                if state == _GONE or table.states[state].cut
            }
            if len(told - {lost}) == len(nodes) - 1:
                nodes[self.index[lost]] = _GONE
                channels = {ends: items for ends, items in channels.items() if ends[1] != lost}
            channels = {
                ends: items for ends, items in channels.items() if ends[0] != lost or ends[1] not in told
            }
        return World(tuple(nodes), tuple(sorted(channels.items())), place, world.lost)

    def losing(self, world, actor):
        notice = (self.table.item_id(Lost(actor)),)
        notices = [(("conductor", name), notice) for name in self.names if name != actor]
        # A move to it is void if the user has not yet given up its old slot.
        states = self.table.states
        old = {n: p for p, i in self.providers if p != actor for n in states[world.nodes[i]].holders}
        place = tuple(sorted((old | {n: p for n, p in world.place if p != actor}).items()))
        return World(world.nodes, tuple(sorted((*world.channels, *notices))), place, actor)

    def follow(self, world, provider, holders, moves):
        """The true assignment after a provider's step. Each move in it must raise the potential."""
        moved = {user for move in moves for user in (move.user, move.displaced)}
        place = {n: p for n, p in world.place if p != provider or n in holders or n in moved}
        for move in moves:
            # One who lost its slot while its join was under way may gain less than epsilon.
            before = self.case.potential(place) + EPSILON * (move.user in place)
            if place.get(move.displaced) == provider:
                del place[move.displaced]
            if move.provider:
                place[move.user] = provider
            else:
                del place[move.user]
            if self.case.potential(place) <= before and self.case.people[move.user].group != world.lost:
                raise Broken(f"{move} does not raise the potential")
        return tuple(sorted(place.items()))

    def check(self, world):
        states, place = self.table.states, dict(world.place)
        extra = set()
        for name, index in self.providers:
            if name == world.lost:
                continue
            local = states[world.nodes[index]]
            if len(local.holders) > min(local.slots, self.case.slots[name]):
                raise Broken(f"{name} is over its slots")
            for user in local.holders:
                group = self.case.people[user].group
                if place.get(user) == name or group == world.lost:
                    continue
                # It has been granted another slot, and the request that will free this one is still open.
                if user in extra or user not in states[world.nodes[self.index[group]]].asking:
                    raise Broken(f"user {user} keeps two slots")
                extra.add(user)

    def check_end(self, world):
        case, place = self.case, dict(world.place)
        live = {n: self.table.states[s] for n, s in zip(self.names, world.nodes, strict=True) if s != _GONE}
        if stuck := sorted(user for local in live.values() for user in local.asking):
            raise Broken(f"deadlock: users {stuck} wait for ever")
        present = {user for user in self.present if case.people[user].group in live}
        believed = {user: seat for local in live.values() for user, seat in local.seats.items()}
        held = sorted((user, name) for name, local in live.items() for user in local.holders)
        if believed != dict.fromkeys(present) | place or held != list(world.place):
            raise Broken(f"users believe {believed}, providers hold {held}, and the truth is {place}")
        slots = {name: live[name].slots for name in case.slots if name in live}
        if regrets := list(case.regrets(place, present, slots)):
            raise Broken(f"no equilibrium: in {place} these moves would pay: {regrets}")

    def run(self):
        ids, ends, labels = {self.worlds[0]: 0}, 0, {}
        origins, targets, taken = array("i"), array("i"), array("i")
        for number, world in enumerate(self.worlds):
            action = None
            try:
                if (key := (world.nodes, world.place, world.lost)) not in self.checked:
                    self.checked.add(key)
                    self.check(world)
                if not (actions := self.actions(world)):
                    ends += 1
                    self.check_end(world)
                nexts = []
                for action in actions:
                    nexts.append((action, self.after(world, action)))
            except Broken as error:
                raise Broken(f"{error}, after:\n{self.way_to(number, action)}") from None
            if self.losses and not world.lost:
                nexts += [((name,), self.losing(world, name)) for name in self.names]
            for action, following in nexts:
                if (target := ids.setdefault(following, len(ids))) == len(self.worlds):
                    self.worlds.append(following)
                    self.came_by.append((number, action))
                origins.append(number)
                targets.append(target)
                taken.append(labels.setdefault(action, len(labels)))
        self.check_cycles(*map(np.asarray, (origins, targets, taken)), list(labels))
        return Findings(len(self.worlds), len(origins), ends, self.table.kinds)

    def check_cycles(self, origins, targets, taken, actions):
        """A cycle is fair if it leaves no action waiting throughout.

        One can be built in a strongly connected set of states exactly if each action that is open in all of
        them is also taken between two of them.
        """
        graph = coo_array((np.ones(len(origins), bool), (origins, targets)), shape=(len(self.worlds),) * 2)
        _, component = connected_components(graph, connection="strong")
        inside = component[origins] == component[targets]
        cycles = {}
        for origin, label in zip(origins[inside].tolist(), taken[inside].tolist(), strict=True):
            members, done = cycles.setdefault(component[origin], (set(), set()))
            members.add(origin)
            done.add(actions[label])
        for members, done in cycles.values():
            if set.intersection(*(set(self.actions(self.worlds[member])) for member in members)) <= done:
                way = self.way_to(min(members), None)
                raise Broken(f"livelock: a fair cycle among {len(members)} states, after:\n{way}")

    def way_to(self, number, last):
        steps = [(number, last)] if last else []
        while step := self.came_by[number]:
            steps.append(step)
            number = step[0]
        return "\n".join(self.describe(self.worlds[at], action) for at, action in reversed(steps))

    def describe(self, world, action):
        if len(action) == 2:
            item = self.table.items[dict(world.channels)[action][0]]
            return f"{action[0]} > {action[1]}: {getattr(item, 'kind', item)} {getattr(item, 'user', '')}"
        return f"{action[1]}: timer {action[2]}" if action[0] is None else f"{action[0]} is given up"
