"""`fusion deploy`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...configs.errors import InputError, RunError
from ..watch.console import plain, print_table, say

if TYPE_CHECKING:
    from ..engines.fleet.deployment import Outcome
    from ..engines.fleet.folder import FleetFolder


def deploy(
    fleet: Annotated[Path, typer.Argument(help="A TOML file that names the broker and the devices.")],
    offline: Annotated[
        bool, typer.Option("--offline", help="Put wheels of the requirements in the bundles.")
    ] = False,
    write_only: Annotated[
        bool, typer.Option("--write-only", help="Write the broker's files and the bundles, and no more.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be done.")] = False,
    status: Annotated[bool, typer.Option("--status", help="Show each device's health.")] = False,
    stop: Annotated[bool, typer.Option("--stop", help="Stop the agents, until the next deploy.")] = False,
) -> None:
    """Install the agent on each device over ssh, start it, and wait until it reports in."""
    if status + stop + (offline or write_only or dry_run) > 1:
        raise InputError("--status and --stop each go with no other option.")
    from ..engines.fleet.deployment import deploy_fleet, stop_fleet
    from ..engines.fleet.folder import FleetFolder

    folder = FleetFolder(fleet)
    host = folder.broker.host
    if status:
        _print_status(folder)
    elif stop:
        _print_outcomes(stop_fleet(folder))
    elif dry_run:
        _print_plan(folder, offline, write_only)
    else:
        outcomes = deploy_fleet(folder, offline, install=not write_only, say=say)
        if write_only:
            print(plain(f"Start the broker on {host}: {folder.broker_command}"))
        for name in (*folder.fleet.clients, *folder.fleet.dispatchers):
            print(plain(f"{name}: login written to {folder.client_path(name)}"))
        _print_outcomes(outcomes)


def _print_outcomes(outcomes: Mapping[str, "Outcome"]) -> None:
    for name, (ok, text) in outcomes.items():
        print(plain(f"{name}: {text}" if ok else f"{name}: FAILED: {text}"))
    if failed := [name for name, outcome in outcomes.items() if not outcome.ok]:
        raise RunError(f"{len(failed)} of {len(outcomes)} devices failed: {', '.join(failed)}.")


def _print_plan(folder: "FleetFolder", offline: bool, write_only: bool) -> None:
    print(plain(f"Would write the broker's files to {folder.broker_path}"))
    for name, device in folder.fleet.devices.items():
        steps = [f"{name} ({', '.join(device.actors)}): would write {folder.bundle_path(name)}"]
        if offline:
            steps.append(f"with wheels for {device.arch} and Python {device.python}")
        if device.ssh and not write_only:
            steps.append(
                f"and install it in ~/fusion-edge/{name} on {device.ssh} unless it runs there already"
            )
        print(plain(", ".join(steps)))


def _print_status(folder: "FleetFolder") -> None:
    from ..engines.fleet.roster import open_roster

    with open_roster(folder) as roster:
        troubles = {name: roster.trouble(name) for name in folder.fleet.devices}
    rows = []
    for name in troubles:
        if (p := roster.devices.get(name)) is None:
            rows.append((name, "unknown", *["-"] * 5))
        else:
            run = p.run if p.run == roster.live_run else None
            figures = (run, p.peak_memory_mb, p.load, p.inference_ms, sum(p.dropped.values()))
            state = "cloned" if p.cloned and p.state != "stopped" else p.state
            rows.append((name, state, *("-" if figure is None else str(figure) for figure in figures)))
    print_table(("Device", "State", "Run", "Peak MB", "Load", "Forecast ms", "Dropped"), rows)
    presences = {name: roster.devices[name] for name in troubles if name in roster.devices}
    for release in dict.fromkeys(presence.release for presence in presences.values()):
        names = (name for name, presence in presences.items() if presence.release == release)
        print(plain(f"fusion-edge {release} is on {', '.join(names)}"))
    for name, presence in presences.items():
        if presence.dropped:
            causes = (f"{n:,} {cause.replace('_', ' ')}" for cause, n in sorted(presence.dropped.items()))
            print(plain(f"{name} dropped publishes: {', '.join(causes)}"))
    if any(troubles.values()):
        raise RunError("; ".join(f"{name} {trouble}" for name, trouble in troubles.items() if trouble) + ".")
