"""`fusion init`."""

from pathlib import Path
from typing import Annotated

import typer

from ...configs.errors import InputError
from ...configs.phrases import for_shell
from ..watch.console import say


def init(file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.toml")) -> None:
    """Write a commented scenario to start from."""
    from ...configs.load import load_scenario
    from ...configs.template import commented_scenario

    text = commented_scenario(load_scenario("quickstart"))
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except FileExistsError:
        raise InputError(f"{file} exists already. Name another file: fusion init FILE") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}.") from None
    say(f"Wrote {file}. Edit it, then try: fusion check {for_shell(file)}")
