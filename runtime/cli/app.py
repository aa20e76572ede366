"""The entry point: the list of commands, and the exit code of each kind of failure."""

import signal
import sys

import typer

from ...configs.errors import InputError, RunError
from .check import check
from .evaluate import evaluate
from .init import init
from .output import say
from .run import run
from .train import train

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def fusion() -> None:
    """Edge servers, vehicles, UAVs and users as actors that trade compute over MQTT."""


app.command()(run)
app.command()(init)
app.command()(check)
app.command()(train)
app.command()(evaluate)


def main() -> None:
    # Being told to end should tidy up as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        app(prog_name="fusion")
    except (InputError, RunError) as error:
        say(f"fusion: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
