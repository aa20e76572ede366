"""The studies of `fusion compare --paper`: the paper's evaluation, and what it does not show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ....configs.choices import require_known
from ....configs.errors import InputError
from ....configs.methods import COMPARED_BY_DEFAULT
from .methods import Method, labelled
from .study import Study, plan_study
from .sweep import parse_sweep

_PLACES = ("data.sites", "data.users", "data.depots", "data.travel_times", "data.roads", "data.road_reach_m")
_CITY = (*_PLACES, "data.demand", "demand.start")


@dataclass(frozen=True)
class Recipe:
    """One study, as the arguments of `fusion compare` would give it."""

    scenario: str | None
    sweep: str | None = None
    methods: Sequence[str] = COMPARED_BY_DEFAULT
    trials: int = 100
    quick_trials: int = 3
    takes: Sequence[str] = ()
    """Which of the user's real data it plays on. The others keep the generated data of their presets."""
    changes: Mapping[str, Any] = field(default_factory=dict)


_SIZES = "es.count=8,10,12,14,16"
_FORECASTERS = ("fusion", "fusion+last-week", "fusion+perfect")
RECIPES = {
    "fig2a": Recipe("fig2a", _SIZES),
    "fig2b": Recipe("fig2b", _SIZES),
    "fig3": Recipe(None, "scenario=s1,s2,s3,s4,s5,s6"),
    "table5": Recipe("table5", trials=5, quick_trials=1, takes=_CITY),
    "forecast": Recipe("fig2a", methods=_FORECASTERS),
    "forecast-day": Recipe(
        "fig2a",
        methods=_FORECASTERS,
        trials=5,
        quick_trials=1,
        takes=("data.demand", "demand.start"),
        changes={"rounds": 24, "demand.scale": "busiest"},
    ),
    "halves": Recipe(
        "fig2a", "es.count=8,12,16", ("fusion", "fusion+clock", "fusion+priced", "fusion-plus"), trials=30
    ),
    "loss": Recipe("fig2a", "network.loss=0,0.05,0.1,0.2", ("fusion", "fusion-plus"), trials=20),
    "fleet": Recipe("table5", "vehicles.count=0,20,40,60,80,120", ("fusion",), 3, 1, takes=_CITY),
}


def paper_studies(
    only: str | None,
    changes: Mapping[str, Any],
    methods: Mapping[str, Method] | None,
    trials: int | None,
    quick: bool,
) -> list[Study]:
    """`changes`, `methods` and `trials` replace those of every study."""
    studies = []
    for name in dict.fromkeys(map(str.strip, only.split(","))) if only is not None else RECIPES:
        require_known(name, RECIPES, "study, so --only cannot name it")
        recipe = RECIPES[name]
        own = {key: value for key, value in changes.items() if key not in _CITY or key in recipe.takes}
        count = (recipe.quick_trials if quick else recipe.trials) if trials is None else trials
        sweeps = [parse_sweep(recipe.sweep)] if recipe.sweep else []
        studies.append(
            plan_study(
                recipe.scenario,
                {**recipe.changes, **own},
                sweeps,
                methods or labelled(recipe.methods),
                count,
                name,
            )
        )
    for key in _CITY:
        if key in changes and not any(key in RECIPES[study.name].takes for study in studies):
            takers = ", ".join(name for name, recipe in RECIPES.items() if key in recipe.takes)
            raise InputError(f"none of these studies uses {key}. Those that do are {takers}.")
    return studies
