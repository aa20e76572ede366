"""Makes a part, such as a router or an auction, built in or a user's own, and names one that fails."""

import filecmp
import os
import signal
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..configs.errors import InputError, RunError
from ..configs.methods import Part

_FOLDERS = "_FUSION_PLUGIN_FOLDERS"
"""In the environment, so that local Ray workers inherit it. No message can set it, so a device has none."""
_TOLD_TO_END = 128 + signal.SIGTERM


def is_plugin(name: str) -> bool:
    return ":" in name


def search_in(folders: Iterable[Path]) -> None:
    """Let this process, and those that it starts, find plug-ins in these folders too."""
    os.environ[_FOLDERS] = os.pathsep.join(dict.fromkeys(map(str, folders)))


def find_plugin(name: str, method: str | None = None) -> type:
    """The class `module:Class`, which must have `method`."""
    module, _, attribute = name.partition(":")
    if module.endswith(".__main__"):
        raise InputError(f"plug-in {name} names a program. Put the class in a module of its own.")
    folders = [folder for folder in os.environ.get(_FOLDERS, "").split(os.pathsep) if folder]
    if module not in sys.modules:
        # Last, so that a file in these folders never takes the place of an installed module.
        sys.path.extend(folder for folder in folders if folder not in sys.path)
        invalidate_caches()
    _require_not_hidden(name, module.partition(".")[0], folders)
    try:
        with redirect_stdout(sys.stderr):
            found = getattr(import_module(module), attribute)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            places = "".join(f", nor in {folder}" for folder in folders)
            raise InputError(f"plug-in {name}: the module {module} is not installed{places}.") from None
        raise InputError(f"plug-in {name} cannot be loaded: {_cause(error, name)}") from error
    if not isinstance(found, type) or (method and not callable(getattr(found, method, None))):
        raise InputError(f"plug-in {name} must be a class{f' with a method {method}()' if method else ''}.")
    return found


def build_part(part: Part, *settings: object, **named_settings: object) -> Any:
    """A new instance. Only a built-in part is given the settings."""
    if not part.is_plugin:
        module, _, maker = part.code.partition(":")
        return getattr(import_module(module, __package__), maker)(*settings, **named_settings)
    found = find_plugin(part.code, part.action)
    with blamed_on(part.code):
        return found()


def blamed_on(name: str) -> AbstractContextManager[None]:
    """Around a call to a plug-in: a failure names it, and what it prints stays out of a command's result."""
    return _guarded(name) if is_plugin(name) else nullcontext()


@contextmanager
def _guarded(name: str) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code == _TOLD_TO_END:
            raise
        raise RunError(f"plug-in {name} failed: {_cause(error, name)}") from error


def _cause(error: BaseException, name: str) -> str:
    """The error, with the last line of the plug-in's own code that it passed through."""
    package, place = name.partition(":")[0].partition(".")[0], ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] == package:
            place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return f"{type(error).__name__}: {error}{place}"


def _require_not_hidden(name: str, package: str, folders: list[str]) -> None:
    """Refuse to run other code than the user's file of that name, unless it is an installed copy of it."""
    own = PathFinder.find_spec(package, folders) if package != "__main__" else None
    taken = find_spec(package) if own else None
    if not (own and own.origin and taken and taken.origin) or own.origin == taken.origin:
        return
    if not (Path(taken.origin).is_file() and filecmp.cmp(own.origin, taken.origin, shallow=False)):
        raise InputError(
            f"plug-in {name}: {own.origin} is hidden by another module named {package} ({taken.origin}). "
            "Rename yours."
        )
