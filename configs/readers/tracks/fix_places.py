"""The position of each fix, in the frame of the sites or in the trace's own."""

from typing import Self

import numpy as np

from ...phrases import listed
from ..coordinates import shown
from ..projection import Floats, Origin
from ..row_places import RowPlaces, known_blocks, reach_m
from ..sites import Sites
from ..table import Table
from ..units import take_units_row
from .xml_formats import XmlTable

_SAMPLE = 100_000


class FixPlaces(RowPlaces):
    """Collects each fix's position, and gives them all in metres."""

    @classmethod
    def beside(cls, table: Table, sites: Sites | None) -> Self:
        places = cls.of(table, prefer_degrees=sites is None or sites.origin is not None)
        if places is None:
            raise table.error(
                f"found no columns latitude and longitude, or x and y, among {listed(table.header, 12)}.",
                table.header_line,
            )
        if places._one_cell is None:
            take_units_row(table, places._where.columns)
        if sites:
            from_sumo = isinstance(table, XmlTable) and table.from_sumo
            hint = " SUMO writes degrees with --fcd-output.geo, and metres without." * from_sumo
            places._where.require_frame(sites.origin, "fixes", hint)
        return places

    def add(self, line: int, cells: list[str]) -> None:
        super().add(line, self._where.plain(line, cells) if self._one_cell is None else cells)

    def finish(self, sites: Sites | None) -> tuple[Floats, Origin | None]:
        """Metres, with NaN for the positions that are left out."""
        pairs, origin = self._usable(sites.origin, "sites") if sites else self._usable(None, "trace")
        example = self._sample(pairs)[0]
        for block, known in known_blocks(pairs):
            pairs[block][known] = self._metres(pairs[block][known], origin)
            pairs[block][~known] = np.nan
        if sites and (away_m := _least_distance_m(pairs, sites)) > reach_m(sites):
            middle = [origin.latitude_deg, origin.longitude_deg] if origin else np.median(sites.xy_m, axis=0)
            raise self._table.error(
                f"the trace comes no nearer to the sites than {away_m / 1000:,.0f} km. It has positions such "
                f"as {shown(example)}, and the sites lie around {shown(np.round(middle, 3))}."
            )
        return pairs, origin

    def _sample(self, pairs: Floats) -> Floats:
        """From all through the file, since its first rows may be of one user."""
        every = len(pairs) // _SAMPLE + 1
        return np.concatenate([pairs[block][known][::every] for block, known in known_blocks(pairs)])


def _least_distance_m(xy_m: Floats, sites: Sites) -> float:
    """From any position to the rectangle around the sites."""
    corners = sites.xy_m.min(axis=0), sites.xy_m.max(axis=0)
    parts = (xy_m[block][known] for block, known in known_blocks(xy_m))
    return min(float(np.hypot(*(own - own.clip(*corners)).T).min(initial=np.inf)) for own in parts)
