"""Bounded numbers, and ranges that each entity draws its own value from."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

# Products of several settings must stay finite, and quotients too.
_LARGEST = 1e18
_SMALLEST = 1e-12
MAX_SNR_DB = 100

Positive = Annotated[float, Field(gt=0, ge=_SMALLEST, le=_LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=_LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Decibels = Annotated[float, Field(ge=-50, le=MAX_SNR_DB)]


def _as_pair(given: object) -> object:
    if not isinstance(given, list | tuple):
        return (given, given)
    if len(given) != 2:
        raise ValueError("should be one number or [low, high]")
    return given


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should be [low, high], with the lower number first")
    return pair


_PAIR = BeforeValidator(_as_pair)
_ORDER = AfterValidator(_in_order)
_Slots = Annotated[int, Field(ge=0, le=100_000)]
_Few = Annotated[int, Field(ge=1, le=100)]

PositiveRange = Annotated[tuple[Positive, Positive], _PAIR, _ORDER]
Range = Annotated[tuple[NonNegative, NonNegative], _PAIR, _ORDER]
DecibelRange = Annotated[tuple[Decibels, Decibels], _PAIR, _ORDER]
SlotRange = Annotated[tuple[_Slots, _Slots], _PAIR, _ORDER]
CountRange = Annotated[tuple[_Few, _Few], _PAIR, _ORDER]
