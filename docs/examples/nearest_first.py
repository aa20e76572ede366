"""A router of one's own: always drive to the nearest stop that is still feasible and pays for the drive.

fusion compare fig2a --methods fusion,fusion+nearest_first:NearestFirst
"""

from fusion_edge.actors import RoutingProblem


class NearestFirst:
    def plan(self, problem: RoutingProblem, seed: int) -> list[int]:
        route: list[int] = []
        here, now_s, room = 0, 0.0, problem.capacity
        while True:
            feasible = [
                stop
                for stop in range(1, len(problem.reward))
                if stop not in route
                and problem.load[stop] <= room
                and now_s + problem.travel_s[here, stop] <= problem.closes_s[stop]
                and problem.reward[stop] > problem.travel_cost[here, stop]
            ]
            if not feasible:
                return route
            travel_s, stop = min((problem.travel_s[here, stop], stop) for stop in feasible)
            now_s = max(now_s + travel_s, problem.opens_s[stop]) + problem.service_s[stop]
            here, room = stop, room - problem.load[stop]
            route.append(stop)
