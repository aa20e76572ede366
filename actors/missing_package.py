"""Explains a package that an actor needs and its machine lacks. A device has only what its actors needed."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..configs.errors import InputError

_PACKAGE_OF_MODULE = {"google": "protobuf"}


@contextmanager
def missing_package_explained() -> Iterator[None]:
    """Around code that may import a requirement. The host puts the actor's name before the message."""
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        if module in ("", "fusion_edge", *sys.stdlib_module_names):  # pip cannot supply these.
            raise
        package = _PACKAGE_OF_MODULE.get(module, module)
        raise InputError(
            f"it needs the package {package}, which is not installed where it runs. For a device, run "
            f"`fusion deploy` again, which installs what its actors need. Elsewhere: pip install {package}"
        ) from None
