"""What a group knows of the providers in range."""

from collections.abc import Set

from ..messages.market import Listing
from ..messages.scheduling import Directory, Status
from ..profiles import GroupProfile
from ..record import UserClass
from ..steps import Task
from .expectations import Expectations
from .pricing import pricing_under
from .prospects import Prospect, appraiser
from .slots import Slots

_Alike = list[tuple[Listing, list[str]]]
"""A site's providers, in runs that have one listing, as the UAVs of a vehicle do."""


class Views:
    """Once nothing is under way, no provider is better to join, or worse to stay with, than `heard` says."""

    def __init__(self, profile: GroupProfile) -> None:
        self._profile, self._pricing = profile, pricing_under(profile.admission)
        self._directories: dict[str, Directory] = {}
        self._alike: dict[str, _Alike] = {}
        self._site_of: dict[str, str] = {}
        self._empty: dict[int, Status] = {}
        self._lost_actors: set[str] = set()
        self.lost: set[str] = set()
        """Those, and the UAVs at their sites."""
        self.expected = Expectations()
        self.heard = self.expected.heard
        self._answered: set[str] = set()

    def for_next_timeslot(self) -> "Views":
        """Every slot is free again. The directories still hold, unless their sites send new ones."""
        views = Views(self._profile)
        views._empty = self._empty
        views.on_lost(self._lost_actors)
        for site, directory in self._directories.items():
            if site not in self._lost_actors:
                views._take_in(site, directory, self._alike[site])
        return views

    def keep_only(self, sites: Set[str]) -> None:
        """Sites do not keep a group up to date once it is out of their range."""
        self._directories = {site: own for site, own in self._directories.items() if site in sites}

    def on_directory(self, site: str, directory: Directory) -> None:
        alike: _Alike = []
        for provider, listing in directory.providers.items():
            # Records themselves take ten times as long to compare.
            if not alike or vars(listing) != vars(alike[-1][0]):
                alike.append((listing, []))
            alike[-1][1].append(provider)
        self._take_in(site, directory, alike)

    def _take_in(self, site: str, directory: Directory, alike: _Alike) -> None:
        self._directories[site], self._alike[site] = directory, alike
        self._site_of |= dict.fromkeys(directory.providers, site)
        if self.lost:  # A UAV may have flown here from a site that was lost since.
            self.lost -= directory.providers.keys() - self._lost_actors
        for listing, providers in alike:
            if new := [provider for provider in providers if provider not in self.heard]:
                if (slots := listing.slots) not in self._empty:
                    self._empty[slots] = Slots(slots, self._profile.admission).status
                self.expected.on_listed(new, self._empty[slots])

    def on_status(self, provider: str, status: Status, verdict_for: int | None) -> None:
        self._answered.add(provider)
        self.expected.on_status(provider, status, verdict_for)

    def on_lost(self, actors: Set[str]) -> set[str]:
        """Returns them with the UAVs at their sites, which cannot be reached any more either."""
        gone = {*actors, *(provider for provider, site in self._site_of.items() if site in actors)}
        self._lost_actors |= actors
        self.lost |= gone
        return gone

    def knows_sites_of(self, task: Task) -> bool:
        """Sites whose UAVs alone are in range are not waited for: they say nothing while they have none."""
        return task.snr.keys() - self._directories.keys() <= self.lost

    def prospects(self, task: Task, only_at: str | None = None) -> dict[str, Prospect]:
        prospect_at = appraiser(task, self._profile, self._pricing)
        to_servers, to_uavs = task.snr, task.snr if task.uav_snr is None else task.uav_snr
        found: dict[str, Prospect] = {}
        for site in [only_at] if only_at else sorted(task.sites):
            if site in self.lost or (directory := self._directories.get(site)) is None:
                continue
            for listing, providers in self._alike[site]:
                if snr := (to_uavs if listing.airborne else to_servers).get(site):
                    prospect = prospect_at(snr, listing, directory.price)
                    for provider in providers:
                        found[provider] = prospect
        return {name: own for name, own in found.items() if name not in self.lost} if self.lost else found

    def listed(self, provider: str) -> tuple[Listing, float]:
        """What its site's directory says of it, and the list price there."""
        directory = self._directories[self._site_of[provider]]
        return directory.providers[provider], directory.price

    def room(self, provider: str, user_class: UserClass) -> int:
        """How many of the group's users may be heading there at once."""
        # After the first answers, a provider that has not been tried is likely to be full.
        if self._answered and provider not in self._answered:
            return 1
        return max(1, self.heard[provider].terms(user_class).free)
