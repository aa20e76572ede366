"""Finds out which of our Ray workers were killed. Ray tells a driver nothing of an actor that it restarts."""

from typing import Any

_TOO_MANY = 3


class WorkerKills:
    """Covers this job's workers that die after it is made. Over `ray://` the records are out of reach."""

    def __init__(self, ray: Any) -> None:
        self._ray = ray
        self._earlier = {worker.worker_address.worker_id for worker in self._dead()}

    def for_memory(self) -> str | None:
        """Says so if Ray itself has killed any."""
        if where := self._addresses("NODE_OUT_OF_MEMORY"):
            return f"memory ran short on {where[0]}, and Ray killed {len(where)} of its workers"
        return None

    def again_and_again(self) -> str | None:
        """Says so if many have died unannounced, which is how the kernel's killing looks to Ray."""
        if len(where := self._addresses("SYSTEM_ERROR")) >= _TOO_MANY:
            return f"workers keep dying on {where[-1]}, most likely for lack of memory"
        return None

    def _addresses(self, exit_type: str) -> list[str]:
        wanted = self._ray.core.generated.common_pb2.WorkerExitType.Value(exit_type)
        return [
            worker.worker_address.ip_address
            for worker in self._dead()
            if worker.exit_type == wanted and worker.worker_address.worker_id not in self._earlier
        ]

    def _dead(self) -> list[Any]:
        driver = self._ray._private.worker.global_worker
        if not driver.connected:
            return []
        table = self._ray._private.state.state._connect_and_get_accessor().get_worker_table()
        workers = map(self._ray.core.generated.gcs_pb2.WorkerTableData.FromString, table)
        job_id = driver.current_job_id.binary()
        return [worker for worker in workers if not worker.is_alive and worker.job_id == job_id]
