"""Finds a scenario's plug-ins on the operator's machine, before anything is started."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from ...actors.plugins import blamed_on, build_part, search_in
from ...configs.errors import InputError, RunError
from ...configs.methods import Part
from ...configs.plugins.fingerprint import fingerprint
from ...configs.plugins.names import parse_name
from ...configs.plugins.objects import object_named
from ...configs.plugins.sources import digest_of_file, source_digest
from ...configs.scenario import Scenario
from ...edge.delivery.watchdog import limit_plugins


def named_plugins(scenario: Scenario) -> list[Part]:
    return [part for part in scenario.parts if part.is_plugin]


def plugin_folders(scenario: Scenario) -> list[Path]:
    return [folder for folder in (scenario.data.plugins, Path.cwd()) if folder]


def require_plugins(scenario: Scenario) -> None:
    """Make the scenario's plug-ins loadable here and in local workers, or refuse the first that is not."""
    for part in named_plugins(scenario):
        with _looking_for(part, scenario):
            plugin_files(part)


def plugin_digests(scenario: Scenario) -> dict[str, str]:
    """By the name of each plug-in."""
    return {part.code: PluginDigests(part, scenario).whole for part in named_plugins(scenario)}


class PluginDigests:
    """Of one plug-in's code, files, parameters and state. Where files lie has no say.

    Run folders and comparisons keep these, so each must stay as it is.
    """

    def __init__(self, part: Part, scenario: Scenario) -> None:
        with _looking_for(part, scenario):
            self.files = [digest_of_file(path) for path in plugin_files(part)]
        self.name = parse_name(part.code)
        self._part, self._object = part, object_named(part.code)
        self._source = source_digest(self.name.module)
        self._arguments = self.name.args, sorted(self.name.kwargs.items())

    @property
    def whole(self) -> str:
        """What cannot be fingerprinted gets a new one each time, so it is never taken for another."""
        own = self._object
        # The rest of a script may change freely. A module counts whole, even if it is installed.
        code = "" if self.name.module == "__main__" else self._source
        if own or not code:
            code += fingerprint(own.thing if own else type(build_part(self._part))) or secrets.token_hex()
        if not (own or self.files or any(self._arguments)):
            return code
        return sha256(f"{code} {fingerprint(self._arguments)}".encode() + b"".join(self.files)).hexdigest()

    @property
    def code(self) -> str | None:
        """Without an instance's state."""
        if not self._object:
            return self._source
        thing = self._object.thing
        return fingerprint(thing if isinstance(thing, type) else type(thing))

    @property
    def parameters(self) -> str | None:
        """With an instance's state."""
        thing = self._object.thing if self._object else None
        state = None if isinstance(thing, type) else getattr(thing, "__dict__", thing)
        return fingerprint((*self._arguments, state))


def plugin_files(part: Part) -> list[Path]:
    """Those that it declares as `files`, or else those that its parameters name."""
    plugin = build_part(part)
    with blamed_on(part.code):
        declared = getattr(plugin, "files", None)
        declared = parse_name(part.code).paths if declared is None else declared
        paths = [Path(own) for own in ([declared] if isinstance(declared, str | os.PathLike) else declared)]
    if missing := [path for path in paths if not (path.is_file() or path.is_dir())]:
        raise InputError(f"plug-in {part.code} lists {missing[0]} in its `files`, but there is no such file.")
    within = (sorted(path.rglob("*")) if path.is_dir() else [path] for path in paths)
    return [file for files in within for file in files if file.is_file()]


@contextmanager
def _looking_for(part: Part, scenario: Scenario) -> Iterator[None]:
    search_in(plugin_folders(scenario))
    limit_plugins(scenario.plugins.time_limit_s)
    try:
        yield
    except (InputError, RunError, OSError) as error:
        raise InputError(f"{part.setting}: {error}") from error
