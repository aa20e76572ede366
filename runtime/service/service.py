"""A service with its folder, from its start, or its start anew, until it is stopped."""

import json
import secrets
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from ...configs.errors import InputError
from ...configs.phrases import counted
from ...configs.scenario import Scenario
from ...configs.steps import describe_step
from ...edge.files import write_whole
from ...edge.mqtt.wire import MqttWire
from ...edge.release import this_release
from ...edge.work.packets import LIVE
from ...edge.work.workloads import INFERENCE
from ..engines.brokers.own_broker import OwnBroker
from ..engines.fleet.folder import FleetFolder
from ..rounds.events import Event, Observer, RoundEnded, StageBegan
from ..rounds.stoppable import Progress
from ..rounds.workloads import Workloads
from ..store.folder import choose_folder, claim
from ..store.store import storage_errors
from ..store.summary import summarise
from ..watch.feed import Feed
from ..watch.report.html import write_report
from ..world.build import build_world
from ..world.plugins import plugin_digests
from ..world.timed.live import LiveWorld
from .client_link import ClientLink
from .engine import hosts_for, service_engine
from .folder import open_store, state_in, stored_scenario
from .keeper import OWN_HOST
from .own_host import CLIENT_FILE, OwnHost
from .run import LiveRun, Surroundings
from .settings import require_same_world

_FORMAT = 1


def serve(
    scenario: Scenario,
    folder: Path,
    fleet_file: Path | None,
    broker: OwnBroker,
    rounds: int | None,
    progress: Progress,
) -> dict[str, Any] | None:
    """Until interrupted, or for so many rounds. Returns the summary of the rounds that are kept, if any."""
    if stored := stored_scenario(folder):
        require_same_world(stored, scenario, folder)
    elif not (folder / "host").is_dir():  # A first start that was killed leaves that.
        choose_folder(folder, "")
    fleet, run_id = FleetFolder(fleet_file) if fleet_file else None, secrets.token_hex(6)
    state: dict[str, Any] = state_in(folder) if stored else {"format": _FORMAT, "fleet": bool(fleet)}
    if state["fleet"] and not fleet:
        raise InputError(f"the service in {folder} began with --fleet. Give that again.")
    world = _world(scenario, state, folder)
    hosts = hosts_for(world, fleet, progress)
    work = _tried_workloads(world, hosts[OWN_HOST])
    for note in (*world.notes, _pace(world)):
        progress(f"note: {note}")

    with storage_errors(folder, "the same command"), ExitStack() as stack:
        stack.enter_context(claim(folder))
        if stored:  # A service that was still ending may have got further since.
            state = state_in(folder) | {"start": state["start"]}
        if fleet:
            stack.enter_context(fleet.locked())
        code = json.dumps([this_release(), plugin_digests(scenario)])
        own = OwnHost(folder, code, scenario.serve.outlive_s, fleet.operator if fleet else broker)
        stack.callback(own.stop)
        engine = stack.enter_context(service_engine(world, hosts, own, fleet, run_id, progress))
        client_link = ClientLink(own.broker, world, fleet.fleet.logins if fleet else None)
        clients = client_link.clients
        clients.note = lambda text: progress(f"note: {text}")
        stack.callback(client_link.link.close)
        store = stack.enter_context(closing(open_store(folder, scenario, state, run_id, bool(stored))))
        observers: list[Observer] = [lambda event: _narrate(event, world, progress)]
        if fleet and isinstance(engine.wire, MqttWire):
            observers.append(
                Feed(store, engine.wire.link.publish, engine.overhead, scenario.network.max_packet_bytes)
            )
        around = Surroundings(clients, client_link.publish, work, clients.note, own.stop)
        run = LiveRun(world, engine, store, around, observers)
        client_link.link.open()
        logins = fleet.client_path("NAME") if fleet else folder / CLIENT_FILE
        with suppress(KeyboardInterrupt):
            run.step()
            progress(f"note: serving. Clients log in with {logins}, and Ctrl-C ends it.")
            while rounds is None or (rounds := rounds - 1) >= 0:
                run.play_round()
        run.stop()
        if not store.finished_rounds():
            return None
        summary = summarise(store, str(folder.absolute()))
        write_whole(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        write_report(store, folder / "report.html")
        return summary


def _world(scenario: Scenario, state: dict[str, Any], folder: Path) -> LiveWorld:
    """A new service notes in its state when it begins, and on what files."""
    if not state.get("epoch_s"):  # No round has begun yet.
        state["start"] = datetime.now().isoformat(timespec="seconds")
    world = build_world(scenario, live_from=datetime.fromisoformat(state["start"]))
    assert isinstance(world, LiveWorld)
    if state.setdefault("inputs", world.inputs_sha256) != world.inputs_sha256:
        raise InputError(
            f"the files that {folder / 'scenario.toml'} names have changed since the service began."
        )
    return world


def _tried_workloads(world: LiveWorld, own_actors: Sequence[str]) -> Workloads:
    with closing(Workloads(world.scenario, LIVE)) as work:
        # A workload may be installed on the devices alone.
        serves_itself = not world.slots.keys().isdisjoint(own_actors)
        work.try_out([name for name in world.scenario.workloads if serves_itself or name == INFERENCE])
    return work


def _pace(world: LiveWorld) -> str:
    step_s, timeslots = world.demand.step_s, world.scenario.time.timeslots
    round_s = world.scenario.serve.round_s or step_s
    text = f"A round takes {round_s:,g} s, in {counted(timeslots, 'timeslot')}."
    faster = f" It stands for {describe_step(step_s)} of the model's driving, flying and time of day."
    return text + faster * (round_s != step_s)


def _narrate(event: Event, world: LiveWorld, progress: Progress) -> None:
    if isinstance(event, StageBegan) and event.stage == "scheduling":
        flights = sum(len(pair.flights) for pair in world.pairs.values())
        progress(f"round {event.round:,}: {len(world.members):,} clients, {flights:,} flights")
    elif isinstance(event, RoundEnded) and event.violations:
        progress(f"note: round {event.round:,} failed its check: {event.violations[0]}")
