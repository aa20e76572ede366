"""Plug-ins in the schema: the settings that all share, and the check of a setting that may name one."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ..ranges import Positive
from ..settings import Section
from .limits import TIME_LIMIT_S
from .names import is_plugin_name, parse_name


def plugin_or(*built_in: str) -> AfterValidator:
    def check(name: str) -> str:
        if is_plugin_name(name):
            parse_name(name)
        elif name not in built_in:
            raise ValueError(f"should be {', '.join(built_in)}, or your own as module:Class")
        return name

    return AfterValidator(check)


class Plugins(Section):
    """Your own forecaster, router, auction, scheduler, and models of radio and movement."""

    time_limit_s: Annotated[Positive, Field(ge=0.1)] = TIME_LIMIT_S
    """A call to one that takes longer is stopped, and ends the run. A whole auction is one call."""
