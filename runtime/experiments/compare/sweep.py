"""One setting and the values that it takes in turn."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from typing import Any, NamedTuple

from ....configs.errors import InputError
from ....configs.phrases import quoted
from ....configs.settings import parse_value
from .labels import as_in_toml, label_of, require_label
from .splitting import split_outside

_NOT_SWEPT = {"seed": "--trials and the scenario's seed", "method": "--methods"}


class Sweep(NamedTuple):
    """A dotted key of the scenario, or `scenario` for whole ones, with its values."""

    key: str
    values: dict[str, Any]
    """Each value, by the text that names it in tables and figures."""


def parse_sweep(text: str) -> Sweep:
    """`KEY=V1,V2`. A value is written as for `--set`, so it may be a range such as [1,2]."""
    key, _, listed = (part.strip() for part in text.partition("="))
    labels = split_outside(listed, ",")
    if not all(key.split(".")) or not all(labels):
        raise InputError(f"--sweep {quoted(text)}: write KEY=V1,V2, as in es.count=8,12,16.")
    return _checked(key, [(label, parse_value(label)) for label in labels])


def sweeps_from(given: Mapping[str, Iterable[Any]]) -> list[Sweep]:
    """Each key has its values, or a mapping from labels to them."""
    example = 'as in {"es.count": [8, 12, 16]}'
    if not isinstance(given, Mapping):
        raise InputError(f"sweep should map settings to their values, {example}.")
    sweeps = []
    for key, values in given.items():
        pairs = _labelled(values)
        if not (isinstance(key, str) and all(key.split(".")) and pairs):
            raise InputError(f"sweep: {quoted(key)} should be a setting with a list of values, {example}.")
        sweeps.append(_checked(key, pairs))
    return sweeps


def _labelled(values: object) -> list[tuple[str, Any]]:
    """Empty if this is no collection of values."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return []
    pairs = values.items() if isinstance(values, Mapping) else ((own, own) for own in values)
    return [(require_label(label_of(label)), as_in_toml(value)) for label, value in pairs]


def _checked(key: str, pairs: list[tuple[str, Any]]) -> Sweep:
    if key in _NOT_SWEPT:
        raise InputError(f"--sweep cannot vary {key}. Use {_NOT_SWEPT[key]}.")
    values: dict[str, Any] = {}
    for label, value in pairs:
        is_object = not isinstance(value, str | int | float | list | dict | date | PathLike)
        if label in values or (not is_object and value in values.values()):
            hint = ' Give the values labels, as in {"low": ..., "high": ...}.' * is_object
            raise InputError(f"--sweep names the value {quoted(label)} twice.{hint}")
        values[label] = value
    return Sweep(key, values)
