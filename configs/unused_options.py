"""Notes on settings that were given, and that have no effect."""

from collections.abc import Iterable, Set

from .radio import Radio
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
    "time_column": f"{_NO_DEMAND}, and no trace as a table",
    "user_column": "no trace is given as a table",
    **dict.fromkeys(("layout", "site_column", "value_column", "columns"), _NO_DEMAND),
}
_OF_TIME = (
    "time.peak_ratio",
    "time.noise",
    "forecast.windows",
    "uavs.charge_w",
    "uavs.climb_mps",
    "uavs.range_m",
    "users.speed_mps",
    "users.pause_s",
    "users.stay_s",
    "data.trace_gap_s",
)
_A_SNAPSHOT = "each round is a snapshot, with no timeslots, battery, congestion, mobility or trace"


def unused_options(options: ReadOptions, used: Set[str]) -> list[str]:
    """Those that bore on none of the files."""
    return [
        f"data.{key} has no effect: {why}."
        for key, why in _WHY.items()
        if key not in used and getattr(options, key) != getattr(DEFAULT_OPTIONS, key)
    ]


def unused_settings(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """Among keys given for this one run. A scenario file serves many, so it may hold what some pass over."""
    auction, searching = scenario.parts.auction, ("market.price_step", "market.look_ahead")
    trading = ("routing.", "market.max_candidates", "market.region_size", *searching)
    placing = ("es.count", "area.width_m", "area.height_m")
    by_distance = scenario.parts.radio.by_distance
    # In a world with time, UAVs rise to their height under any radio.
    in_use = ("model", "uav_height_m") if scenario.is_timed else ("model",)
    budget = tuple(f"radio.{key}" for key in Radio.model_fields if key not in in_use)
    idle = (
        (by_distance, ("users.snr_db", "uavs.snr_boost"), "this radio works signals out from path loss"),
        (not by_distance, budget, "signals are drawn, unless radio.model is path-loss or your own"),
        (scenario.data.sites, placing, "the file of sites settles that"),
        (
            scenario.data.roads or scenario.data.travel_times,
            ("area.roads", "area.block_m"),
            "a file gives the driving times",
        ),
        (
            not (scenario.has_streets or scenario.data.travel_times),
            ("area.block_m",),
            "area.roads is not streets",
        ),
        (scenario.data.depots, ("vehicles.depots",), "the file of depots settles that"),
        (not scenario.data.roads, ("data.road_reach_m",), "no road map is given"),
        (not scenario.parts.forecaster.needs_model, ("data.model",), "this forecaster uses no model"),
        (not auction.trades, trading, "this method holds no auction"),
        (auction.by_chance, ("routing.", *searching), "this auction draws its routes by chance"),
        (not auction.names_prices, searching, "this auction searches for no price"),
        *(_idle_with_time(scenario) if scenario.is_timed else [(True, _OF_TIME, _A_SNAPSHOT)]),
        (scenario.demand.start, ("demand.start_hour",), "demand.start settles that"),
    )
    return [
        f"{key} has no effect: {why}."
        for key in keys
        for applies, names, why in idle
        if applies and key.startswith(names)
    ]


def _idle_with_time(scenario: Scenario) -> list[tuple[object, tuple[str, ...], str]]:
    mobility, trace, is_whole = scenario.parts.mobility, scenario.data.trace, scenario.time.timeslots == 1
    walking = ("users.speed_mps", "users.pause_s")
    peaks = ("time.peak_ratio", "time.noise", "es.peak_length_s")
    of_users = ("users.mobility", "users.stay_s", *walking, *peaks, "demand.scale", "demand.start_hour")
    return [
        (
            True,
            ("uavs.fly_power_w", "uavs.flight_s"),
            "in a world with time the rotary-wing model gives that",
        ),
        (True, ("es.peak_start_s", "es.arrival_window_s"), "in a world with time ESs forecast their windows"),
        (not scenario.uavs.battery_wh, ("uavs.charge_w",), "uavs.battery_wh is not set"),
        (not scenario.parts.auction.trades, ("vehicles.congestion",), "under this method nobody drives"),
        (
            not scenario.parts.auction.by_the_uav,
            ("uavs.range_m",),
            "in this auction UAVs rise where they serve",
        ),
        (trace, of_users, "the trace says who is where and when"),
        (not trace, ("data.trace_gap_s",), "no trace is given"),
        (not (trace or mobility.moves), walking, "users stand still"),
        (not trace and mobility.is_plugin, ("users.pause_s",), "your own model says when users rest"),
        (is_whole, ("forecast.windows", *(() if trace else peaks)), "a round has one timeslot"),
    ]
