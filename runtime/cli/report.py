"""`fusion report`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ...configs.errors import InputError
from ..watch.console import plain, say
from .options import Figures

_FOLDER_HELP = "The folder of a run or a comparison. Without one, the newest run under runs/."


def report(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help=_FOLDER_HELP)] = None,
    csv: Annotated[
        bool, typer.Option("--csv", help="Also write messages, contracts and more as tables.")
    ] = False,
    rounds: Annotated[
        str | None, typer.Option(metavar="A[-B]", help="The rounds to show in detail and to export.")
    ] = None,
    figures: Figures = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="that folder")
    ] = None,
) -> None:
    """Write a run or a comparison as one HTML file that opens offline."""
    from ..experiments.compare.stored import holds_comparison
    from ..watch.folder_source import newest_run, reading_run
    from ..watch.regions import is_going
    from ..watch.report.html import write_report
    from ..watch.report.tables import write_tables

    folder = folder or newest_run()
    out, alive = out or folder, is_going(folder)
    if holds_comparison(folder):
        if csv or rounds is not None:
            raise InputError(
                f"--csv and --rounds are for a run. {folder} holds a comparison, with its tables."
            )
        _report_comparison(folder, out, figures)
        return
    if figures:
        raise InputError(f"--figure is for a comparison, and {folder} holds none.")
    with reading_run(folder) as store:
        wanted = _span(rounds, store.rounds() or [1, 0])
        _make(out)
        write_report(store, out / "report.html", wanted, alive)
        for path in (out / "report.html", *(write_tables(store, out, wanted) if csv else ())):
            print(plain(path))


def _report_comparison(folder: Path, out: Path, figures: list[str] | None) -> None:
    from ..experiments.compare.page import write_page
    from ..experiments.compare.stored import read_comparison
    from ..experiments.compare.writing import write_figures

    finding = read_comparison(folder)
    _make(out)
    drawn = write_figures(finding, out, figures, lambda text: say(f"note: {text}")) if figures else []
    for path in (write_page(finding, out), *drawn):
        print(plain(path))


def _make(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}.") from None


def _span(text: str | None, played: list[int]) -> range:
    first, last = played[0], played[-1]
    if text is None:
        return range(first, last + 1)
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text.strip())
    if not match or not first <= int(match[1]) <= int(match[2] or match[1]) <= last:
        raise InputError(f"--rounds should be A or A-B, from {first} to {last}, not '{text}'.")
    return range(int(match[1]), int(match[2] or match[1]) + 1)
