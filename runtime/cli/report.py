"""`fusion report`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ...configs.errors import InputError
from ..watch.console import plain
from .watch import FOLDER_HELP


def report(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help=FOLDER_HELP)] = None,
    csv: Annotated[
        bool, typer.Option("--csv", help="Also write messages, contracts and more as tables.")
    ] = False,
    rounds: Annotated[
        str | None, typer.Option(metavar="A[-B]", help="The rounds to show in detail and to export.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="the run folder")
    ] = None,
) -> None:
    """Write a run as one HTML file that opens offline."""
    from ..store.folder import is_claimed
    from ..watch.folder_source import FolderSource, newest_run
    from ..watch.report.html import write_report
    from ..watch.report.tables import write_tables

    folder = folder or newest_run()
    out, alive = out or folder, is_claimed(folder)
    with FolderSource(folder).reading() as store:
        if store is None:
            raise InputError(f"the run in {folder} is only starting.")
        wanted = _span(rounds, store.rounds() or [1, 0])
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}.") from None
        write_report(store, out / "report.html", wanted, alive)
        for path in (out / "report.html", *(write_tables(store.db, out, wanted) if csv else ())):
            print(plain(path))


def _span(text: str | None, played: list[int]) -> range:
    first, last = played[0], played[-1]
    if text is None:
        return range(first, last + 1)
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text.strip())
    if not match or not first <= int(match[1]) <= int(match[2] or match[1]) <= last:
        raise InputError(f"--rounds should be A or A-B, from {first} to {last}, not '{text}'.")
    return range(int(match[1]), int(match[2] or match[1]) + 1)
