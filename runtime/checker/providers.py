"""The providers of a round, with what the world lets each have in place of what it claims."""

from collections.abc import Iterator
from typing import NamedTuple

from .records import RoundRows, Setting


class Provider(NamedTuple):
    name: str
    site: str
    slots: int
    airborne: bool


def true_providers(setting: Setting, rows: RoundRows) -> list[Provider]:
    """An ES has its own slots. A UAV has at most its own: a late one offers fewer than that."""
    providers = []
    for _, name, site, slots, *_ in rows.all("providers"):
        if name in setting.owners:
            own = setting.vehicles[setting.owners[name]]["uav_slots"]
            providers.append(Provider(name, site, min(slots, own), airborne=True))
        else:
            providers.append(Provider(name, name, setting.es[name]["slots"], airborne=False))
    return providers


def provider_violations(setting: Setting, rows: RoundRows) -> Iterator[str]:
    claims, absent = rows.by("providers", "provider"), rows.absent
    for name, site, slots, _ in true_providers(setting, rows):
        if (claimed := (claims[name]["slots"], claims[name]["site"])) != (slots, site):
            yield f"{name} claims {claimed[0]} slots at {claimed[1]}, and has {slots} at {site}"
    yield from (
        f"{es} says nothing of its slots" for es in setting.es if es not in claims and es not in absent
    )
    part = setting.scenario.parts.auction
    if part.trades or setting.scenario.is_timed:
        return
    for uav, owner in setting.owners.items():
        due, claim = owner if part.parks else setting.stations.get(uav), claims.get(uav)
        if claim is None and (due is None or not absent.isdisjoint((uav, owner))):
            continue
        if due is None:
            yield f"{uav} serves, though it has no station"
        elif claim is None or (claim["site"], claim["slots"]) != (due, setting.vehicles[owner]["uav_slots"]):
            place = "its vehicle's depot" if part.parks else due
            yield f"{uav} does not serve at {place} with all its slots"
