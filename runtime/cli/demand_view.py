"""A trace as it was read, for `fusion check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...configs.phrases import counted
from ...configs.steps import describe_step
from ...configs.trace import DemandTrace

_NAMED_SERIES = 12
_SHOWN_SERIES = 5
_FIRST_ROWS = 3
_NAME_CHARS = 20


def demand_facts(trace: DemandTrace) -> dict[str, Any]:
    totals = trace.values.sum(axis=0, dtype=np.float64, where=~np.isnan(trace.values))
    return {
        "series": list(trace.names),
        "steps": len(trace.values),
        "step_s": trace.step_s,
        "start": trace.start.isoformat(),
        "totals": totals.tolist(),
    }


def demand_lines(trace: DemandTrace, path: Path | None) -> Iterator[tuple[str, str]]:
    """Generated demand has no names or rows that a user could recognise."""
    steps = len(trace.values)
    size = f"{len(trace.names):,} series of {counted(steps, 'step')}"
    span = f"from {_time(trace, 0)} to {_time(trace, steps - 1)}"
    yield (
        "Demand",
        f"{size} of {describe_step(trace.step_s)} {span}, {f'from {path}' if path else 'generated'}",
    )
    if path:
        more = len(trace.names) - _NAMED_SERIES
        yield "Series", ", ".join(trace.names[:_NAMED_SERIES]) + f" and {more:,} more" * (more > 0)
        for number, row in enumerate(_table(trace)):
            yield "" if number else "As read", row


def _table(trace: DemandTrace) -> Iterator[str]:
    """The first rows, the last one and the totals, of the first series."""
    steps = len(trace.values)
    names = [name if len(name) <= _NAME_CHARS else f"{name[: _NAME_CHARS - 3]}..." for name in trace.names]
    rows = [["time", *names[:_SHOWN_SERIES]]]
    for step in sorted({*range(min(steps, _FIRST_ROWS)), steps - 1}):
        if step > _FIRST_ROWS:
            rows.append(["..."])
        rows.append([_time(trace, step), *map(_number, trace.values[step, :_SHOWN_SERIES])])
    rows.append(["total", *map(_number, demand_facts(trace)["totals"][:_SHOWN_SERIES])])
    widths = [max(len(row[place]) for row in rows if place < len(row)) for place in range(len(rows[0]))]
    for label, *cells in rows:
        yield "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()


def _time(trace: DemandTrace, step: int) -> str:
    whole_minutes = not (trace.step_s % 60 or trace.start.second)
    return trace.time_at(step).isoformat(" ", "minutes" if whole_minutes else "seconds")


def _number(value: float) -> str:
    """Without thousands marks, since how those were read is one of the things to be seen here."""
    if np.isnan(value):
        return "missing"
    return f"{value:.0f}" if 1e6 <= value < 1e15 else f"{value:.7g}"
