"""Digests of all that a result depends on, so that a resumed comparison never mixes in stale results."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from ....configs.algorithms import Routing
from ....configs.radio import Radio
from ....configs.scenario import Scenario
from ....configs.timeslots import Time
from ....configs.work import Serve, Work
from ....edge.release import source_files
from ...world.plugins import named_plugins, source_of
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
_PRESENTATION = {"cli", "experiments"}


class Identities:
    def __init__(self) -> None:
        self._file_digest = cache(_file_digest)
        self._code = self._digest_of(_own_files())

    def of(self, scenario: Scenario) -> str:
        """Covers its settings but for the seed, its files, its plug-ins' source, and our code and model."""
        files = {key: self._file_digest(path) for key, path in _data_files(scenario).items()}
        plugins = {part.setting: self._digest_of(source_of(part)) for part in named_plugins(scenario)}
        settings = _settings(scenario)
        del settings["seed"]
        return _digest([settings, files, plugins, self._code])

    def _digest_of(self, paths: Iterable[Path]) -> str:
        return _digest(sorted(map(self._file_digest, paths)))


def setup_of(study: Study) -> str:
    """Covers what makes it this study. It stays the same with other methods, values or trials."""
    settings = _settings(study.base)
    del settings["method"]
    # A folder keeps its digest, so keys that came later count only where they are set.
    for section, key in _ADDED_KEYS:
        own = getattr(study.base, section)
        if getattr(own, key) == type(own).model_fields[key].default:
            del settings[section][key]
    settings = {key: value for key, value in settings.items() if value != {}}
    # Nor does the default router count, which came with format 2. Each run's own identity covers it.
    if study.base.routing.router == Routing().router:
        settings["routing"]["router"] = Scenario(format=1).routing.router
    return _digest([settings | {"format": 1}, study.sweep and study.sweep.key])


def _data_files(scenario: Scenario) -> dict[str, Path]:
    return {
        key: path
        for key, path in scenario.data
        if isinstance(path, Path) and key not in ("plugins", "task_model")
    }


def _settings(scenario: Scenario) -> dict[str, Any]:
    """Files go by their names alone, so that a comparison can move with its data."""
    settings = scenario.model_dump(mode="json", exclude={"data": {"plugins"}})
    settings["data"]["task_model"] = scenario.data.task_model and scenario.data.task_model.name
    settings["data"] |= {key: path.name for key, path in _data_files(scenario).items()}
    return settings


def _own_files() -> list[Path]:
    files = source_files("*.py", "*.sql", "*.onnx")
    return [path for name, path in files.items() if _PRESENTATION.isdisjoint(name.split("/"))]


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
