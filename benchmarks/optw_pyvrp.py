"""PyVRP as a prize-collecting baseline on OPTW instances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyvrp
from optw import Instance
from pyvrp.search import NeighbourhoodParams, PerturbationParams


@dataclass(frozen=True)
class Settings:
    """PyVRP's own defaults suit runs of minutes in which every client must be served."""

    # The mean prize over the mean cost of a short leg. A little weight on distance keeps routes tight.
    prize_weight: float = 10.0
    # The highest penalty for lateness, in mean prizes for a delay of one such leg and its service.
    lateness_weight: float = 20.0
    penalty_period: int = 20
    target_feasible: float = 0.25
    history_length: int = 30
    restart_after: int = 150_000
    neighbours: int = 50
    perturbations: int = 25


def build(instance: Instance, settings: Settings) -> Callable[[Callable[[], bool], int], list[int]]:
    """A function of a stopping rule and a seed that gives PyVRP's best route. Building is not timed."""
    problem = instance.problem
    if problem.reward[1:].max(initial=0) <= 0:
        return lambda out_of_time, seed: []
    travel = problem.travel_s.astype(np.int64)
    leg = max(float(np.sort(travel, axis=1)[:, 1:6].mean()), 1.0)
    mean_prize = settings.prize_weight * leg
    prizes = np.maximum(problem.reward, 0)
    prizes = np.rint(prizes * mean_prize / prizes[1:].mean()).astype(np.int64)
    clients = [
        pyvrp.Client(
            location=place,
            service_duration=int(problem.service_s[place]),
            tw_early=int(problem.opens_s[place]),
            tw_late=int(problem.closes_s[place]),
            prize=int(prizes[place]),
            required=False,
        )
        for place in range(1, len(travel))
    ]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in instance.points],
        clients=clients,
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType(tw_late=int(problem.closes_s[0]))],
        distance_matrices=[travel],
        duration_matrices=[travel],
    )
    max_penalty = settings.lateness_weight * mean_prize / (leg + problem.service_s[1:].mean())
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(settings.restart_after, settings.history_length),
        penalty=pyvrp.PenaltyParams(
            solutions_between_updates=settings.penalty_period,
            target_feasible=settings.target_feasible,
            min_penalty=max_penalty / 1000,
            max_penalty=max_penalty,
        ),
        neighbourhood=NeighbourhoodParams(num_neighbours=settings.neighbours),
        perturbation=PerturbationParams(max_perturbations=settings.perturbations),
    )

    def solve(out_of_time: Callable[[], bool], seed: int) -> list[int]:
        # The empty route is feasible, so PyVRP always has something to return.
        start = pyvrp.Solution(data, [])
        result = pyvrp.solve(
            data, lambda _: out_of_time(), seed, collect_stats=False, params=params, initial_solution=start
        )
        return [stop.idx + 1 for route in result.best.routes() for stop in route if stop.is_client()]

    return solve
