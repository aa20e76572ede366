"""Digests of all that a result depends on, so that a resumed comparison never mixes in stale results."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ....configs.algorithms import Routing
from ....configs.plugins.names import parse_name
from ....configs.plugins.sources import digest_of_file
from ....configs.radio import Radio
from ....configs.scenario import Scenario
from ....configs.timeslots import Time
from ....configs.work import Serve, Work
from ....edge.release import source_files
from ...world.plugins import PluginDigests, named_plugins
from .edited_modules import require_as_on_disk
from .ledger import Traits
from .study import Study

_ADDED_KEYS = (
    ("network", "broker_wait_s"),
    ("network", "max_packet_bytes"),
    ("network", "bandwidth_kbit_s"),
    ("market", "look_ahead"),
    ("checker", "ceiling"),
    ("data", "step"),
    ("data", "columns"),
    ("data", "header"),
    ("data", "site_column"),
    ("data", "time_column"),
    ("data", "time_unit"),
    ("data", "bounds"),
    ("data", "roads"),
    ("data", "road_reach_m"),
    ("data", "depots"),
    ("area", "block_m"),
    ("vehicles", "depots"),
    ("store", "message_bodies"),
    *(("radio", key) for key in Radio.model_fields),
    *(("time", key) for key in Time.model_fields),
    ("demand", "start_hour"),
    ("data", "trace"),
    ("data", "trace_gap_s"),
    ("data", "user_column"),
    ("forecast", "windows"),
    ("vehicles", "congestion"),
    *(("uavs", key) for key in ("battery_wh", "charge_w", "climb_mps", "range_m")),
    *(("users", key) for key in ("mobility", "speed_mps", "pause_s", "stay_s")),
    ("data", "task_model"),
    *(("work", key) for key in Work.model_fields),
    *(("serve", key) for key in Serve.model_fields),
)
"""Scenario keys that the first comparison folders did not know."""
_PRESENTATION = {"cli", "comparing.py", "experiments", "results"}


class Identity(NamedTuple):
    """What the runs of one case depend on."""

    digest: str
    """Runs that share it and their seed are the same run."""
    traits: Traits
    """They only explain why two digests differ."""

    def changes_from(self, before: Traits) -> set[str]:
        changed = {name for name, digest in self.traits.items() if before.get(name) != digest}
        return changed or {"unknown"}


class Identities:
    """Gives scenarios their identity, and reads each file and each plug-in only once for all of them."""

    def __init__(self) -> None:
        self._file_digest = cache(lambda path: digest_of_file(path).hex())
        self._release = _digest(sorted(map(self._file_digest, _own_files())))
        self._plugins: dict[object, tuple[list[str], Traits]] = {}

    def of(self, scenario: Scenario) -> Identity:
        """Covers its settings but for the seed, its files, its plug-ins, and our code and model."""
        data = {key: self._file_digest(path) for key, path in _data_files(scenario).items()}
        settings = _settings(scenario)
        del settings["seed"]
        key = (*named_plugins(scenario), scenario.data.plugins)
        if key not in self._plugins:
            self._plugins[key] = _digests_of_plugins(scenario)
        plugins, traits = self._plugins[key]
        return Identity(
            _digest([settings, data, plugins, self._release]),
            traits
            | {
                "parameters": _digest([settings, traits["parameters"]]),
                "data": _digest(data),
                "release": self._release,
            },
        )


def _digests_of_plugins(scenario: Scenario) -> tuple[list[str], Traits]:
    plugins = [PluginDigests(part, scenario) for part in named_plugins(scenario)]
    for own in plugins:
        require_as_on_disk(own.name.module)
    traits = {
        "code": _digest([own.code for own in plugins]),
        "files": _digest([[file.hex() for file in own.files] for own in plugins]),
        "parameters": _digest([own.parameters for own in plugins]),
    }
    # One class may be two kinds of part, and then counts once.
    by_name = {part.code: own.whole for part, own in zip(named_plugins(scenario), plugins, strict=True)}
    return list(by_name.values()), traits


def setup_of(study: Study) -> str:
    """Covers what makes it this study. It stays the same with other methods, values or trials."""
    settings = _settings(study.base)
    del settings["method"]
    # Nor does the default router count, which came with format 2. Each run's own identity covers it.
    if study.base.routing.router == Routing().router:
        settings["routing"]["router"] = Scenario(format=1).routing.router
    return _digest([settings | {"format": 1}, study.grid.keys])


def _data_files(scenario: Scenario) -> dict[str, Path]:
    return {
        key: path
        for key, path in scenario.data
        if isinstance(path, Path) and key not in ("plugins", "task_model")
    }


def _settings(scenario: Scenario) -> dict[str, Any]:
    """Files go by their names alone, so that a comparison can move with its data.

    A plug-in goes by its class alone. Its parameters and state are in its own digest. Its time limit
    changes no result.
    """
    settings = scenario.model_dump(mode="json", exclude={"data": {"plugins"}, "plugins": True})
    settings["data"]["task_model"] = scenario.data.task_model and scenario.data.task_model.name
    settings["data"] |= {key: path.name for key, path in _data_files(scenario).items()}
    for part in named_plugins(scenario):
        (section, key), name = part.setting.split("."), parse_name(part.code)
        settings[section][key] = f"{name.module}:{name.attribute}"
    # A folder keeps its digests, so keys that came later count only where they are set.
    for section, key in _ADDED_KEYS:
        own = getattr(scenario, section)
        if getattr(own, key) == type(own).model_fields[key].default:
            del settings[section][key]
    return {key: value for key, value in settings.items() if value != {}}


def _own_files() -> list[Path]:
    files = source_files("*.py", "*.sql", "*.onnx")
    return [path for name, path in files.items() if _PRESENTATION.isdisjoint(name.split("/"))]


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
