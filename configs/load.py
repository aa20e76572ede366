"""From a name or a file to a checked scenario, and back to a file."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from .choices import hint_for
from .errors import InputError
from .methods import KINDS
from .phrases import quoted
from .plugins.names import is_plugin, with_paths_from
from .plugins.objects import PluginObject, name_for
from .scenario import FILE_KEYS, FORMAT, Scenario
from .settings import read_toml, validate
from .wording import python_errors

_BUNDLED = Path(__file__).with_name("scenarios")
_WORKLOADS = "work.workloads", "run"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


@python_errors()
def load_scenario(source: str | Path = "quickstart", changes: Mapping[str, Any] | None = None) -> Scenario:
    """Load a TOML file or a bundled scenario.

    `changes` maps dotted keys to values, as in `{"es.count": 16}`. Paths in the file are relative to it,
    and paths in `changes` to the working folder. A plug-in may be given as a class or as an instance, which
    is copied now. Raises `InputError` for anything that cannot be used.
    """
    if not isinstance(source, str | PathLike):
        given = "a loaded scenario" if isinstance(source, Scenario) else quoted(source)
        raise InputError(f"source should be a bundled name or a file, not {given}.")
    if changes and not (hasattr(changes, "items") and all(isinstance(key, str) for key in changes)):
        raise InputError(f'changes should be like {{"es.count": 16}}, not {quoted(changes)}.')
    path = _locate(source)
    settings = read_toml(path)
    if not settings:
        raise InputError(
            f"{path} is empty. For the defaults write `format = {FORMAT}` in it, or see `fusion init`."
        )
    _anchor_paths(settings, path.parent)
    _replace_plugins(settings, lambda given, action: _with_paths_from(path.parent, given))
    scenario = _changed(settings, changes or {}, str(source))
    has_plugins = any(part.is_plugin for part in scenario.parts) or any(map(is_plugin, scenario.workloads))
    if has_plugins and scenario.data.plugins is None and path.parent != _BUNDLED:
        return change_scenario(scenario, {"data.plugins": path.parent})
    return scenario


def as_scenario(source: Scenario | str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """For the argument `scenario` of a public function."""
    if isinstance(source, Scenario):
        return source if changes is None else change_scenario(source, changes)
    if not isinstance(source, str | PathLike):
        raise InputError(f"scenario should be a name, a file or a loaded scenario, not {quoted(source)}.")
    return load_scenario(source, changes)


def change_scenario(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    return _changed(scenario.model_dump(exclude_none=True), changes, "scenario")


def scenario_as_toml(scenario: Scenario) -> str:
    """Every setting spelt out, so that the text means the same whatever later defaults are."""
    import tomli_w

    return tomli_w.dumps(scenario.model_dump(mode="json", exclude_none=True))


def _changed(settings: dict[str, Any], changes: Mapping[str, Any], source: str) -> Scenario:
    for key, value in changes.items():
        *sections, name = key.split(".")
        table = settings
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} cannot be set, because {section} is not a section.")
        table[name] = value
    _anchor_paths(settings, Path.cwd())
    kept: list[PluginObject] = []  # Until the scenario has them.
    _replace_plugins(settings, lambda given, action: _name_for(given, action, kept))
    return validate(Scenario, settings, source)


def _replace_plugins(settings: dict[str, Any], replace: Callable[[object, str], object]) -> None:
    """`replace` gets each value that may be a plug-in, and the method that such a one must have."""
    for setting, action in (*((kind.setting, kind.action) for kind in KINDS), _WORKLOADS):
        section, key = setting.split(".")
        table = settings.get(section)
        if isinstance(table, dict) and key in table:
            given = table[key]
            try:
                if (setting, action) == _WORKLOADS and isinstance(given, list | tuple):
                    named: object = [replace(own, action) for own in given]
                else:
                    named = replace(given, action)
            except InputError as error:
                raise InputError(f"{setting}: {error}") from error.__cause__
            settings[section] = table | {key: named}  # The table may be the caller's own.


def _with_paths_from(folder: Path, given: object) -> object:
    return with_paths_from(folder, given) if isinstance(given, str) else given


def _name_for(given: object, action: str, kept: list[PluginObject]) -> object:
    count = len(kept)
    name = name_for(given, action, kept)
    if action == _WORKLOADS[1] and len(kept) > count:
        raise InputError(
            "a workload runs in worker processes of its own, which no object of this program can reach. Put "
            'its class in a module, and name it as "module:Class", with any parameters in brackets.'
        )
    return name


def _locate(source: str | Path) -> Path:
    names = bundled_names()
    if isinstance(source, str) and source in names:
        return _BUNDLED / f"{source}.toml"
    path = _expanded(source)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    hint = hint_for(str(source), names, "The bundled ones are")
    raise InputError(f"'{source}' is neither a file nor a bundled scenario. {hint}")


def _anchor_paths(settings: dict[str, Any], folder: Path) -> None:
    data = settings.get("data")
    if isinstance(data, dict):
        for key in FILE_KEYS:
            if isinstance(data.get(key), str | Path):
                data[key] = (folder / _expanded(data[key])).absolute()


def _expanded(given: str | Path) -> Path:
    """Only a ~ by itself is the home folder, since the name of a file may begin with one."""
    path = Path(given)
    return path.expanduser() if path.parts[:1] == ("~",) else path
