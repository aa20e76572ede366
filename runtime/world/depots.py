"""Where vehicles start, when that is not a drawn place for each."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ...configs.scenario import Scenario
from .entities import Es, Floats, Vehicle, positions

_FAR_M = 5_000


def at_depots(
    scenario: Scenario, vehicles: Sequence[Vehicle], servers: Sequence[Es], given_m: Floats | None
) -> tuple[list[Vehicle], list[str]]:
    """The vehicles, dealt out in turn to the depots of a file or to the first few's own, and any notes."""
    depots = [(own.x_m, own.y_m, own.depot_es) for own in vehicles[: scenario.vehicles.depots]]
    notes: list[str] = []
    if given_m is not None and scenario.data.depots:
        from scipy.spatial import KDTree

        away_m, rows = KDTree(positions(servers)).query(given_m)
        depots = [(x_m, y_m, None) for x_m, y_m in given_m.tolist()]
        if scenario.data.travel_times:
            depots = [(servers[row].x_m, servers[row].y_m, servers[row].id) for row in rows]
            notes.append(f"The table of times knows only sites, so depots moved up to {away_m.max():,.0f} m.")
        elif (far := np.count_nonzero(away_m > _FAR_M)) > 0:
            notes.append(
                f"Over {_FAR_M // 1000} km from every site: {far:,} of the {len(depots):,} depots, "
                f"the furthest by {away_m.max() / 1000:,.1f} km."
            )
        notes = [f"{scenario.data.depots.name}: {note}" for note in notes]
    wanted = (scenario.vehicles.depots or 0) if given_m is None else len(given_m)
    if wanted > len(vehicles):
        notes.append(f"There are more depots ({wanted:,}) than vehicles, so the last ones stay empty.")
    dealt = zip(vehicles, cycle(depots), strict=False)
    return [own._replace(x_m=x_m, y_m=y_m, depot_es=es) for own, (x_m, y_m, es) in dealt], notes
