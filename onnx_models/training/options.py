"""The `training.*` settings of `fusion train`. Importing them needs no torch."""

from pydantic import Field

from ...configs.settings import Section
from ..encoding import ROLLED_STEPS


class TrainingOptions(Section):
    window: int = Field(48, ge=2, le=512)
    """L: steps that the network reads."""
    horizon: int = Field(10, ge=1, le=256)
    """H: steps that it forecasts."""
    calendar: bool = True
    lags: bool = True
    batches: int = Field(400, ge=1, le=1_000_000)
    """The most that training may take. It stops sooner when the validation error stops falling."""
    consistency_depth: int = Field(3, ge=0, le=ROLLED_STEPS)
    """K: closed-loop steps in the loss, at most the horizon."""
    corrupted_share: float = Field(0.15, ge=0, le=1)
    weight_decay: float = Field(0.05, ge=0, le=10)
    """λ, applied as in AdamW."""
