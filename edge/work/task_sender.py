"""One user's side of real work: it sees each task through to one result or one error."""

import math
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple

from .packets import MAX_TEXT_CHARS, Header, TaskError, pack

TICK_S = 0.1
_ASK_S = 0.5
_SILENT_S = 2.5
"""After this long without a word, a provider is taken to be gone. Tasks that are on their way add to it."""
_BYTES_PER_S = 500_000
"""The slowest link that is allowed for."""
_PAUSE_S = 0.1
"""How long it waits after a provider has refused a task."""
_WINDOW_TASKS = 8
"""The most that are at a provider at once."""
_NO_SLOT = "the client has no slot, and no way to compute locally."


class Result(NamedTuple):
    """What a provider computed, and how long its worker took."""

    data: bytes
    provider: str
    run_s: float


@dataclass(eq=False)
class Task:
    """A task from its submission until `finish` is called. The sender fills in `id` and what follows it."""

    data: bytes
    workload: str | None
    give_up_at: float
    finish: Callable[[Result | TaskError], None]
    run_locally: Callable[[], None] | None = None
    """Takes the task over, if it can run without a provider."""
    id: str = ""
    host: str = ""
    ask_at: float = math.inf
    trouble: str = field(default="no provider could be reached", repr=False)


Actions = list[Callable[[], None]]
"""To be called once no lock is held."""


def perform(actions: Actions) -> None:
    for action in actions:
        action()


class TaskSender:
    """It does no I/O and reads no clock. Call `tick` every `TICK_S`.

    Publishes can be lost, so it asks after a task that takes long, and sends it again if the provider does
    not know it. A task thus may run twice, but only its first answer counts.
    """

    def __init__(self, send: Callable[[str, bytes], None], user: int = 0) -> None:
        self._send, self._heading = send, {"user": user} if user else {}
        self._ids = map(f"{secrets.token_hex(6)}-{{}}".format, count(1))
        self._host: str | None = None
        self._window = _WINDOW_TASKS
        self._waiting: deque[Task] = deque()
        self._sent: dict[str, Task] = {}
        self._gone_at: dict[str, float] = {}
        """When each host that owes a word will count as gone."""
        self._resume_at = self._probe_at = -math.inf

    def __len__(self) -> int:
        return len(self._waiting) + len(self._sent)

    def route(self, host: str | None, now: float, max_queue: int = _WINDOW_TASKS) -> Actions:
        """The user's slot is at a provider on this host now, or it has none."""
        if host != self._host:
            self._host, self._resume_at = host, -math.inf
            # What is still on its way to an old host is of no use there, and is not waited for.
            hosts = {task.host for task in self._sent.values()}
            self._gone_at = {
                own: min(at, now + _SILENT_S) for own, at in self._gone_at.items() if own in hosts
            }
        self._window = min(_WINDOW_TASKS, max_queue)
        return self._move_on(now)

    def submit(self, task: Task, now: float) -> Actions:
        task.id = next(self._ids)
        self._waiting.append(task)
        return self._move_on(now)

    def hear(self, host: str, header: Header, data: bytes, now: float) -> Actions:
        error, state, task = header.get("error"), header.get("state"), self._sent.get(header["id"])
        if error != "no_slot":
            self._gone_at.pop(host, None)
        if task is None or task.host != host or state == "working":
            return []
        del self._sent[task.id]
        if error in ("no_slot", "busy") or state == "unknown":
            if error:
                task.trouble = f"{host} refused it: {_text(header).rstrip('.')}"
                self._resume_at = now + _PAUSE_S if host == self._host else self._resume_at
            self._waiting.appendleft(task)
            return self._move_on(now)
        provider, run_s = str(header.get("provider", host))[:64], header.get("run_s")
        outcome = (
            TaskError(str(error)[:64], f"at {provider}: {_text(header)}")
            if error
            else Result(data, provider, run_s if type(run_s) is float and 0 <= run_s < 1e6 else 0.0)
        )
        return [*self._move_on(now), lambda: task.finish(outcome)]

    def tick(self, now: float) -> Actions:
        actions = self._fail(lambda task: task.give_up_at <= now, None)
        for task in reversed(list(self._sent.values())):
            if self._is_gone(task.host, now) and (task.host != self._host or task.run_locally):
                self._waiting.appendleft(self._sent.pop(task.id))
            elif task.ask_at <= now:
                task.ask_at = now + _ASK_S
                actions.append(self._ask(task.host, task.id, now))
        if self._host and self._is_gone(self._host, now) and self._probe_at <= now:
            self._probe_at = now + _ASK_S
            actions.append(self._ask(self._host, "probe", now))
        return actions + self._move_on(now)

    def close(self) -> Actions:
        return self._fail(lambda task: True, TaskError("closed", "the client was closed first."))

    def _move_on(self, now: float) -> Actions:
        host, waiting, actions = self._host, self._waiting, Actions()
        if host is None or self._is_gone(host, now):
            while waiting and (waiting[0].run_locally or host is None):
                task = waiting.popleft()
                actions.append(task.run_locally or partial(task.finish, TaskError("no_slot", _NO_SLOT)))
            return actions
        room = self._window - sum(task.host == host for task in self._sent.values())
        for _ in range(min(room, len(waiting)) if now >= self._resume_at else 0):
            task = waiting.popleft()
            task.host, task.ask_at, task.trouble = host, now + _ASK_S, f"{host} did not finish it"
            self._sent[task.id] = task
            transfer_s = len(task.data) / _BYTES_PER_S
            self._gone_at[host] = self._gone_at.get(host, now + _SILENT_S) + transfer_s
            header = {"id": task.id, **self._heading} | ({"workload": task.workload} if task.workload else {})
            actions.append(self._sending(host, pack(header, task.data)))
        return actions

    def _is_gone(self, host: str, now: float) -> bool:
        return now >= self._gone_at.get(host, math.inf)

    def _ask(self, host: str, task_id: str, now: float) -> Callable[[], None]:
        self._gone_at.setdefault(host, now + _SILENT_S)
        return self._sending(host, pack({"id": task_id, **self._heading, "ask": True}))

    def _sending(self, host: str, payload: bytes) -> Callable[[], None]:
        return lambda: self._send(host, payload)

    def _fail(self, chosen: Callable[[Task], bool], error: TaskError | None) -> Actions:
        if failed := [task for task in (*self._sent.values(), *self._waiting) if chosen(task)]:
            self._waiting = deque(task for task in self._waiting if not chosen(task))
            self._sent = {key: task for key, task in self._sent.items() if not chosen(task)}
        return [partial(task.finish, error or _timeout(task)) for task in failed]


def _timeout(task: Task) -> TaskError:
    return TaskError("timeout", f"the task had no result in time: {task.trouble}.")


def _text(header: Header) -> str:
    return str(header.get("text", ""))[:MAX_TEXT_CHARS]
