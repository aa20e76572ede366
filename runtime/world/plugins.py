"""Finds a scenario's plug-ins on the operator's machine, before anything is started."""

from operator import attrgetter
from pathlib import Path

from ...actors.plugins import PLUGIN_METHODS, is_plugin, load_plugin, search_in
from ...configs.errors import InputError, RunError
from ...configs.scenario import Scenario


def named_plugins(scenario: Scenario) -> dict[str, str]:
    """Each `module:Class`, by the setting that names it."""
    names = {key: attrgetter(key)(scenario) for key in PLUGIN_METHODS}
    return {key: name for key, name in names.items() if name and is_plugin(name)}


def plugin_folders(scenario: Scenario) -> list[Path]:
    return [folder for folder in (scenario.data.plugins, Path.cwd()) if folder]


def require_plugins(scenario: Scenario) -> None:
    """Make the scenario's plug-ins loadable here and in local workers, or refuse the first that is not."""
    for key, name in named_plugins(scenario).items():
        search_in(plugin_folders(scenario))
        try:
            load_plugin(name, PLUGIN_METHODS[key])
        except (InputError, RunError) as error:
            raise InputError(f"{key}: {error}") from error
