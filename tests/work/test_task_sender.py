"""A user's side, against providers that lose, repeat, refuse, die and change."""

from collections import Counter, defaultdict
from functools import partial
from random import Random

import pytest
from fusion_edge.edge.work.packets import TaskError, unpack
from fusion_edge.edge.work.task_sender import TICK_S, Task, TaskSender


class Session:
    def __init__(self, rng=None, loss=0.0):
        self.now, self.rng, self.loss, self.in_flight = 0.0, rng or Random(0), loss, []
        self.sender, self.ends = TaskSender(self._send), defaultdict(list)
        self.dead, self.refusal, self.results, self.runs = set(), None, {}, Counter()

    def do(self, actions):
        for action in actions:
            action()

    def submit(self, number, local=False, timeout_s=60, size_bytes=0):
        end = self.ends[number].append
        task = Task(
            (b"%d" % number).ljust(size_bytes),
            None,
            self.now + timeout_s,
            end,
            partial(end, "local") if local else None,
        )
        self.do(self.sender.submit(task, self.now))

    def route(self, host):
        self.do(self.sender.route(host, self.now))

    def wait(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            replies, self.in_flight = self.in_flight, []
            for reply in self.rng.sample(replies, len(replies)):
                self.do(self.sender.hear(*reply, self.now))
            self.do(self.sender.tick(self.now))

    def _send(self, host, payload):
        header, data = unpack(payload)
        key, reply = (host, header["id"]), {"id": header["id"]}
        if host in self.dead or self.rng.random() < self.loss:
            return
        if key not in self.results and self.refusal:
            reply |= {"error": self.refusal, "text": "not now."}
        elif key not in self.results and header.get("ask"):
            reply |= {"state": "unknown"}
        elif key not in self.results:
            self.results[key] = data + b"!"
            self.runs[data] += 1
        copies = 0 if self.rng.random() < self.loss else 1 + (self.rng.random() < self.loss)
        self.in_flight += [(host, reply, self.results.get(key, b""))] * copies


@pytest.mark.parametrize("seed", range(60))
def test_every_task_ends_exactly_once_and_a_result_is_its_own(seed):
    rng = Random(seed)
    session = Session(rng, loss=rng.choice([0, 0.1, 0.4]))
    session.route("a")
    for number in range(80):
        session.submit(number, local=seed % 2, timeout_s=20)
        if rng.random() < 0.1:
            session.route(rng.choice(["a", "b", "c", None]))
        if rng.random() < 0.1:
            session.dead, session.refusal = (
                set(rng.sample("abc", rng.randrange(3))),
                rng.choice([None, None, "busy", "no_slot"]),
            )
        session.wait(rng.choice([0, 0, 0.1, 1]))
    session.wait(21)
    assert len(session.sender) == 0
    for number in range(80):
        (end,) = session.ends[number]
        assert end == "local" or (
            end.cause in ("timeout", "no_slot") if isinstance(end, TaskError) else end.data == b"%d!" % number
        )


def test_loss_alone_costs_no_task_and_runs_none_twice():
    session = Session(loss=0.2)
    session.route("a")
    for number in range(100):
        session.submit(number)
    session.wait(50)
    assert [session.ends[number][0].data for number in range(100)] == [
        b"%d!" % number for number in range(100)
    ]
    assert set(session.runs.values()) == {1}


def test_large_tasks_at_a_dead_provider_hold_up_no_others_and_soon_follow():
    session = Session()
    session.dead = {"a"}
    session.route("a")
    for number in range(8):
        session.submit(number, size_bytes=1_000_000)
    session.route("b")
    session.submit(8)
    session.wait(0.2)
    assert [number for number, ends in session.ends.items() if ends] == [8]
    session.wait(3)
    assert [end.provider for (end,) in session.ends.values()] == ["b"] * 9


def test_tasks_at_a_dead_provider_follow_the_slot():
    session = Session()
    session.dead = {"a"}
    session.route("a")
    session.submit(1)
    session.wait(10)
    assert not session.ends[1]
    session.route("b")
    session.wait(0.5)
    assert session.ends[1][0].provider == "b"


def test_a_silent_provider_is_stood_in_for_locally_until_it_answers_again():
    session = Session()
    session.dead = {"a"}
    session.route("a")
    session.submit(1, local=True)
    session.wait(3)
    session.submit(2, local=True)
    assert session.ends == {1: ["local"], 2: ["local"]}
    session.dead = set()
    session.wait(1)
    session.submit(3, local=True)
    session.wait(0.2)
    assert session.ends[3][0].provider == "a"


def test_errors_say_why():
    session = Session()
    session.submit(1)
    session.refusal = "busy"
    session.route("a")
    session.submit(2, timeout_s=1)
    session.submit(3)
    session.wait(2)
    session.do(session.sender.close())
    assert [session.ends[number][0].cause for number in (1, 2, 3)] == ["no_slot", "timeout", "closed"]
    assert "no result in time: a " in str(session.ends[2][0])
