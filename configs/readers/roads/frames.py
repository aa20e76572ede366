"""Brings a map's coordinates into the frame of the sites or of a trace, in metres."""

import numpy as np

from ...limits import MAX_REACH_M
from ...phrases import quoted
from ..coordinates import shown, why_far
from ..geojson import is_in_degrees
from ..projection import Floats, Origin
from ..sites import Sites
from ..tracks import Tracks
from .extra import library
from .lines import DEGREES, Lines

_WIDEST_DEGREES = 10
"""Numbers that could be degrees and spread less than this are not taken for metres."""


def into_frame(lines: Lines, frame: Sites | Tracks | None) -> Floats:
    """A row for each point. Those that are too far away for a flat map are NaN."""
    points, origin = lines.points, frame.origin if frame else None
    others = "trace's users" if isinstance(frame, Tracks) else "sites"
    in_degrees = _in_degrees(lines, expected=origin is not None)
    if frame and not origin:
        if in_degrees:
            raise lines.error(
                f"the roads have latitude and longitude, but the {others} have x and y. "
                "Give both in the same way."
            )
        if lines.system and not lines.plain_metres:
            lines.notes.append(f"Took the coordinates of {quoted(lines.system)} as metres on the ground.")
        return points
    if not in_degrees and not lines.system:
        if origin:
            raise lines.error(_unnamed_system(lines, others))
        return np.asarray(points - np.median(points, axis=0))
    degrees = (points if in_degrees else _converted(lines))[:, ::-1]
    if (invalid := ~(np.abs(degrees) <= (90, 360)).all(axis=1)).any():
        swapped = (np.abs(points) <= (90, 360)).all()
        hint = (
            "Longitude comes first. Are they swapped?"
            if swapped
            else "Is the map in another coordinate system?"
        )
        raise lines.error(
            f"{shown(points[invalid][0])} is not a position in {quoted(lines.system or DEGREES)}. {hint}"
        )
    middle = origin or Origin.amid(degrees)
    near = middle.distances_m(degrees) <= MAX_REACH_M
    if not near.any():
        here, there = (f"{o.latitude_deg:.3f}, {o.longitude_deg:.3f}" for o in (Origin.amid(degrees), middle))
        raise lines.error(
            f"the roads miss the {others}: they lie around {here}, and the {others} around {there}."
            + why_far(degrees, middle)
        )
    return np.where(near[:, None], middle.project_m(degrees), np.nan)


def _in_degrees(lines: Lines, expected: bool) -> bool:
    if lines.plain_metres:
        return False
    if lines.system:
        return is_in_degrees(lines.system)
    narrow = np.ptp(lines.points, axis=0).max() < _WIDEST_DEGREES
    return bool((np.abs(lines.points) <= 360).all() and (expected or narrow))


def _unnamed_system(lines: Lines, others: str) -> str:
    way_out = "Give it a projection with netconvert --proj.utm" if lines.plain_metres else "Save it in WGS 84"
    example = shown(lines.points[np.abs(lines.points).max(axis=1).argmax()])
    return (
        f"the map is in another coordinate system than the {others}, and does not name it: it has positions "
        f"such as {example}, and the {others} have latitude and longitude. {way_out}, or give the {others} "
        "as x and y in the map's metres."
    )


def _converted(lines: Lines) -> Floats:
    """As longitude and latitude."""
    pyproj = library("pyproj", lines, f"Converting from the coordinate system {quoted(lines.system)}")
    pyproj.network.set_network_enabled(False)  # PROJ would fetch grids if its environment allowed it.
    try:
        transformer = pyproj.Transformer.from_crs(lines.system, DEGREES, always_xy=True)
        degrees = np.column_stack(transformer.transform(*(lines.points - lines.offset).T))
    except pyproj.exceptions.ProjError:
        raise lines.error(
            f"its coordinate system {quoted(lines.system)} is not known. Save the map in WGS 84."
        ) from None
    lines.notes.append(f"Converted from the coordinate system {quoted(lines.system)}.")
    return degrees
