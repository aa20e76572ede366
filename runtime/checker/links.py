"""The signals that the world gave each user in a round, as plain ratios."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .records import RoundRows, Row, Setting


class Signals(NamedTuple):
    """An entry for each link: the index of its user and of its site, and its signal-to-noise ratio."""

    user: NDArray[np.int64]
    site: NDArray[np.int64]
    snr: NDArray[np.float64]

    def where(self, kept: NDArray[np.bool_]) -> "Signals":
        return Signals(self.user[kept], self.site[kept], self.snr[kept])


class Links:
    """Towards ESs and towards UAVs, which have a model of their own or else a boost on their site's link."""

    def __init__(self, setting: Setting, rows: RoundRows, user_index: Mapping[int, int]) -> None:
        scenario, self._user_index = setting.scenario, user_index
        own = scenario.parts.radio.by_distance
        boost = 1 if own else 1 + scenario.uavs.snr_boost
        self.site_index = {es: index for index, es in enumerate(setting.es)}
        """The ESs come first, and then any other site that has a link."""
        links = self._read(rows.all("links"))
        above = self._read(rows.all("uav_links")) if own else links
        self.to_servers = links.where(links.site < len(setting.es))
        self.to_uavs = above._replace(snr=above.snr * boost)
        self.to_best_depot = {user_index[user]: snr * boost for _, user, snr, _ in rows.all("depot_links")}
        """Towards UAVs there, whether or not any serve there under this method."""

    def _read(self, links: list[Row]) -> Signals:
        sites = self.site_index
        return Signals(
            np.array([self._user_index[link[1]] for link in links], np.int64),
            np.array([sites.setdefault(link[2], len(sites)) for link in links], np.int64),
            np.array([link[3] for link in links], float),
        )
