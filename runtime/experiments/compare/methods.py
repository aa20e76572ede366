"""A method to compare: a built-in one, and after each `+` a part that replaces one of its own."""

from collections.abc import Iterable, Mapping

from ....actors.plugins import find_plugin, is_plugin
from ....configs.choices import require_known
from ....configs.errors import InputError
from ....configs.methods import METHODS, PARTS, MobilityPart, RadioPart
from ....configs.phrases import quoted
from .labels import name_of, require_label
from .splitting import split_outside, unquoted

Method = str | tuple[object, ...] | list[object]
"""Its text, or in Python that text followed by more parts, which may be classes or instances."""
_NAMES = [(name, kind.setting) for kind, parts in PARTS.items() for name in parts]
_PARTS = {name: setting for name, setting in _NAMES if sum(name == other for other, _ in _NAMES) == 1}
"""The setting of each built-in part. A name that two kinds of part share would not say which is meant."""


def split_methods(text: str) -> dict[str, Method]:
    """`A,LABEL=B`, by label."""
    pairs: list[tuple[object, Method]] = []
    for entry in split_outside(text, ","):
        *labels, method = split_outside(entry, "=")
        if len(labels) > 1 or not all((*labels, method)):
            raise InputError(
                f"--methods {quoted(text)}: write names between commas, perhaps with labels, "
                "as in fusion,Ours=fusion-plus."
            )
        pairs.append((unquoted(labels[0]) if labels else None, method))
    return _by_label(pairs)


def labelled(methods: str | Iterable[Method] | Mapping[str, Method]) -> dict[str, Method]:
    if isinstance(methods, str):
        return split_methods(methods)
    if not isinstance(methods, Iterable):
        raise InputError("methods should be a list of methods, or a mapping from labels to methods.")
    return _by_label(methods.items() if isinstance(methods, Mapping) else ((None, own) for own in methods))


def definition_of(method: Method) -> str:
    return "+".join(map(name_of, _parts(method)))


def method_changes(method: Method) -> dict[str, object]:
    """The settings that make a scenario play this method."""
    name, *parts = _parts(method)
    if name not in METHODS and (name in _PARTS or is_plugin(str(name))):
        raise InputError(f"{quoted(name)} is not a method. To use it as a part of one, write fusion+{name}.")
    require_known(name, METHODS, "method")
    changes: dict[str, object] = {"method": name}
    for part in parts:
        key = _setting_of(part)
        if key in changes:
            raise InputError(f"{quoted(definition_of(method))} replaces {key} twice.")
        changes[key] = part
    return changes


def _by_label(pairs: Iterable[tuple[object, Method]]) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    for given, method in pairs:
        label = require_label(definition_of(method) if given is None else given)
        if label in methods:
            raise InputError(f"--methods names {quoted(label)} twice. Give each method a label of its own.")
        methods[label] = method
    if not methods:
        raise InputError("--methods should name at least one method.")
    return methods


def _parts(method: Method) -> list[object]:
    given = list(method) if isinstance(method, tuple | list) else [method]
    if not (given and isinstance(given[0], str)):
        part = name_of(given[0]) if given else "Mine"
        raise InputError(f'a method starts with the name of a built-in one, as in ("fusion", {part}).')
    return [part for own in given for part in (split_outside(own, "+") if isinstance(own, str) else [own])]


def _setting_of(part: object) -> str:
    if isinstance(part, str) and part in _PARTS:
        return _PARTS[part]
    if isinstance(part, str) and not is_plugin(part):
        raise InputError(
            f"{quoted(part)} is not a part. Name {', '.join(_PARTS)}, or your own as module:Class."
        )
    found, name = find_plugin(part) if isinstance(part, str) else part, name_of(part)
    keys = [kind.setting for kind in PARTS if callable(getattr(found, kind.action, None))]
    for kind in (RadioPart, MobilityPart):
        if not keys and callable(getattr(found, kind.action, None)):
            raise InputError(
                f"plug-in {name} belongs to the world, and is no part of a method. "
                f"Give it to --sweep, as a value of {kind.setting}."
            )
    if len(keys) != 1:
        methods = ", ".join(f"{kind.action}()" for kind in PARTS)
        raise InputError(f"plug-in {name} must have exactly one of {methods}, to say what it is.")
    return keys[0]
