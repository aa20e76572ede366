"""A scenario as a commented TOML file, written from the schema so that the two cannot drift apart."""

import textwrap
from collections.abc import Iterator
from typing import Any

import tomli_w

from .scenario import Scenario
from .settings import Section

_INTRODUCTION = """\
# A fusion-edge scenario. Try it with `fusion check FILE`, and play it with `fusion run FILE`.
# A key behind # shows its default, or an example where it has none. Money is in cents.
# [low, high] is a range from which each entity draws its own value. One number fixes it for all.
"""
_EXAMPLES: dict[str, Any] = {
    "sites": "sites.csv",
    "users": "users.csv",
    "depots": "depots.csv",
    "vehicles.depots": 2,
    "demand": "demand.csv",
    "travel_times": "travel_times.csv",
    "roads": "city.osm.pbf",
    "trace": "walks.gpx",
    "battery_wh": 100,
    "model": "model.onnx",
    "task_model": "classifier.onnx",
    "workloads": ["onnx", "mine:Transcode"],
    "round_s": 60,
    "date_order": "dmy",
    "decimal": "comma",
    "encoding": "cp1252",
    "sheet": "Sheet1",
    "time_zone": "Europe/Lisbon",
    "layout": "long",
    "header": ["time", "site", "value"],
    "bounds": [30.6, 120.8, 31.9, 122.2],
    "time_column": "pickup",
    "time_unit": "ms",
    "site_column": "pickup_zone",
    "user_column": "vehicle_id",
    "value_column": "tasks",
    "columns": ["depot", "harbour"],
    "repeats": "sum",
    "step": "15min",
    "plugins": "methods",
    "start": "2024-03-04T17:00:00",
    "start_hour": 7,
    "auction": "clock",
    "scheduler": "priced",
    "ants": 16,
    "iterations": 100,
    "bandwidth_kbit_s": 256,
}


def commented_scenario(scenario: Scenario) -> str:
    """Keys that the scenario sets are live, and all others are comments."""
    return "\n".join([_INTRODUCTION, *_lines(scenario)]) + "\n"


def _lines(section: Section, name: str = "") -> Iterator[str]:
    values = section.model_dump(mode="json")
    # A section's own keys matter more than those that it inherits.
    own = type(section).__annotations__
    for key, field in sorted(type(section).model_fields.items(), key=lambda item: item[0] not in own):
        value = getattr(section, key)
        if isinstance(value, Section):
            yield from ("", f"[{key}]", *_comment(type(value).__doc__), "", *_lines(value, key))
        else:
            yield from _comment(field.description)
            shown = _EXAMPLES.get(f"{name}.{key}", _EXAMPLES[key]) if value is None else values[key]
            yield f"{'' if key in section.model_fields_set else '# '}{key} = {_toml(shown)}"


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(text or "", 100, initial_indent="## ", subsequent_indent="## ")


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return (
            f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items() if item is not None)} }}"
        )
    if type(value) in (int, float) and abs(value) >= 1e6 and float(short := f"{value:g}") == value:
        return short.replace("e+0", "e").replace("e+", "e")
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip()
