"""An overview for the terminal."""

from collections.abc import Iterable, Mapping

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from .console import plain
from .overview import Counts, Overview

_NAMED_HOSTS, _BUSIEST = 8, 5
_ENDINGS = {
    "finished": "finished",
    "failed": "failed its check",
    "stopped": "broke off",
    "silent": "nothing heard of late",
}


def headline(overview: Overview) -> str:
    state = _ENDINGS.get(overview.state) or overview.stage or ("done" if overview.round else "starting")
    return f"round {overview.round:,} of {overview.rounds:,}: {state}"


def dashboard(overview: Overview) -> Group:
    """What matters most comes first, because a live display is cut at the bottom of the screen."""
    o = overview
    down = [host for host, up in o.hosts.items() if not up]
    hosts = f"Hosts: {len(o.hosts) - len(down):,} of {len(o.hosts):,} up"
    if down:
        hosts += f"; down: {', '.join(down[:_NAMED_HOSTS])}{', ...' * (len(down) > _NAMED_HOSTS)}"
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("", overflow="fold")
    for name in ("Messages", "Bytes", "Interactions", "DoI (s)", "ECoI (J)"):
        table.add_column(name, justify="right", no_wrap=True)
    _add_row(table, "Total", o.total, "bold")
    _add_rows(table, "By stage", o.stages.items())
    _add_rows(table, "By role", o.roles.items())
    _add_rows(table, "Busiest actors", ((row.actor, row) for row in o.busiest[:_BUSIEST]))
    _add_rows(table, "By kind", ((f"{row.stage} {row.kind}", row) for row in o.kinds))
    return Group(
        Text(plain(f"{o.method}, seed {o.seed}, {o.actors:,} actors, {headline(o)}"), "bold"),
        Text(plain(hosts), "yellow" if down else ""),
        Text(plain(f"Publishes: {o.publishes:,}, with {_overhead(o.overhead)}")),
        *(Text(plain(event), "yellow") for event in o.events),
        Text(),
        table,
    )


def _overhead(overhead: Mapping[str, int]) -> str:
    drops = {name.removeprefix("dropped_"): n for name, n in overhead.items() if name.startswith("dropped_")}
    causes = f" ({', '.join(f'{n:,} {cause}' for cause, n in drops.items())})" if drops else ""
    acks, retries = overhead.get("acks", 0), overhead.get("retries", 0)
    return f"{acks:,} acks, {retries:,} retries and {sum(drops.values()):,} drops{causes}"


def _add_rows(table: Table, title: str, rows: Iterable[tuple[str, Counts]]) -> None:
    table.add_row(Text(title, "bold"))
    for name, counts in rows:
        _add_row(table, f"  {name}", counts)


def _add_row(table: Table, name: str, counts: Counts, style: str = "") -> None:
    whole = (f"{n:,}" for n in (counts.messages, counts.bytes, counts.interactions))
    table.add_row(Text(plain(name)), *whole, f"{counts.doi_s:,.2f}", f"{counts.ecoi_j:,.2f}", style=style)
