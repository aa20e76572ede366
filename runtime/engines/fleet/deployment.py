"""Writes a fleet's files, and brings each device to its bundle. One device failing stops no other."""

import shutil
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from ....configs.errors import InputError, RunError
from ....edge.bundle.bundle import Bundle, make_bundle
from ....edge.bundle.offline import fetch_wheels, place_wheels
from ....edge.bundle.wheel import build_wheel
from ....edge.files import write_whole
from ....edge.work.login import ClientLogin
from . import ssh
from .broker_files import write_broker_files
from .folder import FleetFolder
from .roster import Roster, open_roster

_AT_ONCE = 16


class Outcome(NamedTuple):
    """How a command went on one device."""

    ok: bool
    text: str


Outcomes = dict[str, Outcome]

_OUTDATED = Outcome(True, "outdated")
"""What `node.sh check` answers if the device must be installed again."""


def deploy_fleet(folder: FleetFolder, offline: bool, install: bool, say: Callable[[str], None]) -> Outcomes:
    devices = folder.fleet.devices
    try:
        folder.path.mkdir(mode=0o700, exist_ok=True)
        with folder.locked():
            try:
                bundles = _write_files(folder)
            except RunError as error:  # Nothing has been done to a device yet.
                raise InputError(str(error)) from None
            outcomes = {name: _add_wheels(folder, name, bundles[name], offline, say) for name in devices}
            if install:
                remote = {name: bundles[name] for name in devices if devices[name].ssh and outcomes[name].ok}
                with open_roster(folder) as roster:
                    outcomes |= _install(folder, remote, roster, say)
            return outcomes
    except OSError as error:
        raise InputError(f"cannot write in {folder.path}: {error.strerror}.") from None


def stop_fleet(folder: FleetFolder) -> Outcomes:
    devices = folder.fleet.devices
    by_hand = Outcome(True, "the fleet file gives no `ssh` for it, so stop it by hand")
    remote = {name: device.ssh for name, device in devices.items() if device.ssh}
    stopped = _on_each(remote, lambda name, destination: ssh.control(destination, name, "stop") or "stopped")
    return dict.fromkeys(devices, by_hand) | stopped


def _write_files(folder: FleetFolder) -> dict[str, Bundle]:
    devices = folder.fleet.devices
    write_whole(folder.path / ".gitignore", "*\n", private=True)
    folder.renew_secrets()
    write_broker_files(folder)
    wheel = build_wheel()
    bundles = {name: make_bundle(folder.identity(name), device, wheel) for name, device in devices.items()}
    for name, bundle in bundles.items():
        bundle.write(folder.bundle_path(name))
    for identity in folder.path.glob("devices/*/node.json"):
        if identity.parent.name not in devices:
            shutil.rmtree(identity.parent)
    _write_logins(folder)
    return bundles


def _write_logins(folder: FleetFolder) -> None:
    paths = {name: folder.client_path(name) for name in (*folder.fleet.clients, *folder.fleet.dispatchers)}
    for name, path in paths.items():
        path.parent.mkdir(mode=0o700, exist_ok=True)
        write_whole(path, ClientLogin.of(name, folder.address(name)).model_dump_json(indent=2), private=True)
    for path in set(folder.path.glob("clients/*.json")) - set(paths.values()):
        path.unlink()


def _add_wheels(
    folder: FleetFolder, name: str, bundle: Bundle, offline: bool, say: Callable[[str], None]
) -> Outcome:
    wheels, device = None, folder.fleet.devices[name]
    if offline:
        say(f"{name}: gathering wheels for {device.arch} and Python {device.python}")
        try:
            wheels = fetch_wheels(bundle.requirements, device, folder.path / "wheels")
        except RunError as error:
            return Outcome(False, str(error))
    place_wheels(wheels, folder.bundle_path(name))
    return Outcome(True, f"bundle written to {folder.bundle_path(name)}")


def _install(
    folder: FleetFolder, bundles: Mapping[str, Bundle], roster: Roster, say: Callable[[str], None]
) -> Outcomes:
    def is_current(name: str) -> bool:
        return roster.is_up(name) and roster.devices[name].bundle == bundles[name].digest

    def check(name: str, destination: str) -> str:
        return ssh.control(destination, name, "check")

    def install(name: str, destination: str) -> str:
        say(f"{name}: installing on {destination}")
        path = folder.bundle_path(name)
        return ssh.install(
            destination, path, [*bundles[name].contents, *["wheels"] * (path / "wheels").is_dir()]
        )

    def explain(name: str, destination: str) -> str:
        said = ""
        with suppress(RunError):
            said = ssh.control(destination, name, "log")
        raise RunError(
            f"installed, but did not report in within {folder.fleet.wait_s:g} s."
            + (f" Its log ends: {said}" if said else "")
            + " A broker that started before this device was added must be started again." * ("login" in said)
        )

    destinations = {name: str(folder.fleet.devices[name].ssh) for name in bundles}
    # An agent runs on after its Python is replaced or a package is removed, so the device itself is asked.
    checks = _on_each({name: destinations[name] for name in bundles if is_current(name)}, check)
    outcomes = {
        name: Outcome(True, "up, unchanged" if ok else f"up, unchanged, but its Python is unchecked: {text}")
        for name, (ok, text) in checks.items()
    }
    stale = {name: destinations[name] for name in bundles if checks.get(name, _OUTDATED) == _OUTDATED}
    for name in stale:
        roster.devices.pop(name, None)  # Only the new agent's word counts.
    outcomes |= _on_each(stale, install)
    started = [name for name in stale if outcomes[name].ok]
    roster.listen(folder.fleet.wait_s, until=lambda: all(map(is_current, started)))
    for name in started:
        outcomes[name] = Outcome(True, f"up, installed {outcomes[name].text}".strip())
    return outcomes | _on_each({name: stale[name] for name in started if not is_current(name)}, explain)


def _on_each(destinations: Mapping[str, str], action: Callable[[str, str], str]) -> Outcomes:
    def attempt(name: str) -> Outcome:
        try:
            return Outcome(True, action(name, destinations[name]))
        except (RunError, OSError) as error:
            return Outcome(False, str(error))

    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return dict(zip(destinations, pool.map(attempt, destinations), strict=True))
