"""Follows a run in the terminal: its totals, or its single messages."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

from rich.console import Console
from rich.live import Live

from .console import plain, print_json, say
from .dashboard import dashboard, headline
from .overview import Overview
from .selection import MessageRow, Selection
from .source import Source

_POLL_S = 0.25
_PIPE_WIDTH_CHARS = 120


def overviews(source: Source, once: bool) -> Iterator[Overview]:
    """From when a run has begun until it has ended."""
    overview = source.overview()
    if overview is None:
        say("waiting for a run")
    while True:
        while source.notes:
            say(source.notes.popleft())
        if overview:
            yield overview
            if once or overview.state not in ("running", "silent"):
                return
        time.sleep(_POLL_S)
        overview = source.overview()


def show_totals(source: Source, once: bool, as_json: bool) -> None:
    """On a terminal the totals renew themselves. Elsewhere they are printed when the run has ended."""
    console, said = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH_CHARS), ""
    drawing = console.is_terminal and not as_json
    with Live(
        console=console if drawing else Console(quiet=True), auto_refresh=False, transient=True
    ) as live:
        for overview in overviews(source, once):
            if drawing:
                live.update(dashboard(overview, console.width), refresh=True)
            elif overview.state in ("running", "silent") and not once and headline(overview) != said:
                say(said := headline(overview))
    if as_json:
        print_json(overview.model_dump())
    else:
        console.print(dashboard(overview, console.width))


def follow_messages(source: Source, selection: Selection, once: bool, as_json: bool) -> None:
    told = ""
    for overview in overviews(source, once):
        if overview.only_region and not told:
            say(told := f"note: these are only the messages that region {overview.only_region} sent.")
        while (rows := source.news(selection)) is not None:
            sys.stdout.write("".join(map(_json_line if as_json else _text_line, rows)))
            sys.stdout.flush()


def _json_line(row: MessageRow) -> str:
    with suppress(ValueError, TypeError):
        row["body"] = json.loads(row["body"])
    return json.dumps(row) + "\n"


def _text_line(row: MessageRow) -> str:
    cost = "" if row["delay_s"] is None else f"{row['delay_s'] * 1000:5.1f} ms {row['energy_j']:6.3f} J"
    took_s = row["measured_s"] if row["doi_measured_s"] is None else row["doi_measured_s"]
    cost += "" if took_s is None else f" took {took_s * 1000:5.1f} ms"
    parties = f"{row['sender']} > {row['receiver']}"
    body = row["body"] or "(body not kept)"
    when = f"{row['round']:>3}" + (f".{row['timeslot']:02}" if row["timeslot"] else "")
    region = f"region {row['region']:<3}" if "region" in row else ""
    line = f"{when} {row['at_s']:8.3f} s  {region}{parties:<26} {row['kind']:<12} {cost:<31}  {body}"
    return plain(line.replace("\n", "\\n")) + "\n"
