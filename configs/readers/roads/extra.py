"""The libraries that read road maps are an extra."""

from importlib import import_module
from typing import Any

from .lines import Lines


def library(name: str, lines: Lines, purpose: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise lines.error(
            f"{purpose} needs the package {error.name}. In the project's folder, run "
            "`pip install '.[roads]'` with the pip of this environment."
        ) from None
