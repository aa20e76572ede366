"""An overview for the terminal."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from .console import SIGNALLING_COLUMNS, plain
from .overview import Counts, Overview
from .regions import RegionStanding

_NAMED_HOSTS, _BUSIEST, _LISTED_REGIONS = 8, 5, 16
_WIDE_CHARS = 100
"""A narrower terminal has no room for the bytes."""
_SERVICE = "Clients: {:,}. Real tasks: {done:,} done, {failed:,} failed and {refused:,} refused"
_ENDINGS = {
    "finished": "finished",
    "failed": "failed its check",
    "stopped": "broke off",
    "silent": "nothing heard of late",
}

_Sections = dict[str, list[tuple[str, Counts]]]


def headline(overview: Overview) -> str:
    state = _ENDINGS.get(overview.state) or overview.stage or ("done" if overview.round else "starting")
    if (day := overview.day) and state == "scheduling":
        state += f", timeslot {min(day.timeslots_done + 1, day.timeslots)} of {day.timeslots}"
    if overview.service:
        return f"round {overview.round:,}: {'stopped' if overview.state == 'stopped' else state}"
    return f"round {overview.round:,} of {overview.rounds:,}: {state}"


def dashboard(overview: Overview, width: int) -> Group:
    """What matters most comes first, because a live display is cut at the bottom of the screen."""
    o = overview
    down = [host for host, up in o.hosts.items() if not up]
    hosts = f"Hosts: {len(o.hosts) - len(down):,} of {len(o.hosts):,} up"
    if down:
        hosts += f"; down: {', '.join(down[:_NAMED_HOSTS])}{', ...' * (len(down) > _NAMED_HOSTS)}"
    totals: _Sections = {"": [("Total", o.total)], "By stage": list(o.stages.items())}
    details: _Sections = {
        "By role": list(o.roles.items()),
        "Busiest actors": [(row.actor, row) for row in o.busiest[:_BUSIEST]],
        "By kind": [(f"{row.stage} {row.kind}", row) for row in o.kinds],
    }
    tables: list[Table | Text] = [_counts_table(totals | details, width)]
    if o.regions:
        details = {title: rows for title, rows in details.items() if rows}
        tables = [
            _counts_table(totals, width),
            Text(),
            _regions_table(o.regions),
            Text(),
            _counts_table(details, width),
        ]
    return Group(
        Text(plain(f"{o.method}, seed {o.seed}, {o.actors:,} actors{_extent(o)}, {headline(o)}"), "bold"),
        Text(plain(hosts), "yellow" if down else ""),
        Text(plain(f"Publishes: {o.publishes:,}, with {_overhead(o.overhead)}")),
        *([Text(_movements(o.outcome))] if o.day else []),
        *([Text(_SERVICE.format(o.service.clients, **o.service.tasks))] if o.service else []),
        *(Text(plain(event), "yellow") for event in o.events),
        Text(),
        *tables,
    )


def _counts_table(sections: _Sections, width: int) -> Table:
    """Rows without a title are sums."""
    table = _blank_table()
    table.add_column("", overflow="fold")
    columns = {
        "messages": "Messages",
        "bytes": "Bytes",
        "interactions": "Inter-\nactions",
        **SIGNALLING_COLUMNS,
    }
    if width < _WIDE_CHARS:
        del columns["bytes"]
    for name in columns.values():
        table.add_column(name, justify="right", no_wrap=True)
    for title, rows in sections.items():
        if title:
            table.add_row(Text(title, "bold"))
        for name, counts in rows:
            values = (getattr(counts, key) for key in columns)
            cells = (f"{value:,.2f}" if isinstance(value, float) else f"{value:,}" for value in values)
            table.add_row(Text(plain(f"  {name}" if title else name)), *cells, style="" if title else "bold")
    return table


def _blank_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)


def _extent(overview: Overview) -> str:
    if overview.only_region:
        return f" of region {overview.only_region} alone"
    return f" in {len(overview.regions):,} regions" if overview.regions else ""


def _regions_table(regions: Sequence[RegionStanding]) -> Table:
    """Of many regions, those that were lost come first."""
    table, more = _blank_table(), len(regions) - _LISTED_REGIONS
    for name in ("Region", "ESs", "Tasks", "Welfare", "Messages", "Lost\nrounds"):
        table.add_column(name, justify="right", no_wrap=True)
    for name in ("Node", "Stage"):
        table.add_column(name, overflow="fold")
    if more > 0:
        regions = sorted(regions, key=lambda own: not own.lost_rounds and own.stage != "lost")
        table.caption, table.caption_justify = f"and {more:,} more, which --json lists", "left"
    for own in regions[:_LISTED_REGIONS]:
        figures = own.region, own.servers, own.tasks, own.welfare, own.messages, own.lost_rounds
        table.add_row(*(f"{value:,.0f}" for value in figures), Text(plain(own.node)), Text(plain(own.stage)))
    return table


def _movements(outcome: Mapping[str, float]) -> str:
    return "Handovers: {handovers:,.0f}, and flights: {flights:,.0f}, in the finished rounds".format(
        **outcome
    )


def _overhead(overhead: Mapping[str, int]) -> str:
    drops = {name.removeprefix("dropped_"): n for name, n in overhead.items() if name.startswith("dropped_")}
    causes = f" ({', '.join(f'{n:,} {cause}' for cause, n in drops.items())})" if drops else ""
    acks, retries = overhead.get("acks", 0), overhead.get("retries", 0)
    return f"{acks:,} acks, {retries:,} retries and {sum(drops.values()):,} drops{causes}"
