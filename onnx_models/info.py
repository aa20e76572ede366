"""What a model file says about itself."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from ..configs.errors import InputError
from ..configs.steps import describe_step
from ..configs.trace import DAY_S, DemandTrace

SEASON_DAYS = 28
"""How far before its window a model looks for the daily and weekly cycle."""

Architecture = Literal["pro-lnn", "lstm", "transformer"]
Feature = Literal["calendar", "lags"]


class ModelInfo(BaseModel):
    """A network's architecture and shapes, and the demand that it was trained for."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    architecture: Architecture
    parameters: int = Field(ge=0)
    step_s: int = Field(gt=0)
    window: int = Field(ge=1, le=512)
    """L: the steps that the network reads."""
    horizon: int = Field(ge=1, le=256)
    """H: the steps that it forecasts."""
    features: tuple[Feature, ...] = ()
    scaling: Literal["seasonal-residual"] = "seasonal-residual"

    @field_validator("step_s")
    @classmethod
    def _divides_a_day(cls, step_s: int) -> int:
        if DAY_S % step_s:
            raise ValueError("must divide a day")
        return step_s

    @property
    def day_steps(self) -> int:
        return DAY_S // self.step_s

    @property
    def history_steps(self) -> int:
        """Older values have no effect on a forecast."""
        return self.window + SEASON_DAYS * self.day_steps

    @property
    def min_history_steps(self) -> int:
        """With less history the network's window is partly empty."""
        return self.window


def require_step(info: ModelInfo, trace: DemandTrace) -> None:
    """Refuse demand that has another step than the model's."""
    if trace.step_s != info.step_s:
        raise InputError(
            f"the model forecasts steps of {describe_step(info.step_s)}, but the demand has steps of "
            f"{describe_step(trace.step_s)}. Leave the model out to use the shipped one, or train one "
            "that fits with `fusion train --demand FILE --out MODEL.onnx`"
        )
