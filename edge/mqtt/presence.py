"""What a device says about itself. The broker retains it, so a latecomer learns who is up."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, ValidationError

from ..delivery.codec import Topic, Undecodable
from ..delivery.frames import CONDUCTOR

FLEET = "fleet"
"""Stands in a topic where a run's id would. These publishes belong to no run, and no run counts them."""

CONDUCTOR_TOPIC = Topic(FLEET, CONDUCTOR, "_run")
"""The presence of the conductor of the fleet's latest run."""

_MAX_BYTES = 4096
_Word = Annotated[str, Field(pattern=r"^[\w.+!-]{1,64}$")]


class Presence(BaseModel):
    """Unknown keys are ignored, so that a device of any release can be told that it is of the wrong one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    release: _Word
    """The version of fusion-edge on the device, then a plus and a digest of its code."""
    state: Literal["up", "stopped", "lost"]
    """`lost` is the last will, which the broker publishes when the connection breaks."""
    bundle: _Word | None = None
    """Digest of the bundle that the device was installed from."""
    run: _Word | None = None
    """The run that it serves now. It learns of no conductor's death, so see the conductor's presence."""
    process: _Word | None = None
    """Drawn anew each time the agent starts."""
    cloned: bool = False
    """Another agent has just logged in with the same identity."""
    model_sha256: _Word | None = None
    """Hash of the model in its cache."""
    inference_ms: NonNegativeFloat | None = None
    """Time of one forecast with that model, measured when a run loads it."""
    peak_memory_mb: NonNegativeFloat | None = None
    load: NonNegativeFloat | None = None
    """The system's load average over a minute."""
    dropped: dict[_Word, NonNegativeInt] = Field(default_factory=dict)
    """Publishes that it dropped since its latest run began, by cause."""


def presence_topic(device: str) -> str:
    """With "+" for the device, it is the filter for all of them."""
    return str(Topic(FLEET, device, CONDUCTOR))


def claim_topic(device: str) -> Topic:
    """Where an agent leaves its presence for whoever logs in as that device next."""
    return Topic(FLEET, device, device)


def decode_presence(payload: bytes) -> Presence:
    if len(payload) > _MAX_BYTES:
        raise Undecodable("oversized")
    try:
        return Presence.model_validate_json(payload)
    except ValidationError:
        raise Undecodable("malformed") from None
