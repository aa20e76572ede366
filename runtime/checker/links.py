"""The signals that the world gave each user in a round, as plain ratios."""

from .records import RoundRows, Setting

Link = tuple[int, str, float]
"""A user, a site and the signal-to-noise ratio."""


class Links:
    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        scenario = setting.scenario
        own = scenario.parts.radio.by_distance
        boost = 1 if own else 1 + scenario.uavs.snr_boost
        links = [(user, site, snr) for _, user, site, snr, _ in rows.all("links")]
        above = [row[1:4] for row in rows.all("uav_links")] if own else links
        self.to_servers: list[Link] = [link for link in links if link[1] in setting.es]
        self.to_uavs: list[Link] = [(user, site, snr * boost) for user, site, snr in above]
        self.to_best_depot = {user: snr * boost for _, user, snr, _ in rows.all("depot_links")}
        """Towards UAVs there, whether or not any serve there under this method."""
