"""Digests of all that a result depends on, so that a resumed comparison never mixes in stale results."""

import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from ...configs.scenario import Scenario
from ..world.plugins import named_plugins
from .study import Study

_PACKAGE = Path(__file__).parents[2]
_FOLDERS = ("actors", "configs", "edge", "onnx_models", "runtime")
_PRESENTATION = {"cli", "experiments"}


class Identities:
    def __init__(self) -> None:
        self._file_digest = cache(_file_digest)
        self._code = self._digest_of(_own_files())

    def of(self, scenario: Scenario) -> str:
        """Covers its settings but for the seed, its files, its plug-ins' source, and our code and model."""
        files = {key: self._file_digest(path) for key, path in _data_files(scenario).items()}
        plugins = {key: self._digest_of(_source_of(name)) for key, name in named_plugins(scenario).items()}
        settings = _settings(scenario)
        del settings["seed"]
        return _digest([settings, files, plugins, self._code])

    def _digest_of(self, paths: Iterable[Path]) -> str:
        return _digest(sorted(map(self._file_digest, paths)))


def setup_of(study: Study) -> str:
    """Covers what makes it this study. It stays the same with other methods, values or trials."""
    settings = _settings(study.base)
    del settings["method"]
    return _digest([settings, study.sweep and study.sweep.key])


def _data_files(scenario: Scenario) -> dict[str, Path]:
    return {key: path for key, path in scenario.data if isinstance(path, Path) and key != "plugins"}


def _settings(scenario: Scenario) -> dict[str, Any]:
    """Files go by their names alone, so that a comparison can move with its data."""
    settings = scenario.model_dump(mode="json", exclude={"data": {"plugins"}})
    settings["data"] |= {key: path.name for key, path in _data_files(scenario).items()}
    return settings


def _own_files() -> list[Path]:
    return [
        path
        for folder in _FOLDERS
        for pattern in ("*.py", "*.sql", "*.onnx")
        for path in (_PACKAGE / folder).rglob(pattern)
        if _PRESENTATION.isdisjoint(path.relative_to(_PACKAGE).parts)
    ]


def _source_of(plugin: str) -> list[Path]:
    """The file of a plug-in's module, or every file of the package that it is in."""
    top = sys.modules[plugin.partition(":")[0].partition(".")[0]]
    if folders := getattr(top, "__path__", None):
        return [path for folder in folders for path in Path(folder).rglob("*.py") if path.is_file()]
    path = Path(getattr(top, "__file__", None) or "")
    return [path] if path.is_file() else []


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
