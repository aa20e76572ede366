"""Loads a user's own forecaster, router, auction or scheduler, and names it when it fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ..configs.errors import InputError, RunError


def is_plugin(name: str) -> bool:
    return ":" in name


def load_plugin(name: str, method: str) -> Any:
    """An instance of the installed class `module:Class`, which must have `method`."""
    module, _, attribute = name.partition(":")
    try:
        found = getattr(import_module(module), attribute)
    except Exception as error:
        raise InputError(f"plug-in {name} cannot be loaded: {type(error).__name__}: {error}") from error
    if not isinstance(found, type) or not callable(getattr(found, method, None)):
        raise InputError(f"plug-in {name} must be a class with a method {method}().")
    with blamed_on(name):
        return found()


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_plugin(name):
            raise
        raise RunError(f"plug-in {name} failed: {type(error).__name__}: {error}") from error
