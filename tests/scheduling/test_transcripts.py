"""Whole conversations between real groups and providers.

A line with an arrow is the next message to be delivered. Any other line is something that the world does.
Timers run out only when no message is under way, but users think at once.
"""

from collections import deque
from textwrap import dedent

import pytest
from fusion_edge.actors.actor import Send
from support.explorer.cases import Case, Person
from support.explorer.nodes import Node


def words(message):
    text = f"{message.kind} {getattr(message, 'user', '')}".strip()
    if message.kind == "verdict":
        text += " admitted" if message.admitted else " refused"
    if message.kind == "release":
        text += f" {message.outcome}"
    if status := getattr(message, "status", None):
        terms = status.human
        offer = (
            "closed" if terms.ask is None else f"{terms.free} free" if terms.free else f"asks {terms.ask:g}"
        )
        text += f" (load {status.load:g}, {offer})"
    return text


def check(scheduler, slots, people, transcript):
    case, expected = Case(scheduler, slots, people), dedent(transcript).strip().splitlines()
    nodes, lines, queue = {name: Node(actor) for name, actor in case.actors().items()}, [], deque()

    def take(sender, to, item):
        queue.extend((to, *send) for send in nodes[to].take(sender, item) if isinstance(send, Send))
        if "think" in nodes[to].timers:
            take(None, to, "think")

    for line in (line for line in expected if "->" not in line):
        lines.append(line)
        for event in line.split(", "):
            for letter in case.letters(event):
                take(*letter)
        while queue or (timers := [(name, timer) for name in nodes for timer in sorted(nodes[name].timers)]):
            if queue:
                sender, to, message = queue.popleft()
                lines.append(f"    {sender} -> {to}: {words(message)}")
                take(sender, to, message)
            else:
                take(None, *timers[0])
    assert lines == expected


def test_a_move():
    people = {1: Person("g", 1, {"a": 10, "b": 9.5}), 2: Person("h", 2, {"a": 20})}
    transcript = """
        g hears a, g hears b, h hears a, come 1
            g -> a: join 1
            a -> g: verdict 1 admitted (load 1, 1 free)
        come 2
            h -> a: join 2
            a -> h: verdict 2 admitted (load 3, closed)
            a -> g: update (load 3, closed)
            g -> b: inquiry 1
            b -> g: quote 1 (load 0, 2 free)
            g -> a: hold 1
            a -> g: holding 1 (load 3, closed)
            g -> b: join 1
            b -> g: verdict 1 admitted (load 1, 1 free)
            g -> a: release 1 moved
            a -> g: released 1 (load 2, 1 free)
            a -> h: update (load 2, 1 free)
    """
    check("pg-brd", {"a": 2, "b": 2}, people, transcript)


def test_a_refusal_and_the_news_that_the_slot_is_free_again():
    people = {1: Person("g", 1, {"a": 10}), 2: Person("h", 1, {"a": 20, "b": 5})}
    transcript = """
        g hears a, h hears a, h hears b, come 1 2
            g -> a: join 1
            h -> a: join 2
            a -> g: verdict 1 admitted (load 1, closed)
            a -> h: verdict 2 refused (load 1, closed)
            h -> b: join 2
            b -> h: verdict 2 admitted (load 1, closed)
        go 1
            g -> a: release 1 left
            a -> g: released 1 (load 0, 1 free)
            a -> h: update (load 0, 1 free)
            h -> a: join 2
            a -> h: verdict 2 admitted (load 1, closed)
            h -> b: release 2 moved
            b -> h: released 2 (load 0, 1 free)
    """
    check("pg-brd", {"a": 1, "b": 1}, people, transcript)


def test_a_displacement():
    people = {1: Person("g", 1, {"a": 10, "b": 5}), 2: Person("h", 1, {"a": 20})}
    transcript = """
        g hears a, g hears b, h hears a, come 1
            g -> a: join 1
            a -> g: verdict 1 admitted (load 1, asks 9)
        come 2
            h -> a: join 2
            a -> g: displaced 1 (load 1, asks 19)
            a -> h: verdict 2 admitted (load 1, asks 19)
            g -> b: join 1
            b -> g: verdict 1 admitted (load 1, asks 4)
    """
    check("priced", {"a": 1, "b": 1}, people, transcript)


@pytest.mark.parametrize("scheduler", ["pg-brd", "random"])
def test_a_provider_closes_and_opens_again(scheduler):
    transcript = """
        g hears a, come 1
            g -> a: join 1
            a -> g: verdict 1 admitted (load 1, 1 free)
        a closes
            a -> g: displaced 1 (load 0, closed)
        a opens
            a -> g: update (load 0, 2 free)
            g -> a: join 1
            a -> g: verdict 1 admitted (load 1, 1 free)
    """
    check(scheduler, {"a": 2}, {1: Person("g", 1, {"a": 10})}, transcript)
