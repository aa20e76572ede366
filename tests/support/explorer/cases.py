"""Small worlds in round numbers, and the game that is played in them, with equations of its own.

A user with weight w gets `value - w * load` from a provider, its own weight being part of the load.
"""

from collections import Counter
from random import Random
from typing import NamedTuple

from fusion_edge.actors.messages.market import Listing
from fusion_edge.actors.messages.scheduling import Directory
from fusion_edge.actors.profiles import Admission, GroupProfile
from fusion_edge.actors.scheduling.provider import Provider
from fusion_edge.actors.steps import Arrivals, Service, Task
from fusion_edge.actors.user_group import UserGroup

EPSILON = 0.01
_LOCAL_S = 100


class Person(NamedTuple):
    group: str
    weight: int
    values: dict


class Case(NamedTuple):
    """`first` is played in order until all is at rest. Then the events of `then` may come at any time.

    An event reads "g hears a", "come 1 2", "go 1", "a closes" or "a opens".
    """

    scheduler: str
    slots: dict
    people: dict
    first: tuple = ()
    then: tuple = ()

    @property
    def groups(self):
        return sorted({person.group for person in self.people.values()})

    def actors(self):
        rules = Admission(
            scheduler=self.scheduler,
            epsilon=EPSILON,
            reserved_for_humans=0,
            reserved_for_machines=0,
            max_moves=200,
        )
        profile = GroupProfile(admission=rules, bandwidth_hz=1, energy_value=0, snr_boost=0, seed=0)
        groups = {name: UserGroup(name, profile) for name in self.groups}
        for group in groups.values():
            group.on_open(1)
        return groups | {name: Provider(name, name, count, rules) for name, count in self.slots.items()}

    def letters(self, event):
        """The sender, the receiver, and a message or a brief."""
        match event.split():
            case [group, "hears", provider]:
                listing = Listing(slots=self.slots[provider], compute_hz=1, cost_per_cycle=0, airborne=False)
                return [(provider, group, Directory(price=0, providers={provider: listing}))]
            case [provider, "closes" | "opens" as verb]:
                return [("world", provider, Service(open=verb == "opens"))]
            case ["go", number]:
                return [("world", self.people[int(number)].group, Arrivals(tasks=(), left=(int(number),)))]
            case ["come", *numbers]:
                tasks = {}
                for number in map(int, numbers):
                    tasks.setdefault(self.people[number].group, []).append(self._task(number))
                return [("world", group, Arrivals(tasks=tuple(own))) for group, own in tasks.items()]
        raise ValueError(event)

    def _task(self, number):
        _, weight, values = self.people[number]
        return Task(
            user=number,
            user_class="human",
            data_bits=1,
            cycles=weight**2,
            local_hz=weight**2 / _LOCAL_S,
            local_power_w=0,
            transmit_power_w=0,
            weight=weight,
            time_value=1,
            snr={name: 2 ** (1 / (_LOCAL_S - value)) - 1 for name, value in values.items()},
        )

    def potential(self, place):
        """Psi under PG-BRD, and welfare under priced admission. Either rises by just what a mover gains."""
        load, squares, total = Counter(), 0, 0
        for number, provider in place.items():
            _, weight, values = self.people[number]
            load[provider] += weight
            squares, total = squares + weight**2, total + values[provider]
        crowding = sum(y**2 for y in load.values())
        return total - (crowding if self.scheduler == "priced" else (crowding + squares) / 2)

    def regrets(self, place, present, slots):
        """Who would gain over epsilon by going where. `slots` has the providers that are there."""
        for number in present:
            rest = {other: provider for other, provider in place.items() if other != number}
            options = {None: self.potential(rest)}
            for provider in slots.keys() & self.people[number].values.keys() - {place.get(number)}:
                holders = [other for other in rest if rest[other] == provider]
                if len(holders) < slots[provider]:
                    options[provider] = self.potential(rest | {number: provider})
                elif holders and self.scheduler == "priced":
                    without = [{n: p for n, p in rest.items() if n != other} for other in holders]
                    options[provider] = self.potential(max(without, key=self.potential) | {number: provider})
            yield from (
                (number, provider)
                for provider, potential in options.items()
                if potential > self.potential(place) + EPSILON
            )


def _everyone(scheduler, slots, people, *then):
    """All have heard of their providers, and arrive at once."""
    pairs = {(person.group, provider) for person in people.values() for provider in person.values}
    first = tuple(f"{group} hears {provider}" for group, provider in sorted(pairs))
    return Case(scheduler, slots, people, first, then or (f"come {' '.join(map(str, people))}",))


def crowded(scheduler):
    """Three users in two groups all like `a` best while it is empty, and `b` has one slot."""
    people = {
        1: Person("g", 2, {"a": 20.3, "b": 18.1}),
        2: Person("h", 1, {"a": 12.7, "b": 11.9}),
        3: Person("g", 3, {"a": 31.1, "b": 22.6}),
    }
    return _everyone(scheduler, {"a": 2, "b": 1}, people)


def herd(scheduler):
    """Two users share `a` when `b` and `c` open. It pays either to leave, but only if the other stays."""
    people = {1: Person("g", 2, {"a": 20.3, "b": 19.1}), 2: Person("h", 2, {"a": 21.7, "c": 20.2})}
    first = ("g hears a", "h hears a", "come 1 2")
    return Case(scheduler, {"a": 2, "b": 2, "c": 2}, people, first, ("g hears b", "h hears c"))


def churn(scheduler, *events):
    """While user 1 of the herd moves, user 2 goes and comes back, or `a` closes and opens again."""
    case = herd(scheduler)
    people = case.people | {2: Person("h", 2, {"a": 21.7})}
    return case._replace(slots={"a": 2, "b": 2}, people=people, then=("g hears b", *events))


def crossing():
    """Users 1 and 2 each want to displace a heavier user at the provider that the other wants to leave."""
    people = {
        1: Person("g", 1, {"a": 20.3, "b": 25.1}),
        2: Person("h", 1, {"a": 25.7, "b": 20.2}),
        3: Person("g", 2, {"a": 9.1}),
        4: Person("h", 2, {"b": 9.3}),
    }
    first = ("g hears a", "h hears b", "come 1 2 3 4")
    return Case("priced", {"a": 2, "b": 2}, people, first, ("g hears b", "h hears a"))


def drawn(scheduler, seed, providers):
    """Three users in two groups, with values so close that the load decides."""
    rng = Random(seed)
    slots = {name: rng.choice([1, 2, 2]) for name in "abc"[:providers]}
    people = {}
    for number, group in enumerate("ghg", 1):
        weight = rng.choice([1, 2, 3])
        people[number] = Person(group, weight, {name: weight * rng.uniform(6, 9) for name in slots})
    return _everyone(scheduler, slots, people)
