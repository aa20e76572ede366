"""Messages are written for the command line. A call from Python gets them in its own terms."""

import json
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from .errors import InputError, RunError

_ARGUMENTS = (
    *("out", "engine", "placement", "broker", "ray-address", "execute", "regions"),
    *("methods", "sweep", "trials", "workers", "again"),
)
"""Flags that are arguments of the same name."""
_KEYS = {
    **{flag: f"data.{flag.replace('-', '_')}" for flag in ("sites", "demand", "roads", "task-model")},
    **{flag: flag for flag in ("rounds", "seed")},
}
"""Flags that set a key of the scenario."""
_PHRASES = {
    "`fusion run --engine local` and `fusion compare --workers 1`": (
        'run(engine="local") and compare(workers=1)'
    ),
    "--broker, --ray-address and --fleet": "broker= and ray_address=",
    " or --fleet": "",
    " (or --sites)": "",
    "use --resume": "use the command `fusion run --resume FOLDER`",
    "with --resume": "with the command `fusion run --resume FOLDER`",
}
"""Where a flag has no argument of its own."""
_SETTING = r"--set (?:'[\w.]+=(?:[^']|'\"'\"')*'|[\w.]+=(?:\.\.\.|\S*[^\s.,;:)]))"
_VALUE = r"\d+|local|ray|packed|dedicated"
_PIECE = re.compile(
    rf"(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    # A command stays a command, and what stands in quotes is the user's own text.
    r"|`[^`]*`|(?<=: )fusion \w+ .*|(?<!\w)'[^']*'"
    rf"|(?P<settings>{_SETTING}(?: {_SETTING})*)"
    rf"|(?<![^\s(])--(?P<flag>{'|'.join((*_ARGUMENTS, *_KEYS))})(?![\w/-]|\.\w)(?: (?P<value>{_VALUE})\b)?"
)
_in_command = ContextVar("in_command", default=False)


def for_python(text: str) -> str:
    """`--engine local` becomes `engine="local"`, and `--set a.b=1` becomes `changes={"a.b": 1}`."""
    return text if _in_command.get() else _PIECE.sub(_reworded, text)


@contextmanager
def as_command() -> Iterator[None]:
    """Within it, messages keep their flags, also those of a public function."""
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


@contextmanager
def python_errors() -> Iterator[None]:
    """Around each public function, or as its decorator."""
    try:
        yield
    except (InputError, RunError) as error:
        error.args = (for_python(str(error)),)
        raise


def python_notes(listener: Callable[[str], None] | None) -> Callable[[str], None]:
    """For the `progress` of a public function."""
    if listener and not callable(listener):
        raise InputError(f"progress should be a function that takes text, such as print, not {listener!r}.")
    return lambda text: listener(for_python(text)) if listener else None


def _reworded(piece: re.Match[str]) -> str:
    flag, value = piece["flag"], piece["value"]
    if piece["phrase"]:
        return _PHRASES[piece["phrase"]]
    if piece["settings"]:
        with suppress(ValueError):
            return _changes([word.split("=", 1) for word in shlex.split(piece["settings"])[1::2]])
    if flag in _KEYS:
        return _changes([[_KEYS[flag], value or "..."]])
    return f"{flag.replace('-', '_')}={_literal(value) if value else ''}" if flag else piece[0]


def _changes(settings: list[list[str]]) -> str:
    return "changes={" + ", ".join(f'"{key}": {_literal(value)}' for key, value in settings) + "}"


def _literal(text: str) -> str:
    from .settings import parse_value  # `fusion --help` needs no schema.

    value = parse_value(text)
    if text == "..." or isinstance(value, bool | int | float):
        return text if text == "..." else repr(value)
    return json.dumps(value, ensure_ascii=False, default=str)
