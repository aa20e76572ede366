"""Scenarios, and the readers of the files that they name."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import InputError, RunError
    from .load import load_scenario

__all__ = ["InputError", "RunError", "load_scenario"]


def __getattr__(name: str) -> Any:
    # Every actor's process imports this package, and few of them need the schema.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import errors, load

    return getattr(load if name == "load_scenario" else errors, name)
