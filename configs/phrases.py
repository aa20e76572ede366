"""Values, lists and counts as they stand in a message."""

import shlex
from collections.abc import Sequence
from pathlib import Path


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def for_shell(path: Path) -> str:
    """A path within a command that the user may paste."""
    return shlex.quote(str(path))


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
