"""What the fork server loads, so that no worker has to."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from ....actors.plugins import build_part
from ....configs.methods import RouterPart
from ....edge.release import this_release

if TYPE_CHECKING:
    from ....configs.scenario import Scenario

Preload = Callable[[], None]
_ACTORS = ("auctioneer", "es", "uav", "user_group", "vehicle")


def preload_for(scenarios: Iterable["Scenario"], *modules: str) -> Preload:
    """For workers that run these modules and play these scenarios. Plug-ins are left to each worker."""
    names, routers = [*modules, *(f"fusion_edge.actors.{actor}" for actor in _ACTORS)], set()
    for parts in (scenario.parts for scenario in scenarios):
        if parts.forecaster.needs_model:
            names += ["fusion_edge.onnx_models.forecaster", "onnxruntime"]
        if parts.auction.trades and not parts.router.is_plugin:
            routers.add(parts.router)
    return partial(load, list(dict.fromkeys(names)), routers)


def load(modules: Iterable[str] = (), routers: Collection[RouterPart] = ()) -> None:
    this_release()
    for module in modules:
        import_module(module)
    for router in routers:
        build_part(router).warm_up()
