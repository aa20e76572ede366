"""How long a round is. Runs, training and evaluation all decide it here."""

from ...configs.errors import InputError
from ...configs.read_options import ReadOptions
from ...configs.steps import describe_step, step_setting
from ...configs.trace import HOUR_S, DemandTrace
from ...onnx_models.info import ModelInfo, require_step


def length_with_model_s(options: ReadOptions, trace: DemandTrace, own_model: ModelInfo | None) -> int:
    """A user's own model sets the length. The shipped one gets as many steps as fit into an hour."""
    if own_model is None:
        return options.step_s or max(HOUR_S // trace.step_s, 1) * trace.step_s
    if options.step_s and options.step_s != own_model.step_s:
        raise InputError(
            f"the model forecasts steps of {describe_step(own_model.step_s)}, but data.step is "
            f"{describe_step(options.step_s)}. Leave one of them out, or train a model with "
            f"`fusion train {step_setting(options.step_s)}`."
        )
    if own_model.step_s % trace.step_s and options.layout == "events":
        raise InputError(
            f"the model forecasts steps of {describe_step(own_model.step_s)}. "
            f"Count the events in those, with {step_setting(own_model.step_s)}."
        )
    if own_model.step_s % trace.step_s:
        require_step(own_model, trace)
    return own_model.step_s


def length_without_model_s(options: ReadOptions, trace: DemandTrace) -> int:
    """For training, and for other forecasters. That these take each step as a round is promised."""
    return options.step_s or trace.step_s
