"""A radio in which the signal follows from power, distance and noise."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....actors.actor import derive_seed
from ....actors.plugins import blamed_on, build_part
from ....configs.ranges import MAX_SNR_DB
from ....configs.scenario import Scenario
from ..entities import Es, Floats, Ints, Vehicle, positions, stream
from ..movement import Scattered
from .links import Links
from .path_loss import Antenna, PathLoss
from .urban import UrbanLoss

_THERMAL_DBM_A_HZ = -174
_SAMPLED_CELLS, _SAMPLED_USERS = 50, 10_000


class Reach(NamedTuple):
    """Shares of the users in a cell."""

    es: float
    uav: float


class LinkBudget:
    """A user reaches a provider where its power, less the path's loss, stands far enough above the noise."""

    def __init__(self, scenario: Scenario, servers: Sequence[Es], vehicles: Sequence[Vehicle]) -> None:
        self._scenario, self._settings = scenario, scenario.radio
        self._servers, self._vehicles = servers, vehicles

    def __getstate__(self) -> dict[str, object]:
        """A world travels to Ray workers, which can load a plug-in only once they have its scenario."""
        return {name: value for name, value in vars(self).items() if name != "_loss"}

    def links(
        self, users_m: Floats, send_w: Floats, rng: np.random.Generator, wanted: Ints | None = None
    ) -> list[Links]:
        from scipy.spatial import KDTree

        if wanted is not None:
            users_m, send_w = users_m[wanted], send_w[wanted]
        tree = KDTree(users_m)

        def towards(sites: Sequence[Es | Vehicle], airborne: bool) -> list[dict[str, float]]:
            found: list[dict[str, float]] = [{} for _ in users_m]
            for site in sites:
                if near := tree.query_ball_point((site.x_m, site.y_m), self._settings.max_range_m):
                    rows = np.sort(near)
                    snr = self._snr(site, airborne, users_m[rows], send_w[rows])
                    for row, ratio in zip(rows[snr > 0].tolist(), snr[snr > 0].tolist(), strict=True):
                        found[row][site.id] = ratio
            return found

        servers, depots = towards(self._servers, airborne=False), towards(self._vehicles, airborne=True)
        return list(map(Links, servers, depots, towards(self._servers, airborne=True)))

    def usual_uav_snr(self, count: int, rng: np.random.Generator) -> Floats:
        snr = self._sample[1]
        return rng.choice(snr[snr > 0] if snr.any() else [10 ** (self._settings.min_snr_db / 10)], count)

    @property
    def reach(self) -> Reach:
        """Who is in range of the cell's own ES, and of a UAV above it."""
        return Reach(*(self._sample > 0).mean(axis=1).tolist())

    def notes(self) -> list[str]:
        return [
            f"{share:.0%} of the users in a cell are in range of {provider}. That follows from "
            "area.coverage_m, users.transmit_power_w, users.bandwidth_hz and the keys of [radio]."
            for share, provider in zip(self.reach, ("its ES", "a UAV above it"), strict=True)
            if share < 0.5
        ]

    @cached_property
    def _loss(self) -> PathLoss:
        part = self._scenario.parts.radio
        return UrbanLoss() if part.urban else build_part(part)

    @cached_property
    def _sample(self) -> Floats:
        """A row of ratios to the ES and one to a UAV, of users who are spread evenly over some cells."""
        scenario, rng = self._scenario, stream(self._scenario, "radio sample")
        cells = self._servers[:: -(-len(self._servers) // _SAMPLED_CELLS)]
        homes, ratios = np.zeros(_SAMPLED_USERS // len(cells), np.int64), []
        for es in cells:
            users_m = Scattered(positions([es]), scenario.area.coverage_m, None).advance(homes, rng)
            send_w = rng.uniform(*scenario.users.transmit_power_w, len(homes))
            near = np.hypot(*(users_m - (es.x_m, es.y_m)).T) <= self._settings.max_range_m
            ratios.append([near * self._snr(es, airborne, users_m, send_w) for airborne in (False, True)])
        for depot in self._vehicles[:1]:  # A plug-in that cannot place a depot then fails before the run.
            self._loss_db(depot, True, positions(cells))
        return np.concatenate(ratios, axis=1)

    def _snr(self, site: Es | Vehicle, airborne: bool, users_m: Floats, send_w: Floats) -> Floats:
        """It is 0 where that is too little for a link."""
        settings, bandwidth_hz = self._settings, self._scenario.users.bandwidth_hz
        noise_dbm = _THERMAL_DBM_A_HZ + 10 * np.log10(bandwidth_hz) + settings.noise_figure_db
        with np.errstate(divide="ignore"):
            send_dbm = 10 * np.log10(1000 * send_w)
        snr_db = send_dbm - self._loss_db(site, airborne, users_m) - noise_dbm
        return np.where(snr_db >= settings.min_snr_db, 10 ** (snr_db.clip(max=MAX_SNR_DB) / 10), 0)

    def _loss_db(self, site: Es | Vehicle, airborne: bool, users_m: Floats) -> Floats:
        settings, seed = (
            self._settings,
            derive_seed(self._scenario.seed, "radio", f"{site.x_m:.2f} {site.y_m:.2f}"),
        )
        position_m = np.array(
            [site.x_m, site.y_m, settings.uav_height_m if airborne else settings.es_height_m]
        )
        antenna = Antenna(site.id, position_m, airborne, settings.frequency_hz, seed)
        held_m = np.column_stack([users_m, np.full(len(users_m), settings.user_height_m)])
        with blamed_on(settings.model):
            loss_db = np.asarray(self._loss.loss_db(antenna, held_m), dtype=float)
            if loss_db.shape != (len(users_m),):
                raise ValueError(
                    f"loss_db() must return one number for each user. It was given {len(users_m)}, "
                    f"and returned the shape {loss_db.shape}"
                )
            if len(unusable := loss_db[~(loss_db > -np.inf)]):
                raise ValueError(f"loss_db() returned {unusable[0]}. A loss is finite, or inf for no link")
        return loss_db
