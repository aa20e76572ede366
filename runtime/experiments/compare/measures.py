"""The numbers of a run's summary, under dotted keys, and the words for them in figures."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from ....configs.scenario import Scenario
from ....configs.settings import by_dotted_key
from ...store.store import Store
from ...store.summary import summarise

HEADLINES = ("welfare", "doi_s", "ecoi_j", "doi_measured_s", "ecoi_measured_j")
_NOT_MEASURES = ("format", "seed", "regions")
_TITLES = {
    "welfare": "Welfare (cents)",
    "ceiling": "Ceiling of welfare (cents)",
    "sw_paper": "The paper's welfare (cents)",
    "online_welfare": "Online welfare (cents)",
    "offline_welfare": "Offline welfare (cents)",
    "doi_s": "DoI (s)",
    "ecoi_j": "ECoI (J)",
    "doi_measured_s": "Measured DoI (s)",
    "ecoi_measured_j": "Measured ECoI (J)",
    "offloaded": "Offloaded tasks",
    "missed_deadlines": "Missed deadlines",
    "contracts": "Contracts",
    "messages": "Messages",
    "classes.human.latency_mean_s": "Humans' mean latency (s)",
    "classes.machine.latency_mean_s": "Machines' mean latency (s)",
    "classes.human.latency_p95_s": "Humans' 95th percentile of latency (s)",
    "classes.machine.latency_p95_s": "Machines' 95th percentile of latency (s)",
    "es.count": "Edge servers",
    "vehicles.count": "Agent pairs (a vehicle and its UAVs)",
    "network.loss": "Share of publishes lost",
    "scenario": "Scenario",
}


def title_of(key: str) -> str:
    """Of a measure or a swept setting."""
    return _TITLES.get(key, key)


def numbers_of(summary: Mapping[str, Any]) -> dict[str, float]:
    """True and false count as 1 and 0."""
    return {
        key: int(value) if isinstance(value, bool) else value
        for key, value in by_dotted_key(summary).items()
        if isinstance(value, int | float) and key not in _NOT_MEASURES
    }


def foreseen_measures(scenario: Scenario) -> list[str]:
    """Those that are known before anything is played. Runs may add counters under `overhead`."""
    with closing(Store.create(None)) as store:
        store.put("scenario", scenario.model_dump(mode="json"))
        unplayed = summarise(store, None) | {"ray_actors": 0}
    return list(numbers_of(unplayed)) + ["ceiling"] * scenario.checker.ceiling
