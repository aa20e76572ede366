"""Finds the device that keeps a user or the auction waiting, once nothing is under way."""

from collections.abc import Collection, Iterable, Mapping


def silent_device(
    requests: Iterable[tuple[str, str]],
    host_of: Mapping[str, str],
    devices: Collection[str],
    absent: Collection[str],
    stations: Mapping[str, str],
) -> str | None:
    """`requests` are the receivers and kinds of those that are open, the earliest first.

    A UAV owes nothing unless it is on station at a site that is there.
    """
    owed = [
        (actor, kind)
        for actor, kind in requests
        if host_of[actor] in devices
        and actor not in absent
        and (not actor.startswith("uav-") or (actor in stations and stations[actor] not in absent))
    ]
    # A hold or a join can rightly wait for another user, who is held up elsewhere.
    first = min(owed, key=lambda request: (request[1] == "hold", request[1] == "join"), default=None)
    return host_of[first[0]] if first else None
