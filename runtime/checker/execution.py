"""The tasks that really ran: each one once, where it was assigned, and with the right result."""

from collections import Counter
from collections.abc import Iterator

from .records import RoundRows, Setting


class ExecutionCheck:
    """The conductor has held each result against its own. A latency is the word of the user's host."""

    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        self._scale, self._rows = setting.scenario.work.scale, rows
        self._ran = {(row["timeslot"], row["user"]): row for row in rows.all("executions")}

    def figures(self) -> dict[str, float]:
        done = {key: row["latency_s"] for key, row in self._ran.items() if row["state"] == "done"}
        missed = sum(
            (key := (row["timeslot"], row["user"])) not in done or done[key] > self._scale * row["deadline_s"]
            for row in self._rows.all("users")
            if row["deadline_s"] is not None
        )
        return {"executed": len(done), "missed_deadlines_measured": missed}

    def violations(self) -> Iterator[str]:
        assigned = {(row["timeslot"], row["user"]): row["provider"] for row in self._rows.all("assignments")}
        if len(self._ran) != len(self._rows.all("executions")) or self._ran.keys() != assigned.keys():
            yield "not every task has exactly one result or one error"
        # A loss sets users moving after their tasks have run.
        elif not self._rows.absent and any(
            row["provider"] != assigned[key] for key, row in self._ran.items()
        ):
            yield "a task ran elsewhere than at its user's provider"
        wrong = Counter(row["host"] for row in self._ran.values() if row["state"] == "wrong")
        for host, count in wrong.items():
            yield f"{count:,} results from {host} are not what the workload gives on this machine"
