"""A scenario's demand cut into rounds, and the history that its forecaster gets."""

from dataclasses import dataclass

from ...configs.errors import InputError
from ...configs.scenario import Scenario
from ...configs.steps import Joined, describe_step, join, step_setting
from ...configs.trace import DAY_S, HOUR_S, DemandTrace
from ...onnx_models.info import ModelInfo
from ...onnx_models.other_steps import MAX_STEP_S, HistorySteps, history_steps
from .round_length import length_with_model_s, length_without_model_s

_LOG_STEPS_S = (HOUR_S, 900, 300, 60, 15, 5, 1)


@dataclass(frozen=True)
class Timeline:
    rounds: Joined
    history: HistorySteps
    notes: tuple[str, ...]


def history_for(step_s: int, model: ModelInfo | None) -> tuple[HistorySteps, list[str]]:
    """What the forecaster takes with rounds of that length, and any notes."""
    if not model:
        return HistorySteps(1, 2 * max(1, 7 * DAY_S // step_s)), []
    history = history_steps(model, step_s)
    if step_s <= MAX_STEP_S:
        return history, []
    return history._replace(least=1), [
        "Rounds of over a day are too long for the model, so ESs smooth their latest counts."
    ]


def forecast_notes(history: HistorySteps, step_s: int, steps_before: int) -> list[str]:
    if steps_before >= history.least:
        return []
    return [
        f"The history before round 1 is short: the model needs {history.least:,} steps of "
        f"{describe_step(step_s)}, and there are {steps_before:,}. "
        "Until an ES has enough, it forecasts by smoothing its latest counts."
    ]


def cut_into_rounds(scenario: Scenario, trace: DemandTrace, model: ModelInfo | None) -> Timeline:
    """`model` is None for a forecaster that uses none."""
    data = scenario.data
    own_model = model if data.model else None
    step_s = length_with_model_s(data, trace, own_model) if model else length_without_model_s(data, trace)
    history, notes = history_for(step_s, model)
    if not model and step_s < HOUR_S and not data.step:
        notes.append(
            f"With the forecaster {scenario.forecast.forecaster}, each step of {describe_step(step_s)} "
            "is a round. data.step chooses another length."
        )
    source = str(data.demand or "the generated demand")
    rounds = join(trace, step_s, source)
    if len(rounds.trace.values) <= scenario.rounds:
        raise InputError(f"{source} is too short: {_shortage(scenario, trace, rounds.trace, own_model)}")
    return Timeline(rounds, history, (*rounds.trace.notes, *notes))


def _shortage(scenario: Scenario, read: DemandTrace, joined: DemandTrace, own_model: ModelInfo | None) -> str:
    """What is lacking, and only those ways out that make this file long enough."""
    steps = len(joined.values)
    text = (
        f"it has {steps:,} step{'s' * (steps != 1)} of {describe_step(joined.step_s)}, "
        f"and this run needs {scenario.rounds + 1:,} (one of history and one for each round)."
    )
    ways = [f"--rounds {steps - 1}"] if steps > 1 else []
    if not own_model and len(read.values) > scenario.rounds:
        ways.append(step_setting(read.step_s))
    elif not own_model and read.span_s:
        enough = [step_s for step_s in _LOG_STEPS_S if read.span_s // step_s >= 4 * scenario.rounds]
        ways += map(step_setting, enough[:1] or [1] * (read.span_s >= scenario.rounds))
    return f"{text} It is long enough with {' or with '.join(ways)}." if ways else text
