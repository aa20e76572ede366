"""Finds a scenario's plug-ins on the operator's machine, before anything is started."""

import sys
from hashlib import sha256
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


def source_of(plugin: Part) -> list[Path]:
    """The file of a loaded plug-in's module, or every file of the package that it is in."""
    top = sys.modules[plugin.code.partition(":")[0].partition(".")[0]]
    if folders := getattr(top, "__path__", None):
        return [path for folder in folders for path in Path(folder).rglob("*.py") if path.is_file()]
    path = Path(getattr(top, "__file__", None) or "")
    return [path] if path.is_file() else []


def plugin_digests(scenario: Scenario) -> dict[str, str]:
    """Of the source of each plug-in, by its `module:Class`. Where the files lie has no say."""
    digests = {}
    for plugin in named_plugins(scenario):
        files = sorted(sha256(path.read_bytes()).digest() for path in source_of(plugin))
        digests[plugin.code] = sha256(b"".join(files)).hexdigest()
    return digests
