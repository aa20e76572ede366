"""Bids and asks: each is what the party's forecast, slots and true costs make it."""

import math
from collections.abc import Iterator

from .records import RoundRows, Row, Setting


def entry_violations(setting: Setting, rows: RoundRows) -> Iterator[str]:
    parts, absent = setting.scenario.parts, rows.absent
    bids, asks, forecasts = rows.by("bids", "es"), rows.by("asks", "vehicle"), rows.by("forecasts", "es")
    if parts.forecaster.foresees:
        for es, demand in rows.by("demand", "es").items():
            if es in forecasts and forecasts[es]["tasks"] != demand["tasks"]:
                yield f"{es} was shown its demand and forecast something else"
    if not parts.auction.trades:
        yield from (f"{party} took part in a market that is not held" for party in (*bids, *asks))
        return

    def misprices(entry: Row, truth: float) -> bool:
        if not parts.auction.names_prices:
            return entry["price"] is not None
        return entry["price"] is None or not math.isclose(entry["price"], truth)

    # For a plug-in, a need that no vehicle of its region can carry may be cut to what the largest can.
    cuts = parts.auction.is_plugin or rows.number <= setting.format_2_rounds
    loads = {ask["tasks"] for ask in asks.values() if cuts}
    if parts.auction.by_the_uav:
        yield from _outlook_violations(setting, rows)
    for es, server in () if parts.auction.by_the_uav else setting.es.items():
        shortfall = round(forecasts[es]["tasks"]) - server["slots"] if es in forecasts else 0
        if setting.scenario.is_timed:  # Its window and its tasks have a check of their own.
            shortfall = bids[es]["tasks"] if es in bids else 0
        # Nothing is known of the forecast of an ES that was lost before its report came.
        if (bid := bids.get(es)) and (es in forecasts or es not in absent):
            if bid["tasks"] != shortfall and not (bid["tasks"] < shortfall and bid["tasks"] in loads):
                yield f"{es} bid for {bid['tasks']} tasks, where its forecast leaves it {shortfall} short"
            if misprices(bid, server["price"]):
                yield f"{es} bid another price than a task is worth to it"
        elif not bid and shortfall > 0 and absent.isdisjoint((es, "auctioneer")):
            yield f"{es} has no bid, though its forecast leaves it {shortfall} short"

    for name, vehicle in setting.vehicles.items():
        carried = vehicle["uavs"] * vehicle["uav_slots"]
        # UAVs with too little charge are not on offer.
        whole = absent.isdisjoint((name, *setting.uavs_of[name])) and not setting.scenario.uavs.battery_wh
        if ask := asks.get(name):
            if ask["tasks"] > carried or (whole and ask["tasks"] != carried):
                yield f"{name} offered {ask['tasks']} tasks, where it carries {carried}"
            if misprices(ask, vehicle["task_cost"]):
                yield f"{name} asked another price than a task costs it"
        elif carried and whole and "auctioneer" not in absent:
            yield f"{name} has no ask"
    for party in sorted((bids.keys() - setting.es.keys()) | (asks.keys() - setting.vehicles.keys())):
        yield f"{party} is on the wrong side of the market"


def _outlook_violations(setting: Setting, rows: RoundRows) -> Iterator[str]:
    outlooks, forecasts = rows.by("outlooks", "es"), rows.by("forecasts", "es")
    for es, server in setting.es.items():
        if (outlook := outlooks.get(es)) is None:
            if rows.absent.isdisjoint((es, "auctioneer")):
                yield f"{es} sent no outlook"
        elif outlook["slots"] != server["slots"]:
            yield f"{es} told the auctioneer of {outlook['slots']} slots, where it has {server['slots']}"
        elif outlook["tasks"] != forecasts[es]["tasks"] if es in forecasts else es not in rows.absent:
            yield f"{es} told the auctioneer of other demand than it forecast"
    yield from (
        f"{party} is on the wrong side of the market" for party in sorted(outlooks.keys() - setting.es.keys())
    )
