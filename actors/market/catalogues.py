"""Which ESs each vehicle is asked about, and how long the roads between them take."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..messages.market import Catalogue, Need, Offer
from ..profiles import RoadMap
from ..record import timeslots_in
from ..steps import Traffic
from .street_times import StreetTimes


class Roads:
    """Driving times from a table, from streets, or from distance and the vehicle's speed."""

    def __init__(self, roads: RoadMap) -> None:
        self._table_s = None if roads.table_s is None else np.array(roads.table_s)
        self._streets = StreetTimes(roads.lanes, set(roads.places.values())) if roads.lanes else None
        self._places = roads.places
        self._norm = 2 if roads.layout == "straight" else 1
        self.traffic: Traffic | None = None
        """In a world with time, that of the round."""

    def locate(self, parties: Mapping[str, Need] | Mapping[str, Offer]) -> NDArray[np.float64]:
        """A row for each party, in the form that `times_s` takes."""
        if not self._places:
            return np.array([(party.x_m, party.y_m) for party in parties.values()]).reshape(-1, 2)
        moved = self.traffic.vehicles if self.traffic else {}
        places = [self._places[moved[name].place if name in moved else name] for name in parties]
        return np.array(places, dtype=float).reshape(-1, 1)

    def times_s(
        self, starts: NDArray[np.float64], ends: NDArray[np.float64], speed_mps: float
    ) -> NDArray[np.float64]:
        """From each start to each end, in the traffic that is expected."""
        free_s = self._free_times_s(starts, ends, speed_mps)
        return free_s * self.traffic.congestion if self.traffic else free_s

    def _free_times_s(
        self, starts: NDArray[np.float64], ends: NDArray[np.float64], speed_mps: float
    ) -> NDArray[np.float64]:
        if self._streets:
            goals = ends[:, 0].astype(int).tolist()
            return np.array([self._streets.times_s(int(start), goals, speed_mps) for (start,) in starts])
        if self._table_s is None:
            return np.asarray(np.linalg.norm(starts[:, None] - ends, ord=self._norm, axis=2) / speed_mps)
        return np.asarray(self._table_s[starts.astype(int), ends.astype(int).T])


def draw_up_catalogues(
    needs: Mapping[str, Need], offers: Mapping[str, Offer], roads: Roads, max_candidates: int, in_parts: bool
) -> dict[str, Catalogue]:
    """For each vehicle, the nearest ESs that it can serve, each need cut to its size. No price has a say."""
    names = list(needs)
    sites = roads.locate(needs)
    tasks = np.array([need.slots for need in needs.values()])
    catalogues = {}
    for (vehicle, offer), depot in zip(offers.items(), roads.locate(offers), strict=True):
        fitting = np.flatnonzero((tasks <= offer.tasks) | in_parts)
        away_s = roads.times_s(depot[None], sites[fitting], offer.speed_mps)[0]
        nearest = np.sort(fitting[np.argsort(away_s, kind="stable")[:max_candidates]])
        places = np.vstack([depot, sites[nearest]])
        catalogues[vehicle] = Catalogue(
            needs={names[index]: cut_to(needs[names[index]], offer.tasks) for index in nearest},
            travel_s=roads.times_s(places, places, offer.speed_mps).tolist(),
        )
    return catalogues


def cut_to(need: Need, slots: int) -> Need:
    return (
        need if need.slots <= slots else need.model_copy(update={"tasks": slots * timeslots_in(need.window)})
    )


def narrowed_to(catalogue: Catalogue, needs: Mapping[str, Need]) -> Catalogue:
    """The catalogue of only these ESs, with these needs in place of its own."""
    places = [0, *(place for place, es in enumerate(catalogue.needs, 1) if es in needs)]
    return Catalogue(
        needs={es: needs[es] for es in catalogue.needs if es in needs},
        travel_s=[[catalogue.travel_s[start][end] for end in places] for start in places],
    )
