"""The class that Ray runs for a region."""

import gc
import pickle
import threading
import time
from contextlib import suppress
from typing import Any

from ...configs.errors import InputError, RunError
from ...edge.delivery.watchdog import last_resort, limit_plugins
from ...edge.release import other_release, this_release
from ..engines.engine import RETRY_S, Engine
from ..store.regions import region_folder, region_name
from ..store.store import storage_errors
from ..world.plugins import named_plugins
from .line import Line
from .protocol import Begin, Charter, Failed, News, Note, Order, Peer, Ready, WriteOff
from .run import RegionRun
from .stores import region_store
from .wire import RegionWire, first_to_answer


class RegionActor:
    """One thread plays: it is the region's host, conductor, recorder and checker. Ray's only pass things on.

    So a region needs one core, and is lost or restarted as a whole.
    """

    def __init__(self, charter: Charter, pickled_world: bytes) -> None:
        self._charter, self._line = charter, Line()
        threading.Thread(target=self._live, args=([pickled_world],), daemon=True).start()

    def order(self, serial: int, order: Order) -> None:
        self._line.put_order(serial, order)

    def news(self, heard: int) -> list[News]:
        return self._line.news_after(heard)

    def parcel(self, barrier: tuple[int, int], sender: int, parcel: object) -> None:
        self._line.put_parcel(barrier, sender, parcel)

    def clock_s(self) -> float:
        return time.monotonic()

    def _live(self, pickled_world: list[bytes]) -> None:
        # A round makes many objects and few cycles.
        gc.set_threshold(200_000)
        try:
            with last_resort(lambda text: self._line.tell(Failed(RunError, text))):
                if (release := self._charter.release) != this_release():
                    raise RunError(
                        f"it {other_release(this_release(), release)}. Install the same on every node."
                    )
                with storage_errors(self._charter.folder):
                    self._play(_unpickled(pickled_world.pop()))
        except (InputError, RunError) as error:
            self._line.tell(Failed(type(error), str(error)))
        except Exception as error:
            self._line.tell(Failed(RunError, f"{type(error).__name__}: {error}"))

    def _play(self, world: Any) -> None:
        import ray

        charter, line, name = self._charter, self._line, region_name(self._charter.region)
        if named_plugins(world.scenario):  # The world calls its own before the host has been set up.
            limit_plugins(world.scenario.plugins.time_limit_s)
        mqtt = first_to_answer(
            charter, world.scenario.network.broker_wait_s, lambda text: line.tell(Note(text))
        )
        line.wake, wire = mqtt.link.wake, RegionWire(mqtt, name, charter.release)
        engine = Engine(
            {name: list(world.kinds)},
            wire,
            RETRY_S,
            events=mqtt.events,
            ray_actors=1,
            release=charter.release,
            used_lives=charter.life - 1,
        )
        folder = region_folder(charter.folder, charter.region)
        with region_store(folder, charter.finished_rounds, charter.root_node) as (store, make_safe):
            store.put("run_id", f"{charter.run_id}-{charter.life}")
            store.put("region", charter.region)
            run = RegionRun(world, engine, store, line, self._post)
            line.tell(Ready(mqtt.link.broker, ray.util.get_node_ip_address()))  # type: ignore[no-untyped-call]
            while True:  # The root ends the process.
                # A loss that comes after the last barrier is nothing to it.
                if isinstance(order := line.take_order(), Begin | WriteOff):
                    finished = run.play_as_ordered(order)
                    make_safe(world.round)
                    line.tell(finished)

    def _post(self, barrier: tuple[int, int], parcels: list[tuple[Peer, Any]]) -> None:
        import ray

        calls = [peer.handle.parcel.remote(barrier, self._charter.region, own) for peer, own in parcels]
        for call in calls:
            with suppress(ray.exceptions.RayActorError):  # The root will say that it is lost.
                ray.get(call)


def _unpickled(world: bytes) -> Any:
    try:
        return pickle.loads(world)
    except Exception as error:
        raise RunError(
            f"a plug-in cannot be rebuilt ({type(error).__name__}: {error}). "
            "Install what it needs on every node."
        ) from None
