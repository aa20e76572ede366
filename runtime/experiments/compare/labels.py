"""The labels by which methods and swept values go in tables and figures."""

import json
from datetime import date
from os import PathLike
from typing import Any

from ....configs.errors import InputError
from ....configs.phrases import quoted


def name_of(part: object) -> str:
    """A class or an instance goes by the name of its class."""
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


def require_label(given: object) -> str:
    label = str(given)
    if not label.strip() or not label.isprintable():
        raise InputError(f"{quoted(label)} cannot be a label. Use one line of printable text.")
    return label


def label_of(value: object) -> str:
    """As it would be typed after --sweep, so that a script and the command can share a folder."""
    value = as_in_toml(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float | list | dict | None):
        return json.dumps(value, separators=(",", ":"), default=name_of)
    return str(value) if isinstance(value, PathLike) else name_of(value)


def as_in_toml(value: Any) -> Any:
    """NumPy's numbers and arrays become Python's, and a tuple a list, as in TOML."""
    value = value.tolist() if type(value).__module__ == "numpy" else value
    return [as_in_toml(own) for own in value] if type(value) in (list, tuple) else value
