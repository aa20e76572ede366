"""The online game of one round as arrays: an entry for each user, each provider, and each pair in range."""

import numpy as np
from numpy.typing import NDArray

from .links import Links, Signals
from .providers import true_providers
from .records import RoundRows, Setting

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def each_of(sizes: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Groups of these sizes lie end to end. Goes through all members of each wanted group, in turn.

    Returns for each the place of its group in `wanted`, and its own place among all members.
    """
    counts = sizes[wanted]
    offsets = (sizes.cumsum() - sizes)[wanted] - (counts.cumsum() - counts)
    return np.repeat(np.arange(len(wanted)), counts), np.repeat(offsets, counts) + np.arange(counts.sum())


class Game:
    """Every figure in it comes from the world's tables. Of providers it takes only where they served."""

    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        self.scenario = setting.scenario
        self.priced = self.scenario.parts.scheduler.priced
        self.own_users, self.own_providers = rows.count_own("users"), rows.count_own("providers")
        """In a region, guests come after so many. They load providers, and their own regions judge them."""
        self._read_users(rows)
        self.links = Links(setting, rows, self.user_index)
        self._read_providers(setting, rows)
        self._read_pairs(rows)

    def _read_users(self, rows: RoundRows) -> None:
        users = rows.all("users")

        def column(name: str) -> Floats:
            return np.array([user[name] for user in users], dtype=float)

        self.user_index = {user["user"]: index for index, user in enumerate(users)}
        self.human = np.array([user["user_class"] == "human" for user in users], dtype=bool)
        self.bits, self.cycles, self.send_w = (
            column("data_bits"),
            column("cycles"),
            column("transmit_power_w"),
        )
        self.reward, self.deadline_s = column("reward"), column("deadline_s")
        self.local_s = self.cycles / column("local_hz")
        self.local_j = self.local_s * column("local_power_w")
        self.kappa = np.where(self.human, column("time_value"), self.reward / self.deadline_s)
        self.gamma = np.sqrt(self.kappa * self.cycles) if self.priced else column("weight")

    def _read_providers(self, setting: Setting, rows: RoundRows) -> None:
        self.providers = true_providers(setting, rows)
        self.provider_index = {provider.name: index for index, provider in enumerate(self.providers)}
        self.slots = np.array([provider.slots for provider in self.providers], dtype=np.int64)
        self.airborne = np.array([provider.airborne for provider in self.providers], dtype=bool)
        facts = []
        for name, site, _, airborne in self.providers:
            owner = setting.vehicles[setting.owners[name]] if airborne else setting.es[name]
            prefix = "uav_" if airborne else ""
            price = setting.es[site]["price"] if site in setting.es else sum(self.scenario.es.price) / 2
            facts.append((owner[f"{prefix}compute_hz"], owner[f"{prefix}compute_power_w"], price))
        self.hz, self.power_w, self.price = np.array(facts, dtype=float).reshape(-1, 3).T

    def _read_pairs(self, rows: RoundRows) -> None:
        absent = rows.absent
        failed = np.array([row["user_group"] in absent for row in rows.all("users")], dtype=bool)
        pairs = [
            self._reached_by(links.where(~failed[links.user]), airborne, absent)
            for airborne, links in ((False, self.links.to_servers), (True, self.links.to_uavs))
        ]
        user, provider, snr = map(np.concatenate, zip(*pairs, strict=True))
        self.user: Ints = user
        self.provider: Ints = provider
        j, i = self.user, self.provider
        self.uplink_s = self._uplink_s(j, snr)
        self.energy_worth = self._energy_worth(j, self.uplink_s)
        base = np.where(self.human[j], self.kappa[j] * self.local_s[j], self.reward[j])
        self.benefit = base - self.kappa[j] * self.uplink_s + self.energy_worth
        """S_j(i) of (17) and (18)."""
        self.compute_cost = self.scenario.market.energy_price * self.power_w[i] * self.cycles[j] / self.hz[i]

    def _reached_by(self, links: Signals, airborne: bool, absent: set[str]) -> tuple[Ints, Ints, Floats]:
        """The user, provider and ratio of a pair for each link and each provider of this kind at its site."""
        sites = self.links.site_index
        serving = sorted(
            (sites[own.site], index)
            for index, own in enumerate(self.providers)
            if own.airborne == airborne and own.slots and own.site in sites and own.site not in absent
        )
        site, provider = np.array(serving, np.int64).reshape(-1, 2).T
        link, place = each_of(np.bincount(site, minlength=len(sites)), links.site)
        return links.user[link], provider[place], links.snr[link]

    def compute_s(self, others: Floats) -> Floats:
        """Equation (11) for each pair, where the others' weights at its provider add up to `others`."""
        j = self.user
        return np.asarray(self.cycles[j] / self.gamma[j] * (others + self.gamma[j]) / self.hz[self.provider])

    def valuation(self, others: Floats) -> Floats:
        """Equations (14) and (15) before payment: a machine's reward is clipped at its deadline."""
        return self._time_worth(self.user, self.uplink_s + self.compute_s(others)) + self.energy_worth

    def worth_alone(self, j: Ints, snr: Floats, hz: Floats, joules_a_cycle: Floats) -> Floats:
        """The valuation of these users on processors of their own, less the cost of computing."""
        uplink_s = self._uplink_s(j, snr)
        worth = self._time_worth(j, uplink_s + self.cycles[j] / hz) + self._energy_worth(j, uplink_s)
        return np.asarray(worth - self.scenario.market.energy_price * joules_a_cycle * self.cycles[j])

    def charge(self, others: Floats) -> Floats:
        """What the user pays, before any slot price: the list price, or else the costs that it causes."""
        j, i = self.user, self.provider
        return np.asarray(
            self.compute_cost + self.gamma[j] * others / self.hz[i] if self.priced else self.price[i]
        )

    def utility(self, others: Floats) -> Floats:
        """Equation (19), before any slot price."""
        return np.asarray(self.benefit - self.kappa[self.user] * self.compute_s(others) - self.charge(others))

    def _uplink_s(self, j: Ints, snr: Floats) -> Floats:
        return np.asarray(self.bits[j] / (self.scenario.users.bandwidth_hz * np.log2(1 + snr)))

    def _energy_worth(self, j: Ints, uplink_s: Floats) -> Floats:
        return np.asarray(self.scenario.users.energy_value * (self.local_j[j] - self.send_w[j] * uplink_s))

    def _time_worth(self, j: Ints, latency_s: Floats) -> Floats:
        time_saved = self.kappa[j] * (self.local_s[j] - latency_s)
        reward_left = self.reward[j] * np.maximum(0, self.deadline_s[j] - latency_s) / self.deadline_s[j]
        return np.where(self.human[j], time_saved, reward_left)
