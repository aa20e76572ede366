"""The providers' side of real work, for all the providers of one host."""

import threading
import time
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..delivery.work_orders import Holder, Lease, Outcome, TaskCount, WorkTerms
from ..mqtt.gate import Bucket
from .packets import VERSION, Header, TaskError, pack, too_large, unpack
from .pool import Answer, Pool

_KEPT_RESULTS, _KEPT_BYTES = 4096, 32_000_000
_QUEUED_BYTES = 128_000_000
"""Of all holders together. Past it only one who has nothing waiting is accepted."""
_BYTES_A_TASK = 10_000
"""A result that is sent again counts against the rate by its size."""
_NO_SLOT = TaskError("no_slot", "the sender holds no slot here.")

Replies = list[tuple[str, bytes]]


class _Task(NamedTuple):
    id: str
    workload: str
    data: bytes


@dataclass
class _Session:
    """One holder's slot: where it is, how fast it may send, and its tasks that wait."""

    provider: str
    bucket: Bucket
    queue: deque[_Task] = field(default_factory=deque)


class TaskServer:
    """Runs the tasks of those who hold slots: one at a time for each, and in all no more than the slots.

    So a holder whose tasks hang or queue up delays nobody else. A task that comes again is answered from
    memory while that lasts. Any thread may call it, and `reply` is called with no lock held.
    """

    def __init__(self, terms: WorkTerms, pool: Pool, reply: Callable[[str, bytes], None]) -> None:
        self._terms, self._pool, self._reply = terms, pool, reply
        self._lock = threading.Lock()
        self._sessions: dict[Holder, _Session] = {}
        self._slots: dict[str, int] = {}
        self._waiting: dict[Holder, _Session] = {}
        """Those with a queue, in the order of their turns."""
        self._queued_bytes = 0
        self._running: set[Holder] = set()
        self._resting: set[Holder] = set()
        """Those who have cost a worker wait for the next, and leave the others theirs."""
        self._busy_slots: Counter[str] = Counter()
        self._open: set[tuple[Holder, str]] = set()
        self._results: OrderedDict[tuple[Holder, str], bytes] = OrderedDict()
        self._results_bytes = 0
        self._tasks: Counter[tuple[str, Outcome]] = Counter()
        self._bytes: Counter[tuple[str, Outcome]] = Counter()
        pool.on_ready = self._on_worker

    def senders(self) -> list[str]:
        with self._lock:
            return [sender for sender, _ in self._sessions]

    def lease(self, leases: Mapping[str, Lease]) -> None:
        """One who has lost its slot gets the result of the task that runs, and a refusal of the others."""
        replies: Replies = []
        rate_per_s = self._terms.max_rate_per_s
        with self._lock:
            old, self._sessions = self._sessions, {}
            self._slots = {provider: lease.slots for provider, lease in leases.items()}
            for provider, lease in leases.items():
                for holder in lease.holders:
                    session = old.pop(holder, None) or _Session(
                        provider, Bucket(rate_per_s, max(1, rate_per_s))
                    )
                    session.provider, self._sessions[holder] = provider, session
            for holder, session in old.items():
                replies += self._turn_away(holder, session, _NO_SLOT)
            self._pool.want(len(self._sessions))
            self._dispatch()
        self._send(replies)

    def hear(self, sender: str, payload: bytes) -> None:
        if packet := unpack(payload):
            with self._lock:
                reply = self._take((sender, packet[0].get("user", 0)), *packet)
            if reply:
                self._reply(sender, reply)

    def take_counts(self) -> tuple[TaskCount, ...]:
        with self._lock:
            counts = tuple(TaskCount(*key, tasks, self._bytes[key]) for key, tasks in self._tasks.items())
            self._tasks, self._bytes = Counter(), Counter()
        return counts

    def _take(self, holder: Holder, header: Header, data: bytes) -> bytes | None:
        key, session = (holder, header["id"]), self._sessions.get(holder)
        if key in self._open:
            return pack(_heading(*key) | {"state": "working"})
        if header.get("ask"):  # Its result may be on its way, and is not sent again for each question.
            return pack(_heading(*key) | ({"state": "unknown"} if session else _told(_NO_SLOT)))
        if session and (result := self._results.get(key)):
            tasks = min(1 + len(result) / _BYTES_A_TASK, self._terms.max_rate_per_s)
            return result if session.bucket.take(time.monotonic(), tasks) else None
        task = _Task(key[1], self._terms.workload_named(header.get("workload")), data)
        if session is None:
            return self._refuse(holder, "", task, _NO_SLOT)
        if refusal := self._fault_in(session, header, task):
            return self._refuse(holder, session.provider, task, refusal)
        session.queue.append(task)
        self._queued_bytes += len(data)
        self._open.add(key)
        self._waiting[holder] = session
        self._dispatch()
        return None

    def _fault_in(self, session: _Session, header: Header, task: _Task) -> TaskError | None:
        terms = self._terms
        if header.get("v", VERSION) != VERSION:
            return TaskError("version", f"this provider takes tasks of version {VERSION}.")
        if task.workload not in terms.workloads:
            return TaskError("unknown_workload", f"this provider runs only {', '.join(terms.workloads)}.")
        if len(task.data) > terms.max_bytes:
            return too_large(len(task.data), terms.max_bytes)
        if len(session.queue) >= terms.max_queue or (session.queue and self._queued_bytes > _QUEUED_BYTES):
            return TaskError("busy", f"too many tasks are waiting (work.max_queue = {terms.max_queue}).")
        if not session.bucket.take(time.monotonic()):
            return TaskError("busy", f"tasks come too fast (work.max_rate_per_s = {terms.max_rate_per_s:g}).")
        return None

    def _dispatch(self) -> None:
        for holder, session in list(self._waiting.items()):
            provider, task = session.provider, session.queue[0]
            if (
                holder in self._running
                or holder in self._resting
                or self._busy_slots[provider] >= self._slots[provider]
            ):
                continue
            if not self._pool.try_run(
                task.workload, task.data, partial(self._finish, holder, provider, task)
            ):
                return
            self._running.add(holder)
            self._busy_slots[provider] += 1
            self._queued_bytes -= len(session.queue.popleft().data)
            del self._waiting[holder]
            if session.queue:
                self._waiting[holder] = session

    def _finish(self, holder: Holder, provider: str, task: _Task, answer: Answer) -> None:
        header = _heading(holder, task.id) | {"provider": provider, "run_s": round(answer.run_s, 6)}
        reply = pack(header | _told(answer.error) if answer.error else header, answer.data)
        with self._lock:
            self._running.remove(holder)
            if answer.error and answer.error.cause in ("died", "time_limit"):
                self._resting.add(holder)
            self._busy_slots[provider] -= 1
            self._dispatch()
            self._open.remove((holder, task.id))
            self._count(provider, "failed" if answer.error else "done", task)
            self._results[holder, task.id] = reply
            self._results_bytes += len(reply)
            while len(self._results) > _KEPT_RESULTS or self._results_bytes > _KEPT_BYTES:
                self._results_bytes -= len(self._results.popitem(last=False)[1])
        self._reply(holder[0], reply)

    def _on_worker(self, trouble: TaskError | None) -> None:
        replies: Replies = []
        with self._lock:
            self._resting.clear()
            if trouble:
                for holder, session in list(self._waiting.items()):
                    replies += self._turn_away(holder, session, trouble)
            self._dispatch()
        self._send(replies)

    def _turn_away(self, holder: Holder, session: _Session, why: TaskError) -> Replies:
        tasks, session.queue = session.queue, deque()
        self._waiting.pop(holder, None)
        self._queued_bytes -= sum(len(task.data) for task in tasks)
        self._open -= {(holder, task.id) for task in tasks}
        return [(holder[0], self._refuse(holder, session.provider, task, why)) for task in tasks]

    def _refuse(self, holder: Holder, provider: str, task: _Task, why: TaskError) -> bytes:
        self._count(provider, "refused", task)
        return pack(_heading(holder, task.id) | _told(why))

    def _count(self, provider: str, outcome: Outcome, task: _Task) -> None:
        self._tasks[provider, outcome] += 1
        self._bytes[provider, outcome] += len(task.data)

    def _send(self, replies: Replies) -> None:
        for reply in replies:
            self._reply(*reply)


def _heading(holder: Holder, task_id: str) -> Header:
    return {"id": task_id, "user": holder[1]} if holder[1] else {"id": task_id}


def _told(error: TaskError) -> Header:
    return {"error": error.cause, "text": str(error)}
