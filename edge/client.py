"""An application's way into `fusion serve`."""

import logging
import re
import secrets
import ssl
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError

from ..configs.errors import InputError
from .delivery.codec import encode
from .delivery.frames import CONDUCTOR
from .mqtt.gate import Gate
from .mqtt.link import Link
from .work.live_messages import HELLO_EVERY_S, Hello, Slot
from .work.local_tasks import LocalTask, LocalTasks
from .work.login import read_login
from .work.packets import LIVE, TaskError, WorkTopic, sender_of, too_large, unpack
from .work.task_sender import TICK_S, Actions, Result, Task, TaskSender, perform
from .work.workloads import NPY_MAGIC, from_npy, to_npy

MAX_OPEN_TASKS = 10_000
_ANSWER_S = 10.0
_WORKLOAD = re.compile(r"[\w.:]{1,200}")
_PUBLISHES_PER_S, _BYTES_PER_S = 1000, 10e6
"""From any host but its provider's."""
_log = logging.getLogger("fusion_edge")


class TaskFuture(Future[Any]):
    """What `Client.submit` returns."""

    provider: str | None = None
    """Once it has a result: where that was computed, or None for here."""


class Client:
    """Joins a cell, and keeps a slot at whichever provider the service gives it. Any thread may use it.

    Without a slot, or while its provider is silent, tasks go to the function `local` if there is one.
    """

    def __init__(
        self,
        login: str | Path,
        cell: str = "es-1",
        *,
        user_class: Literal["human", "machine"] = "machine",
        deadline_s: float = 1.0,
        local: Callable[[Any], Any] | None = None,
    ) -> None:
        self._hello = _checked_hello(cell=cell, user_class=user_class, deadline_s=deadline_s)
        own = read_login(Path(login))
        name = own.name or f"client-{secrets.token_hex(4)}"
        self._local, self._local_tasks = local, LocalTasks()
        self._hello_topic = str(WorkTopic(LIVE, "hello", name, CONDUCTOR))
        self._slot_topic = str(WorkTopic(LIVE, "slot", CONDUCTOR, name))
        self._slot: Slot | None = None
        self._answer: Slot | None = None
        """The latest, even if it was a refusal."""
        self._lock, self._closed = threading.Condition(), threading.Event()
        self._open: set[TaskFuture] = set()
        try:
            results = str(WorkTopic(LIVE, "result", "+", name))
            link = self._link = Link(own.broker, f"{name}-{secrets.token_hex(8)}", self._slot_topic, results)
        except (ssl.SSLError, TypeError, ValueError):
            raise InputError(f"the certificate in {login} is damaged. Deploy again.") from None
        tasks_to = str(WorkTopic(LIVE, "task", name, ""))
        self._sender = TaskSender(lambda host, payload: link.publish(tasks_to + host, payload))
        link.on_message, link.on_change = self._hear, self._on_link
        link.will = lambda: (self._hello_topic, encode(Hello(state="lost")))
        link.retains_will = False
        link.gate = Gate(
            _PUBLISHES_PER_S,
            _BYTES_PER_S,
            lambda sender: sender in self._trusted_senders(),
            self._trusted_senders,
        )
        link.start()
        threading.Thread(target=self._keep_going, daemon=True).start()
        try:
            if local is None:
                link.require_up()
            self._wait_for_answer()
        except BaseException:
            self.close()
            raise

    @property
    def provider(self) -> str | None:
        """The ES or UAV at which it has its slot, or None."""
        return self._slot.provider if self._slot else None

    def submit(self, data: Any, *, workload: str | None = None, timeout_s: float = 60.0) -> TaskFuture:
        """Bytes give bytes, and a NumPy array gives an array. The future has a result or a `TaskError`."""
        is_array = not isinstance(data, bytes | bytearray | memoryview)
        if is_array and not hasattr(data, "__array__"):
            raise TypeError(f"a task is bytes or a NumPy array, not {type(data).__name__}")
        if not (workload is None or (isinstance(workload, str) and _WORKLOAD.fullmatch(workload))):
            raise InputError(f"workload = {workload!r} is not the name of one, such as onnx or module:Class.")
        if not (isinstance(timeout_s, int | float) and timeout_s > 0):
            raise InputError(f"timeout_s = {timeout_s!r} should be a number above 0.")
        payload, future, slot = to_npy(data) if is_array else bytes(data), TaskFuture(), self._slot
        future.set_running_or_notify_cancel()
        now, finish = time.monotonic(), partial(self._finish, future, is_array)
        task = Task(payload, workload, now + timeout_s, finish)
        if local := self._local:
            here = LocalTask(
                lambda: local(from_npy(payload) if is_array else payload),
                task.give_up_at,
                partial(self._end, future),
            )
            task.run_locally = partial(self._local_tasks.add, here)
        with self._lock:
            if self._closed.is_set():
                actions: Actions = [partial(finish, TaskError("closed", "the client is closed."))]
            elif len(self._open) >= MAX_OPEN_TASKS:
                actions = [partial(finish, TaskError("busy", f"{MAX_OPEN_TASKS:,} tasks are open already."))]
            elif slot and len(payload) > slot.max_bytes:
                actions = [partial(finish, too_large(len(payload), slot.max_bytes))]
            elif slot is None and not self._local:
                actions = [
                    partial(finish, TaskError("no_slot", "the service has not answered. Is it running?"))
                ]
            else:
                self._open.add(future)
                actions = self._sender.submit(task, now)
        perform(actions)
        return future

    def move_to(self, cell: str) -> None:
        """Join another cell. Its tasks go on at the old provider until the service has answered."""
        old, self._hello = self._hello, _checked_hello(**self._hello.model_dump() | {"cell": cell})
        self._answer = None
        self._say_hello()
        try:
            self._wait_for_answer()
        except InputError:
            self._hello = old
            raise

    def close(self) -> None:
        """Give the slot up. Tasks that are still open end in an error."""
        with self._lock:
            self._closed.set()
            actions = self._sender.close()
        perform(actions)
        self._link.publish(self._hello_topic, encode(Hello(state="gone")))
        self._link.close()
        self._local_tasks.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Unless the block ended in an error, it waits for the open tasks."""
        try:
            with self._lock:
                self._lock.wait_for(lambda: kind is not None or not self._open)
        finally:
            self.close()

    def _wait_for_answer(self) -> None:
        def answered() -> bool:
            return bool(self._answer and self._answer.cell == self._hello.cell)

        with self._lock:
            self._lock.wait_for(lambda: answered() or self._link.trouble, _ANSWER_S)
            if not answered():
                _log.warning(
                    "the service has not answered, and the client goes on asking: %s",
                    self._link.trouble or "is it running?",
                )
            elif self._answer and self._answer.error:
                raise InputError(self._answer.error)

    def _trusted_senders(self) -> tuple[str, str]:
        return CONDUCTOR, (self._slot and self._slot.host) or CONDUCTOR

    def _hear(self, topic: str, payload: bytes) -> None:
        actions, now = Actions(), time.monotonic()
        with self._lock:
            if topic != self._slot_topic:
                if packet := unpack(payload):
                    actions = self._sender.hear(sender_of(topic), *packet, now)
            elif slot := _read_slot(payload):
                if slot.error and self._answer and self._answer != slot:
                    _log.warning("the service turned the client away: %s", slot.error)
                self._answer = slot
                # A move that is refused leaves the slot in the old cell as it is.
                if not (slot.error and self._slot and self._slot.cell != slot.cell):
                    self._slot, actions = slot, self._sender.route(slot.host, now, slot.max_queue)
                self._lock.notify_all()
        perform(actions)

    def _on_link(self, trouble: str | None) -> None:
        self._say_hello()
        with self._lock:
            self._lock.notify_all()

    def _say_hello(self) -> None:
        if not self._closed.is_set():
            self._link.publish(self._hello_topic, encode(self._hello))

    def _keep_going(self) -> None:
        hello_at = time.monotonic() + HELLO_EVERY_S
        while not self._closed.wait(TICK_S):
            now = time.monotonic()
            with self._lock:
                actions = self._sender.tick(now)
            perform(actions)
            self._local_tasks.expire(now)
            if now >= hello_at:
                hello_at = now + HELLO_EVERY_S
                self._say_hello()

    def _finish(self, future: TaskFuture, is_array: bool, outcome: Result | TaskError) -> None:
        if isinstance(outcome, TaskError):
            return self._end(future, None, outcome)
        future.provider, data = outcome.provider, outcome.data
        try:
            result = from_npy(data) if is_array and data.startswith(NPY_MAGIC) else data
        except Exception as error:  # NumPy raises many kinds on a damaged file.
            return self._end(
                future, None, TaskError("failed", f"{outcome.provider} sent a damaged array: {error}")
            )
        return self._end(future, result, None)

    def _end(self, future: TaskFuture, result: Any, error: TaskError | None) -> None:
        try:
            future.set_exception(error) if error else future.set_result(result)
        except SystemExit:  # A future logs all else that its callbacks raise.
            _log.exception("a task's callback cannot end the program from the client's thread")
        finally:
            with self._lock:
                self._open.discard(future)
                self._lock.notify_all()


def _checked_hello(**fields: Any) -> Hello:
    try:
        return Hello(**fields)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]} = {first['input']!r} cannot be used. {first['msg']}.") from None


def _read_slot(payload: bytes) -> Slot | None:
    try:
        return Slot.model_validate_json(payload)
    except ValidationError:
        return None
