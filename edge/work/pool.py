"""Worker processes. Whatever a workload does costs one task, and at most one of them."""

import json
import math
import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from ..delivery.work_orders import WorkTerms
from .packets import MAX_TEXT_CHARS, TaskError
from .worker import EXAMPLE, REPLY, REQUEST, RUN

LOAD_S = 120.0
"""How long a worker may take to load its workloads."""
_IDLE_S = 60.0
_GRACE_S = 1.0
_AFTER_FAILURE_S = 10.0
"""When one more worker could not start, perhaps for lack of memory, the others make do for so long."""
_AT_ONCE_BYTES = 32_000
"""This much fits a socket's buffer, so sending it waits for nobody."""
_NOT_LOADED = "a workload ended its process as it was loaded, or took too long to load."


class Answer(NamedTuple):
    """A worker's result and the time that it took, or the error in its place."""

    data: bytes
    run_s: float
    error: TaskError | None = None


OnAnswer = Callable[[Answer], None]


class _Worker:
    """Its own thread starts it, and then waits for its replies."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.line, self.far_end = socket.socketpair()
        self.on_answer: OnAnswer | None = None
        self.kill_at = time.monotonic() + LOAD_S
        self.was_killed = False

    def kill(self) -> None:
        self.was_killed = True
        self.end_processes()
        with suppress(OSError):
            self.line.shutdown(socket.SHUT_RDWR)

    def end_processes(self) -> None:
        """Its own, and any that a workload has started. Until it is waited for, the group's id is its own."""
        if self.process and self.process.returncode is None:
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)


class Pool:
    """It keeps as many workers as are wanted, and ends those that were idle for a minute beyond that.

    Any thread may call it. Callbacks come on the workers' threads, with no lock held. `on_ready` says that
    a new worker is free, or that one could not start, with the error if no other works either.
    """

    def __init__(self, terms: WorkTerms, model: bytes) -> None:
        self.on_ready: Callable[[TaskError | None], None] = lambda error: None
        self._terms, self._model = terms, model
        self._names = [*terms.workloads, "compute"]
        self._lock = threading.Condition()
        self._workers: set[_Worker] = set()
        self._starting: set[_Worker] = set()
        self._idle: dict[_Worker, float] = {}
        self._wanted, self._start_at = 0, 0.0
        self._trouble: TaskError | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._end_idle_and_overdue, daemon=True).start()

    def want(self, count: int) -> None:
        with self._lock:
            self._wanted = min(count, self._terms.max_workers)
            while len(self._workers) < self._wanted and not self._closed.is_set():
                self._start_worker()

    def wait_until_ready(self) -> None:
        """Until no worker is starting. Raises `TaskError` if none works."""
        with self._lock:
            self._lock.wait_for(lambda: not self._starting)
            if self._trouble:
                raise self._trouble

    def try_run(self, workload: str, data: bytes, on_answer: OnAnswer, action: int = RUN) -> bool:
        """False if no worker is free. Another is then started, unless one is starting or there are enough."""
        with self._lock:
            if not self._idle:
                may_start = not self._workers or time.monotonic() >= self._start_at
                has_room = len(self._workers) < self._terms.max_workers
                if may_start and has_room and not (self._starting or self._closed.is_set()):
                    self._start_worker()
                return False
            worker, _ = self._idle.popitem()
            worker.on_answer = on_answer
            worker.kill_at = time.monotonic() + self._terms.time_limit_s + _GRACE_S
        request = REQUEST.pack(action, self._names.index(workload), len(data)) + data
        if len(request) <= _AT_ONCE_BYTES:
            _send(worker, request)
        else:
            threading.Thread(target=_send, args=(worker, request), daemon=True).start()
        return True

    def run(self, workload: str, data: bytes, action: int = RUN) -> Answer:
        """Waits for a worker, and for its answer."""
        answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        while not self.try_run(workload, data, answers.put, action):
            with self._lock:
                self._lock.wait(0.05)
                if self._closed.is_set() or (self._trouble and not self._starting and not self._idle):
                    return Answer(b"", 0, self._trouble or TaskError("closed", "the host has stopped."))
        return answers.get()

    def example(self, workload: str, size_bytes: int, seed: int) -> Answer:
        return self.run(workload, json.dumps([size_bytes, seed]).encode(), EXAMPLE)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for worker in self._workers:
                worker.kill()

    def _start_worker(self) -> None:
        worker = _Worker()
        self._workers.add(worker)
        self._starting.add(worker)
        threading.Thread(target=self._serve_worker, args=(worker,), daemon=True).start()

    def _serve_worker(self, worker: _Worker) -> None:
        trouble = None
        with worker.line, worker.line.makefile("rb") as replies:
            try:
                answer = self._launch(worker, replies)
            except OSError as error:
                answer = Answer(b"", 0, TaskError("failed", f"no worker process can be started: {error}."))
            if answer is None or answer.error:
                trouble = answer.error if answer else TaskError("failed", _NOT_LOADED)
            else:
                self._make_free(worker)
                self.on_ready(None)
                while answer := _read(replies):
                    on_answer = worker.on_answer
                    self._make_free(worker)
                    if on_answer:
                        on_answer(answer)
        death = self._remove(worker, trouble)
        if trouble:
            self.on_ready(self._trouble)
        elif worker.on_answer:
            worker.on_answer(Answer(b"", 0, death))
            with self._lock:
                if not self._closed.is_set() and len(self._workers) < self._terms.max_workers:
                    self._start_worker()

    def _launch(self, worker: _Worker, replies: BinaryIO) -> Answer | None:
        with worker.far_end:
            descriptor = worker.far_end.fileno()
            worker.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", str(descriptor)],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[descriptor],
                start_new_session=True,
            )
        settings = json.dumps([self._names, self._terms.time_limit_s, self._terms.max_bytes]).encode()
        for part in (settings, self._model):
            _send(worker, REQUEST.pack(0, 0, len(part)) + part)
        return _read(replies)

    def _make_free(self, worker: _Worker) -> None:
        with self._lock:
            worker.on_answer, worker.kill_at, self._trouble = None, math.inf, None
            self._starting.discard(worker)
            self._idle[worker] = time.monotonic()
            self._lock.notify_all()

    def _remove(self, worker: _Worker, trouble: TaskError | None) -> TaskError:
        """Returns what to say of the task that it had."""
        with self._lock:
            self._idle.pop(worker, None)
            self._starting.discard(worker)
            self._workers.discard(worker)
            if trouble:
                self._trouble = None if self._workers - self._starting else trouble
                self._start_at = time.monotonic() + _AFTER_FAILURE_S * (self._trouble is None)
            self._lock.notify_all()
        worker.end_processes()
        code = worker.process and worker.process.wait()
        if self._closed.is_set():
            return TaskError("closed", "the host has stopped.")
        if worker.was_killed or code == -signal.SIGALRM:
            return TaskError("time_limit", f"it ran past work.time_limit_s = {self._terms.time_limit_s:g}.")
        return TaskError("died", f"the workload's process ended, with the code {code}.")

    def _end_idle_and_overdue(self) -> None:
        while not self._closed.wait(_GRACE_S):
            with self._lock:
                now, spare = time.monotonic(), len(self._workers) - self._wanted
                long_idle = [worker for worker, since in self._idle.items() if now - since > _IDLE_S]
                overdue = [worker for worker in self._workers if worker.kill_at < now]
                for worker in long_idle[: max(0, spare)] + overdue:
                    self._idle.pop(worker, None)
                    worker.kill()


def _send(worker: _Worker, request: bytes) -> None:
    with suppress(OSError):  # Its thread sees that it has ended.
        worker.line.sendall(request)


def _read(replies: BinaryIO) -> Answer | None:
    with suppress(OSError):
        if len(head := replies.read(REPLY.size)) == REPLY.size:
            worked, run_s, size_bytes = REPLY.unpack(head)
            if len(data := replies.read(size_bytes)) == size_bytes:
                if worked:
                    return Answer(data, run_s)
                return Answer(b"", run_s, TaskError("failed", data.decode(errors="replace")[:MAX_TEXT_CHARS]))
    return None
