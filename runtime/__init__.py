"""The operator's side: engines, rounds, the run store and the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .runner import run

__all__ = ["run"]


def __getattr__(name: str) -> Any:
    # `fusion --help` and every Ray actor import this package, and neither needs what `run` does.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .runner import run

    return run
