"""What `--methods` may name: a method, and after each `+` a part that replaces one of its own."""

from difflib import get_close_matches

from ...actors.plugins import PLUGIN_METHODS, find_plugin, is_plugin
from ...configs.algorithms import METHODS
from ...configs.errors import InputError
from ...configs.files import quoted

# The parts named `random` and `none` are left out: `random` is both an auction and a scheduler, and each of
# them already makes a method.
_PARTS = {
    "onnx": "forecast.forecaster",
    "last-week": "forecast.forecaster",
    "perfect": "forecast.forecaster",
    "colony": "routing.router",
    "printed": "routing.router",
    "off-aic2": "market.auction",
    "clock": "market.auction",
    "pg-brd": "scheduling.scheduler",
    "priced": "scheduling.scheduler",
}


def split_methods(text: str) -> tuple[str, ...]:
    names = tuple("+".join(map(str.strip, name.split("+"))) for name in text.split(","))
    if not all(names):
        raise InputError(f"--methods {quoted(text)}: write names between commas, as in fusion,no-pg.")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"--methods names {quoted(twice)} twice.")
    return names


def method_changes(name: str) -> dict[str, str]:
    """The settings that make a scenario play this method."""
    method, *parts = name.split("+")
    if method not in METHODS:
        raise InputError(f"--methods: {quoted(method)} is not a method. {_hint(method)}")
    changes: dict[str, str] = {"method": method}
    for part in parts:
        key = _setting_of(part)
        if key in changes:
            raise InputError(f"--methods: {quoted(name)} replaces {key} twice.")
        changes[key] = part
    return changes


def _hint(method: str) -> str:
    if is_plugin(method) or method in _PARTS:
        return f"To use it as a part of one, write fusion+{method}."
    close = get_close_matches(method.lower(), list(METHODS), n=1)
    return f"Did you mean {close[0]}?" if close else f"The methods are {', '.join(METHODS)}."


def _setting_of(part: str) -> str:
    if part in _PARTS:
        return _PARTS[part]
    if not is_plugin(part):
        raise InputError(
            f"--methods: {quoted(part)} is not a part. Name {', '.join(_PARTS)}, or your own as module:Class."
        )
    found = find_plugin(part)
    keys = [key for key, method in PLUGIN_METHODS.items() if callable(getattr(found, method, None))]
    if len(keys) != 1:
        methods = ", ".join(f"{method}()" for method in PLUGIN_METHODS.values())
        raise InputError(f"--methods: plug-in {part} must have exactly one of {methods}, to say what it is.")
    return keys[0]
