"""The part of a road map on which vehicles can drive from any site to any other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...configs.errors import InputError
from ...configs.phrases import quoted
from ...configs.scenario import Data
from .entities import Es, Floats, positions
from .nearest_road import nearest_road

if TYPE_CHECKING:
    from ...configs.readers.roads import RoadNetwork

_MARGIN_M = 2_000
_NAMED_SITES = 5
_JOINING = "Roads join only where they share a point, and a one-way road needs a way back."


def drivable_part(
    network: "RoadNetwork", servers: Sequence[Es], data: Data, generated: bool
) -> "RoadNetwork":
    """The longest part around the sites in which every point leads to every other. Its notes are its own."""
    sites_m, reach_m, path = positions(servers), data.road_reach_m, data.roads
    # There must be room for detours, but the rest of a large map would only slow every search.
    margin_m = max(_MARGIN_M, reach_m) + np.ptp(sites_m, axis=0).max() / 2
    tips_m = network.xy_m[network.ends]
    beyond = (tips_m.max(axis=1) < sites_m.min(axis=0) - margin_m) | (
        tips_m.min(axis=1) > sites_m.max(axis=0) + margin_m
    )
    around = _only(network, ~beyond.any(axis=1))
    if not len(around.ends) or (any_road_m := _away_m(around, sites_m)).min() > reach_m:
        raise InputError(
            f"{path}: the roads miss the sites. The nearest is {_distance(_away_m(network, sites_m).min())} "
            f"from any site, and data.road_reach_m allows {_distance(reach_m)}. Is it a map of another "
            "place, or in another coordinate system?"
        )
    lengths_m = np.linalg.norm(np.diff(around.xy_m[around.ends], axis=1)[:, 0], axis=1)
    joined = _largest_part(around, lengths_m)
    if not joined.any():
        raise InputError(f"{path}: no road leads back to where it began. {_JOINING}")
    notes = []
    if beyond.any():
        notes.append(f"Left out the roads that are over {_distance(margin_m)} beyond the sites.")
    if not joined.all():
        cut_off_m, all_m = lengths_m[~joined].sum(), lengths_m.sum()
        notes.append(
            f"Left out {_distance(cut_off_m)} of {_distance(all_m)} of road as cut off from the rest."
            + f" {_JOINING}" * bool(cut_off_m > all_m / 5)
        )
    part = replace(_only(around, joined), notes=tuple(notes))
    if ((away_m := _away_m(part, sites_m)) > reach_m).any():
        raise InputError(
            " ".join([f"{path}: {_unreached(servers, away_m, any_road_m, reach_m, generated)}", *notes])
        )
    return part


def _only(network: "RoadNetwork", kept: NDArray[np.bool_]) -> "RoadNetwork":
    return replace(network, ends=network.ends[kept], limits_mps=network.limits_mps[kept])


def _away_m(network: "RoadNetwork", places_m: Floats) -> Floats:
    return nearest_road(network.xy_m[network.ends[:, 0]], network.xy_m[network.ends[:, 1]], places_m).away_m


def _largest_part(network: "RoadNetwork", lengths_m: Floats) -> NDArray[np.bool_]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    ends, (forward, backward) = network.ends, (network.limits_mps > 0).T
    arcs = np.vstack([ends[forward], ends[backward, ::-1]])
    graph = csr_matrix((np.ones(len(arcs)), tuple(arcs.T)), shape=(len(network.xy_m),) * 2)
    first, second = connected_components(graph, connection="strong")[1][ends].T
    within = first == second
    return np.asarray(within & (first == np.bincount(first, lengths_m * within).argmax()))


def _unreached(
    servers: Sequence[Es], away_m: Floats, any_road_m: Floats, reach_m: float, generated: bool
) -> str:
    rows = np.flatnonzero(away_m > reach_m)
    named = ", ".join(
        f"{quoted(servers[row].site)} ({_distance(away_m[row])}"
        + f"; the road at {_distance(any_road_m[row])} is cut off" * bool(any_road_m[row] <= reach_m)
        + ")"
        for row in rows[:_NAMED_SITES]
    )
    fewer = "lessen area.width_m and area.height_m" if generated else "leave them out"
    more = f" and {len(rows) - _NAMED_SITES:,} more" * (len(rows) > _NAMED_SITES)
    return (
        f"{len(rows):,} of {len(servers):,} sites cannot be reached, being over {_distance(reach_m)} from "
        f"the connected roads: {named}{more}. Give a map that covers them, {fewer}, or let vehicles "
        f"stop that far away with --set data.road_reach_m={np.ceil(away_m.max()):.0f}."
    )


def _distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 2_000 else f"{metres / 1000:,.1f} km"
