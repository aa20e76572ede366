"""What `--methods` may name: a method, and after each `+` a part that replaces one of its own."""

from difflib import get_close_matches

from ....actors.plugins import find_plugin, is_plugin
from ....configs.errors import InputError
from ....configs.files import quoted
from ....configs.methods import METHODS, PARTS, MobilityPart, RadioPart

_NAMES = [(name, kind.setting) for kind, parts in PARTS.items() for name in parts]
_PARTS = {name: setting for name, setting in _NAMES if sum(name == other for other, _ in _NAMES) == 1}
"""The setting of each built-in part. A name that two kinds of part share would not say which is meant."""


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
    keys = [kind.setting for kind in PARTS if callable(getattr(found, kind.action, None))]
    for kind in (RadioPart, MobilityPart):
        if not keys and callable(getattr(found, kind.action, None)):
            raise InputError(
                f"--methods: plug-in {part} belongs to the world, and is no part of a method. "
                f"Use --sweep {kind.setting}={part}, with more values after commas."
            )
    if len(keys) != 1:
        methods = ", ".join(f"{kind.action}()" for kind in PARTS)
        raise InputError(f"--methods: plug-in {part} must have exactly one of {methods}, to say what it is.")
    return keys[0]
