"""What runs on a device: the MQTT link, reliable delivery, the host that drives actors, and real work."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .client import Client
    from .work.packets import TaskError

__all__ = ["Client", "TaskError"]


def __getattr__(name: str) -> Any:
    # Every worker process imports this package, and needs neither paho nor pydantic.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".client", __name__), name)
