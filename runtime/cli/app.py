"""The entry point: the list of commands, and the exit code of each kind of failure."""

import sys

import typer

from ...configs.errors import InputError, RunError
from .evaluate import evaluate
from .output import say
from .train import train

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def fusion() -> None:
    """Edge servers, vehicles, UAVs and users as actors that trade compute over MQTT."""


app.command()(train)
app.command()(evaluate)


def main() -> None:
    try:
        app(prog_name="fusion")
    except (InputError, RunError) as error:
        say(f"fusion: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
