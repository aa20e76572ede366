"""Runs a client's tasks where it is, one at a time."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from .packets import TaskError


class LocalTask(NamedTuple):
    """`finish` gets what `compute` returns, or else the error."""

    compute: Callable[[], Any]
    give_up_at: float
    finish: Callable[[Any, TaskError | None], None]


class LocalTasks:
    """Each task is finished once. One that runs cannot be stopped, but is given up like one that waits."""

    def __init__(self) -> None:
        self._lock = threading.Condition()
        self._open: deque[LocalTask] = deque()
        """The first one may be running."""
        self._closed = False
        threading.Thread(target=self._work, daemon=True).start()

    def add(self, task: LocalTask) -> None:
        with self._lock:
            self._open.append(task)
            self._lock.notify()
        if self._closed:
            self.close()

    def expire(self, now: float) -> None:
        self._fail(lambda task: task.give_up_at <= now, "timeout", "the task had no local result in time.")

    def close(self) -> None:
        self._closed = True
        self._fail(lambda task: True, "closed", "the client was closed first.")

    def _fail(self, chosen: Callable[[LocalTask], bool], cause: str, text: str) -> None:
        with self._lock:
            if failed := list(filter(chosen, self._open)):
                self._open = deque(task for task in self._open if not chosen(task))
            self._lock.notify()
        for task in failed:
            task.finish(None, TaskError(cause, text))

    def _work(self) -> None:
        while True:
            with self._lock:
                self._lock.wait_for(lambda: self._open or self._closed)
                if self._closed:
                    return
                task = self._open[0]
            result, failure = None, None
            try:
                result = task.compute()
            except BaseException as error:
                failure = TaskError("failed", f"locally: {type(error).__name__}: {error}")
                failure.__cause__ = error
            with self._lock:
                if not (self._open and self._open[0] is task):
                    continue
                self._open.popleft()
            task.finish(result, failure)
