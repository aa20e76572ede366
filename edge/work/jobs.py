"""Under `fusion run --execute`, a host makes up its users' tasks, sends them off and times them."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

from ..delivery.work_orders import Job, JobResult, WorkTerms
from .fingerprints import fingerprint
from .packets import MAX_TEXT_CHARS, TaskError, unpack
from .pool import Answer, Pool
from .task_sender import TICK_S, Actions, Result, Task, TaskSender, perform
from .workloads import Compute

_PATIENCE_S = 10.0
"""For the network, beyond what the tasks themselves may take."""
_Ends = dict[Job, tuple[Result | TaskError, float]]
"""How each job ended, and after how many seconds."""


def input_of(job: Job, workload: str, pool: Pool) -> Answer:
    """The same on every machine."""
    if workload == "compute":
        return Answer(Compute.task(job.cycles, job.size_bytes, job.seed), 0)
    return pool.example(workload, job.size_bytes, job.seed)


class Jobs:
    """Tasks for providers go all at once. Local ones run one after another, each as on its own device."""

    def __init__(self, terms: WorkTerms, pool: Pool, send: Callable[[str, bytes], None]) -> None:
        self._terms, self._pool, self._send = terms, pool, send
        self._workload = terms.workloads[0]
        self._lock, self._changed = threading.Lock(), threading.Event()
        self._senders: dict[int, TaskSender] = {}
        self.stopped = False

    def hear(self, host: str, payload: bytes) -> None:
        packet = unpack(payload)
        if packet and (sender := self._senders.get(packet[0].get("user", 0))) is not None:
            self._act(lambda now: sender.hear(host, *packet, now))

    def run(self, jobs: Sequence[Job], at_once: int) -> tuple[JobResult, ...]:
        inputs = {job: input_of(job, self._workload, self._pool) for job in jobs}
        ends: _Ends = {job: (own.error, 0.0) for job, own in inputs.items() if own.error}
        patience_s = -(-at_once // self._terms.max_workers) * self._terms.time_limit_s + _PATIENCE_S
        remote = {job: own.data for job, own in inputs.items() if job.host and not own.error}
        self._offload(remote, ends, patience_s)
        for job in (job for job in jobs if job not in ends):
            self._pool.want(1)
            self._pool.wait_until_ready()
            began = time.perf_counter()
            answer = self._pool.run(self._workload, inputs[job].data)
            ends[job] = answer.error or Result(answer.data, "", answer.run_s), time.perf_counter() - began
        return tuple(self._result(job, len(inputs[job].data), *ends[job]) for job in jobs)

    def _offload(self, inputs: dict[Job, bytes], ends: _Ends, patience_s: float) -> None:
        def finish(job: Job, began: float, outcome: Result | TaskError) -> None:
            ends[job] = outcome, time.perf_counter() - began
            self._changed.set()

        self._senders = {job.user: TaskSender(self._send, job.user) for job in inputs}
        give_up_at = time.monotonic() + patience_s
        for job, data in inputs.items():
            sender = self._senders[job.user]
            self._act(partial(sender.route, job.host))
            task = Task(data, None, give_up_at, partial(finish, job, time.perf_counter()))
            self._act(partial(sender.submit, task))
        while not all(job in ends for job in inputs):
            self._changed.wait(TICK_S)
            self._changed.clear()
            for sender in self._senders.values():
                self._act(partial(_close, sender) if self.stopped else sender.tick)

    def _act(self, call: Callable[[float], Actions]) -> None:
        with self._lock:
            actions = call(time.monotonic())
        perform(actions)

    def _result(self, job: Job, size_bytes: int, outcome: Result | TaskError, took_s: float) -> JobResult:
        result = JobResult(user=job.user, latency_s=took_s, size_bytes=size_bytes)
        if isinstance(outcome, TaskError):
            return result.model_copy(update={"error": str(outcome)[:MAX_TEXT_CHARS]})
        told = fingerprint(self._workload, outcome.data)
        return result.model_copy(update={"run_s": outcome.run_s, "fingerprint": told})


def _close(sender: TaskSender, now: float) -> Actions:
    return sender.close()
