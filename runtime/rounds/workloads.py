"""What a scenario's providers are to run, and how its hosts are told."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from hashlib import sha256

from ...actors.plugins import search_in
from ...configs.errors import InputError
from ...configs.files import open_input
from ...configs.limits import MAX_TASK_MODEL_BYTES
from ...configs.scenario import Scenario
from ...edge.delivery.work_orders import Fingerprint, Job, WorkDone, WorkOrder, WorkTerms
from ...edge.work.fingerprints import fingerprint
from ...edge.work.jobs import input_of
from ...edge.work.packets import TaskError
from ...edge.work.pool import Pool
from ...edge.work.workloads import INFERENCE, Compute
from ..world.plugins import plugin_folders
from .conductor import Conductor


class Workloads:
    """Make it before any host is started, since those inherit where plug-ins are looked for."""

    def __init__(self, scenario: Scenario, service: str) -> None:
        work, path, self._model = scenario.work, scenario.data.task_model, b""
        if INFERENCE in scenario.workloads:
            if path is None:
                raise InputError("the workload onnx needs a model. Give one with --task-model.")
            with open_input(path, MAX_TASK_MODEL_BYTES) as file:
                self._model = file.read()
        search_in(plugin_folders(scenario))
        self.terms = WorkTerms(
            service=service,
            workloads=scenario.workloads,
            model_sha256=sha256(self._model).hexdigest() if self._model else None,
            **work.model_dump(
                include={"time_limit_s", "max_bytes", "max_queue", "max_rate_per_s", "max_workers"}
            ),
        )
        self._path = path
        self._pool: Pool | None = None

    @property
    def model_bytes(self) -> int:
        return len(self._model)

    def try_out(self, names: Collection[str]) -> None:
        """Load these on this machine, so that a bad one is refused before anything starts."""
        self._pool = Pool(self.terms.model_copy(update={"workloads": tuple(names)}), self._model)
        self._pool.want(1)
        try:
            self._pool.wait_until_ready()
        except TaskError as error:
            raise InputError(
                f"{self._path}: {error}" if "workload onnx" in str(error) else str(error)
            ) from None

    def tell(self, conductor: Conductor, hosts: Collection[str]) -> dict[str, WorkDone]:
        """The model goes only to those that lack it."""
        answers = conductor.order(dict.fromkeys(hosts, WorkOrder(terms=self.terms)))
        lacking = [host for host, answer in answers.items() if answer.lacks_model]
        return answers | conductor.order(
            dict.fromkeys(lacking, WorkOrder(terms=self.terms, model=self._model))
        )

    def true_result(self, job: Job) -> Fingerprint | TaskError:
        """Worked out on this machine."""
        workload, pool = self.terms.workloads[0], self._pool
        assert pool
        given = input_of(job, workload, pool)
        if workload == "compute":
            return fingerprint(workload, Compute().expected(given.data))
        answer = given if given.error else pool.run(workload, given.data)
        return answer.error or fingerprint(workload, answer.data)

    def close(self) -> None:
        if self._pool:
            self._pool.close()


@contextmanager
def workloads_to_execute(scenario: Scenario, run_id: str) -> Iterator[Workloads]:
    work, kinds = scenario.work, (scenario.humans, scenario.machines)
    largest_bytes = work.scale * max(kind.data_mbit[1] for kind in kinds if kind.count) * 1e6 / 8
    if scenario.workloads[0] != INFERENCE and largest_bytes > work.max_bytes:
        raise InputError(
            f"at work.scale = {work.scale:g} a task has up to {largest_bytes:,.0f} bytes, and work.max_bytes "
            f"is {work.max_bytes:,}. Lower the one, or raise the other."
        )
    with closing(Workloads(scenario, run_id)) as workloads:
        workloads.try_out(scenario.workloads)
        yield workloads
