"""Run control: the steps of a round, and what the world shows an actor at each. None of it counts in DoI."""

from collections.abc import Set
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from .record import Record, UserClass, omitted

StepName = Literal["open", "bid", "clear", "sign", "advance", "arrive", "pass", "count", "tally", "report"]


class Task(Record):
    """One user and its task. A human has a `time_value`; a machine has a `reward` and a `deadline_s`."""

    user: int
    user_class: UserClass
    data_bits: float
    cycles: float
    local_hz: float
    local_power_w: float
    transmit_power_w: float
    weight: float
    time_value: float | None = None
    reward: float | None = None
    deadline_s: float | None = None
    snr: dict[str, float]
    """Signal-to-noise ratio, as a plain ratio, towards each site in range."""
    uav_snr: dict[str, float] | None = omitted(None)
    """The same towards UAVs, by their site. Without it a UAV has its site's link, with the `snr_boost`."""

    @property
    def sites(self) -> Set[str]:
        """Those at which it reaches the ES, or would reach a UAV."""
        return self.snr.keys() | self.uav_snr.keys() if self.uav_snr else self.snr.keys()


class Peak(Record):
    """To an ES at `bid`: the window of its peak. Only the perfect forecaster is shown `foreseen`."""

    kind: Literal["peak"] = "peak"
    opens_s: float
    start_s: float
    end_s: float
    foreseen: int | None = None


class Foresight(Record):
    """To an ES at `bid`, in a world with time and under the perfect forecaster: its tasks by timeslot."""

    kind: Literal["foresight"] = "foresight"
    tasks: tuple[int, ...]


class Now(Record):
    """To an ES at `open`, in a service: when the round begins. Those it missed are gaps in its history."""

    kind: Literal["now"] = "now"
    time: datetime
    counts: tuple[int, ...] = omitted(())
    """When a round is opened again: its tasks in the timeslots so far, in case it has restarted since."""


class Whereabouts(Record):
    """To a vehicle at `open`, in a world with time: where the last round left it, and its UAVs' charge."""

    kind: Literal["whereabouts"] = "whereabouts"
    place: str
    """An ES, or its own id for its depot."""
    x_m: float
    y_m: float
    charges_j: dict[str, float] = omitted({})


class Traffic(Record):
    """To the auctioneer at `open`, in a world with time: the roads in this round, and who stands where."""

    kind: Literal["traffic"] = "traffic"
    timeslots: int
    congestion: float
    vehicles: dict[str, Whereabouts]


class Station(Record):
    """To a UAV at `advance`: it is on station at this site. One that is told nothing is not."""

    kind: Literal["station"] = "station"
    site: str
    slots: int | None = omitted(None)
    """Given in a service, where a UAV may have restarted since it got its orders."""


class Audience(Record):
    """To a site at `arrive`: the groups that its radio reaches, and the tasks that arose in its own cell."""

    kind: Literal["audience"] = "audience"
    groups: tuple[str, ...]
    tasks: int | None
    """Null if more groups come into range later in the round."""
    uav_groups: tuple[str, ...] = omitted(())
    """Further groups, which only a UAV at the site reaches."""


class Arrivals(Record):
    """To a user group at `arrive`: users who come or go. In a world with time, all in its cell now."""

    kind: Literal["arrivals"] = "arrivals"
    tasks: tuple[Task, ...]
    left: tuple[int, ...] = ()
    renewals: dict[int, tuple[str, str]] = omitted({})
    """For each user who still hears its last provider: that one, and its site."""
    sites: tuple[str, ...] = omitted(())
    """In a service, those that reach the cell. They keep the group up to date even while it has no users."""


class Service(Record):
    """To a provider at `arrive`: it closes, and its users lose their slots, or it opens again."""

    kind: Literal["service"] = "service"
    open: bool


Brief = Annotated[
    Peak | Foresight | Now | Whereabouts | Traffic | Station | Audience | Arrivals | Service,
    Field(discriminator="kind"),
]
