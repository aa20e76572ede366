"""The radio links from users to providers."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .methods import RADIOS, radio_named
from .plugins.section import plugin_or
from .ranges import Decibels, Positive
from .settings import Section

_Height = Annotated[float, Field(ge=0, le=1e7)]


class Radio(Section):
    """Who reaches whom, and how well. The model `drawn` uses none of the other keys."""

    model: Annotated[str, plugin_or(*RADIOS)] = "drawn"
    """`drawn` takes each signal from `users.snr_db` (paper). With `path-loss` it fades with distance."""
    frequency_hz: Positive = 3.5e9
    """Of the carrier."""
    noise_figure_db: Annotated[float, Field(ge=0, le=100)] = 5
    """What a provider's receiver adds to thermal noise."""
    min_snr_db: Decibels = 10
    """A provider is in range where the signal-to-noise ratio is at least this."""
    max_range_m: Positive = 1000
    """No link spans more ground than this."""
    es_height_m: _Height = 10
    """Height of an ES's antenna."""
    uav_height_m: _Height = 100
    """Height at which UAVs hover over their site."""
    user_height_m: _Height = 1.5
    """Height of a user's device."""

    @model_validator(mode="after")
    def _within_the_equations(self) -> Self:
        if not radio_named(self.model).urban:
            return self
        if not 0.5e9 <= self.frequency_hz <= 100e9:
            raise ValueError(
                f"has frequency_hz = {self.frequency_hz:g}, but {self.model} holds only from 0.5e9 to 100e9"
            )
        if not 1.5 <= self.user_height_m <= 22.5:
            raise ValueError(
                f"has user_height_m = {self.user_height_m:g}, but {self.model} holds only from 1.5 to 22.5"
            )
        for key, least_m in (("es_height_m", 1.5), ("uav_height_m", self.user_height_m)):
            if (height_m := getattr(self, key)) < least_m:
                raise ValueError(f"has {key} = {height_m:g}, but {self.model} needs at least {least_m:g}")
        return self
