"""Carries out the conductor's work orders, with a link and worker processes of its own."""

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from statistics import median

from ...configs.errors import RunError
from ..delivery.frames import CONDUCTOR
from ..delivery.work_orders import WorkDone, WorkOrder, WorkTerms
from ..mqtt.broker_address import BrokerAddress
from ..mqtt.gate import Gate
from ..mqtt.link import Link
from ..mqtt.stream import CONNECT_S
from .jobs import Jobs
from .packets import MAX_TEXT_CHARS, Kind, WorkTopic, sender_of
from .pool import Pool
from .task_server import TaskServer
from .workloads import Compute

_BYTES_PER_S = 250e6
"""The most that is taken from one sender."""
_SPARE_PUBLISHES_PER_S = 100
_TRIAL_S, _TRIALS = 0.05, 7


class HostWork:
    """It goes on serving by the last leases until an order changes them, with or without a conductor."""

    def __init__(self, broker: BrokerAddress, host: str, wake: Callable[[], None]) -> None:
        self._broker, self._host, self._wake = broker, host, wake
        self._orders = ThreadPoolExecutor(1)
        self._executor: _Executor | None = None

    def start(self, order: WorkOrder) -> Future[WorkDone]:
        future = self._orders.submit(self._carry_out, order)
        future.add_done_callback(lambda _: self._wake())
        return future

    def stop(self) -> None:
        self._close_executor()
        self._orders.submit(self._close_executor)  # An order that is under way may yet make one.

    def _close_executor(self) -> None:
        if executor := self._executor:
            self._executor = None
            executor.close()

    def _carry_out(self, order: WorkOrder) -> WorkDone:
        try:
            if order.terms and not self._take_terms(order.terms, order.model):
                return WorkDone(lacks_model=True)
            if (executor := self._executor) is None:
                raise RunError("it has not been told what to run.")
            if order.leases is not None:
                executor.server.lease(order.leases)
            if order.warm_up:
                executor.pool.wait_until_ready()
            return WorkDone(
                machine=_machine() if order.terms else "",
                speed_hz=_speed_hz(executor.pool, executor.terms) if order.measure else None,
                results=executor.jobs.run(order.jobs, order.at_once),
                counts=executor.server.take_counts(),
            )
        except Exception as error:  # The conductor decides what follows.
            cause = str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
            return WorkDone(error=cause[:MAX_TEXT_CHARS])

    def _take_terms(self, terms: WorkTerms, model: bytes | None) -> bool:
        """False if it lacks the model."""
        old = self._executor
        if not (old and old.terms == terms):
            model = model or (old.model if old and terms.model_sha256 else b"")
            if terms.model_sha256 and sha256(model).hexdigest() != terms.model_sha256:
                return False
            self._close_executor()
            self._executor = old = _Executor(self._broker, self._host, terms, model)
        old.require_working()
        return True


class _Executor:
    """The workers, the link, and both ends of tasks, under one set of terms."""

    def __init__(self, broker: BrokerAddress, host: str, terms: WorkTerms, model: bytes) -> None:
        self.terms, self.model, self.pool, self._host = terms, model, Pool(terms, model), host
        self.server = TaskServer(terms, self.pool, self._publisher("result"))
        self.jobs = Jobs(terms, self.pool, self._publisher("task"))
        self._tasks_at = str(WorkTopic(terms.service, "task", "", "")).rstrip("/")
        topics = (str(WorkTopic(terms.service, kind, "+", host)) for kind in ("task", "result"))
        self._link = Link(broker, f"{host}-work-{token_hex(8)}", *topics)
        self._link.on_message = self._hear
        rate_per_s = 2 * terms.max_rate_per_s + _SPARE_PUBLISHES_PER_S
        self._link.gate = Gate(rate_per_s, _BYTES_PER_S, CONDUCTOR.__eq__, self.server.senders)
        self._link.start()

    def require_working(self) -> None:
        self.pool.want(max(1, len(self.server.senders())))
        self.pool.wait_until_ready()
        give_up_at = time.monotonic() + CONNECT_S
        while not self._link.is_up:
            if time.monotonic() > give_up_at:
                raise RunError(f"its link for tasks is down: {self._link.trouble}")
            time.sleep(0.01)

    def close(self) -> None:
        self.jobs.stopped = True
        self.server.lease({})
        self.pool.close()
        threading.Thread(target=self._link.close, daemon=True).start()

    def _publisher(self, kind: Kind) -> Callable[[str, bytes], None]:
        start = str(WorkTopic(self.terms.service, kind, self._host, ""))
        return lambda to, payload: self._link.publish(start + to, payload)

    def _hear(self, topic: str, payload: bytes) -> None:
        (self.server if topic.startswith(self._tasks_at) else self.jobs).hear(sender_of(topic), payload)


def _speed_hz(pool: Pool, terms: WorkTerms) -> float:
    """Of one core, in cycles of the workload `compute`."""

    def trial(cycles: int) -> float:
        answer = pool.run("compute", Compute.task(cycles))
        if answer.error:
            raise answer.error
        return cycles / answer.run_s

    cycles = round(trial(2_000_000) * min(_TRIAL_S, terms.time_limit_s / 4))
    return median(trial(cycles) for _ in range(_TRIALS))


def _machine() -> str:
    """Containers on one machine share its kernel's boot, and its processors."""
    name = socket.gethostname()
    with suppress(OSError):
        name = Path("/proc/sys/kernel/random/boot_id").read_text()
    return sha256(name.encode()).hexdigest()[:12]
