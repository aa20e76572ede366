"""Finds a scenario's plug-ins on the operator's machine, before anything is started."""

from pathlib import Path

from ...actors.plugins import build_part, search_in
from ...configs.errors import InputError, RunError
from ...configs.methods import Part
from ...configs.scenario import Scenario


def named_plugins(scenario: Scenario) -> list[Part]:
    return [part for part in scenario.parts if part.is_plugin]


def plugin_folders(scenario: Scenario) -> list[Path]:
    return [folder for folder in (scenario.data.plugins, Path.cwd()) if folder]


def require_plugins(scenario: Scenario) -> None:
    """Make the scenario's plug-ins loadable here and in local workers, or refuse the first that is not."""
    for part in named_plugins(scenario):
        search_in(plugin_folders(scenario))
        try:
            build_part(part)
        except (InputError, RunError) as error:
            raise InputError(f"{part.setting}: {error}") from error
