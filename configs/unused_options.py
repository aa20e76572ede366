"""Notes on settings that were given, and that have no effect."""

from collections.abc import Iterable, Set

from .read_options import DEFAULT_OPTIONS, ReadOptions
from .scenario import Scenario

_NO_DEMAND = "no demand file is given"
_WHY = {
    "date_order": "no date is written so that its order is open",
    "decimal": "no number is written with a mark",
    "encoding": "no file is text in a code page",
    "sheet": "no workbook or archive has a choice that it settles",
    "header": "no file lacks a header",
    "bounds": "no file has positions",
    "time_zone": "no time has a UTC offset or is Unix time",
    "time_unit": "no time counts from the start of a trace",
    "repeats": "no values had to be joined",
    "negatives": "no demand is below zero",
    **dict.fromkeys(("layout", "time_column", "site_column", "value_column", "columns"), _NO_DEMAND),
}


def unused_options(options: ReadOptions, used: Set[str]) -> list[str]:
    """Those that bore on none of the files."""
    return [
        f"data.{key} has no effect: {why}."
        for key, why in _WHY.items()
        if key not in used and getattr(options, key) != getattr(DEFAULT_OPTIONS, key)
    ]


def unused_settings(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """Among keys given for this one run. A scenario file serves many, so it may hold what some pass over."""
    parts, auction_keys = scenario.parts, ("price_step", "look_ahead", "max_candidates", "region_size")
    idle = (
        (
            scenario.data.sites,
            ("es.count", "area.width_m", "area.height_m"),
            "the file of sites settles that",
        ),
        (not parts.forecaster.needs_model, ("data.model",), "this forecaster uses no model"),
        (
            not parts.auction.trades,
            ("routing.", *(f"market.{key}" for key in auction_keys)),
            "this method holds no auction",
        ),
    )
    return [
        f"{key} has no effect: {why}."
        for key in keys
        for applies, names, why in idle
        if applies and key.startswith(names)
    ]
