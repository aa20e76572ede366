"""Read the orienteering problem with time windows (OPTW) in Righini and Salani's format."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from fusion_edge.actors.routing.problem import RoutingProblem
from fusion_edge.configs.errors import InputError


@dataclass(frozen=True)
class Instance:
    """One file. Times are whole ticks, so that arriving just as a window closes is not left to rounding."""

    path: Path
    ids: list[int]
    points: np.ndarray
    ticks: int  # to one unit of the file's time
    problem: RoutingProblem

    def score(self, route: list[int]) -> float:
        """The route's score, after driving it."""
        problem, here, now = self.problem, 0, 0.0
        if len(set(route)) < len(route) or 0 in route:
            raise ValueError(f"{self.path}: route {route} repeats a place")
        for place in [*route, 0] if route else []:
            now = max(now + problem.travel_s[here, place], problem.opens_s[place])
            if now > problem.closes_s[place]:
                raise ValueError(f"{self.path}: route {route} is late at place {self.ids[place]}")
            now, here = now + problem.service_s[place], place
        return float(problem.reward[route].sum())


def read_instance(path: Path, decimals: int | None = None) -> Instance:
    """Distances are rounded down to `decimals`: by default two for Cordeau's `pr*` files, else one."""
    rows = _read_rows(path)
    ids, x, y, service, score, opens, closes = rows.T
    if decimals is None:
        decimals = 2 if path.name.lower().startswith("pr") else 1
    ticks = 10**decimals
    # Rounding first keeps a distance of exactly 0.3, computed as 0.29999..., from losing a tick.
    travel = np.floor(np.round(np.hypot(x[:, None] - x, y[:, None] - y) * ticks, 9))
    problem = RoutingProblem(
        travel_s=travel,
        travel_cost=np.zeros_like(travel),
        opens_s=np.round(opens * ticks, 6),
        closes_s=np.round(closes * ticks, 6),
        service_s=np.round(service * ticks, 6),
        reward=score,
        load=np.zeros(len(rows), np.int64),
        capacity=0,
        return_to_depot=True,
    )
    return Instance(path, [int(place) for place in ids], rows[:, 1:3], ticks, problem)


def _read_rows(path: Path) -> np.ndarray:
    try:
        lines = path.read_text(encoding="utf-8").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    rows = []
    for number, line in enumerate(lines[2:], start=3):
        if not line.strip():
            continue
        try:
            fields = [float(field) for field in line.split()]
        except ValueError:
            fields = []
        if len(fields) < 7 or not all(map(math.isfinite, fields)):
            raise InputError(f"{path}, line {number}: expected numbers `id x y service score ... open close`")
        if fields[3] < 0 or not 0 <= fields[-2] <= fields[-1]:
            raise InputError(f"{path}, line {number}: expected service >= 0 and 0 <= open <= close")
        rows.append(fields[:5] + fields[-2:])
    if not rows or rows[0][0] != 0:
        raise InputError(f"{path}: expected two header lines, then place 0")
    return np.array(rows)
