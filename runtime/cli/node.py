"""`fusion node`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ..watch.console import say


def node(
    folder: Annotated[Path, typer.Argument(help="The device's folder, as `fusion deploy` writes it.")],
) -> None:
    """Be a device: dial out to the broker, and host the actors that each run sends."""
    # Being told to end is how an agent's work ends, so it is no failure.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        from ...edge.agent.agent import Agent

        Agent(folder, say).serve_forever()
