"""A scenario as a service plays it, and what of it may change when the service starts again."""

from pathlib import Path
from typing import Any

from ...configs.errors import InputError
from ...configs.load import change_scenario
from ...configs.scenario import Scenario
from ...configs.settings import by_dotted_key

_TIMESLOTS = 12
_LEAST_REAL_ROUND_S = 600
"""No vehicle gets anywhere in a shorter round, so the model's hour is played faster instead."""
_MAY_CHANGE = (
    "work.",
    "network.",
    "plugins.",
    "data.task_model",
    "data.plugins",
    "rounds",
    "serve.keep_rounds",
    "serve.max_clients",
    "serve.outlive_s",
)


def for_service(scenario: Scenario) -> Scenario:
    data, round_s = scenario.data, scenario.serve.round_s
    for wrong, why in (
        (
            data.demand or data.trace or data.users,
            "its users are its clients. Leave out data.demand, data.trace and data.users",
        ),
        (scenario.parts.forecaster.foresees, "nobody knows its future. Choose another forecast.forecaster"),
        (
            scenario.parts.auction.fixed_stations,
            "it has no past demand to place UAVs by. Choose another method",
        ),
        (
            scenario.parts.scheduler.in_turns,
            "its clients come at any time, and cannot choose in turns. Choose another scheduling.scheduler",
        ),
        (
            scenario.network.faulty,
            "its network is real. Leave out the faults and the bandwidth under [network]",
        ),
        (
            scenario.work.measured_speeds,
            "only `fusion run --execute` measures speeds. Leave out work.measured_speeds",
        ),
    ):
        if wrong:
            raise InputError(f"a service cannot play this scenario, since {why}.")
    changes: dict[str, Any] = {"serve.active": True}
    if "timeslots" not in scenario.time.model_fields_set:
        changes["time.timeslots"] = _TIMESLOTS
    if round_s and round_s >= _LEAST_REAL_ROUND_S and not (data.step or data.model):
        changes["data.step"] = f"{round(round_s)}s"
    return change_scenario(scenario, changes)


def require_same_world(stored: Scenario, given: Scenario, folder: Path) -> None:
    old, new = (by_dotted_key(own.model_dump(mode="json")) for own in (stored, given))
    if changed := [key for key in new if new[key] != old[key] and not key.startswith(_MAY_CHANGE)]:
        key = changed[0]
        raise InputError(
            f"the service in {folder} began with {key} = {old[key]}, and cannot go on with {new[key]}. "
            "Leave the change out, or begin anew in another folder with --out."
        )
