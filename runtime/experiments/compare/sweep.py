"""One setting and the values that it takes in turn."""

import tomllib
from typing import Any, NamedTuple

from ....configs.errors import InputError
from ....configs.files import quoted
from ....configs.settings import apply_overrides

_NOT_SWEPT = {"seed": "--trials and --seed", "method": "--methods"}


class Sweep(NamedTuple):
    key: str
    values: dict[str, Any]
    """Each value, by the text that names it in tables and figures."""


def parse_sweep(text: str) -> Sweep:
    """`KEY=V1,V2`. A value is written as for `--set`, so it may be a range such as [1,2]."""
    key, _, listed = (part.strip() for part in text.partition("="))
    labels = _split(listed)
    if not all(key.split(".")) or not all(labels):
        raise InputError(f"--sweep {quoted(text)}: write KEY=V1,V2, as in es.count=8,12,16.")
    if key in _NOT_SWEPT:
        raise InputError(f"--sweep cannot vary {key}. Use {_NOT_SWEPT[key]}.")
    values = [apply_overrides({}, [f"value={label}"])["value"] for label in labels]
    for label, value in zip(labels, values, strict=True):
        if values.count(value) > 1:
            raise InputError(f"--sweep names the value {quoted(label)} twice.")
    return Sweep(key, dict(zip(labels, values, strict=True)))


def _split(listed: str) -> list[str]:
    """At commas, but not at those within a list, a table or quotes."""
    labels: list[str] = []
    for piece in listed.split(","):
        if labels and _is_unfinished(labels[-1].strip()):
            labels[-1] += f",{piece}"
        else:
            labels.append(piece)
    return [label.strip() for label in labels]


def _is_unfinished(label: str) -> bool:
    try:
        tomllib.loads(f"value = {label}")
    except (ValueError, RecursionError):
        return label.startswith(("[", "{", '"', "'"))
    return False
