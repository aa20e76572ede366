"""A run's totals, from its store alone."""

import json
from collections import Counter
from typing import Any

from ...actors.profiles import KINDS
from ...configs.scenario import Scenario
from .absences import absences
from .execution import execution_summary, payload_counts
from .regions import regions_in
from .store import Store
from .tallies import SIGNALLING, regions_tallies, signalling_by_stage, tallies

FORMAT = 1
STAGES = ("market", "pricing", "scheduling")
_COUNTS = ("tasks", "offloaded", "local", "failed", "offloaded_to_uavs", "missed_deadlines", "contracts")
_MONEY = ("welfare", "sw_paper", "auctioneer_surplus", "refunded", "online_welfare", "offline_welfare")


def summarise(store: Store, out: str | None) -> dict[str, Any]:
    """Totals over the finished rounds."""
    db, scenario = store.db, store.get("scenario")
    total: Counter[str] = Counter()
    rounds, max_regret, converged, violations = 0, 0.0, True, []
    for row in db.execute("SELECT * FROM rounds WHERE figures IS NOT NULL"):
        figures = Counter(json.loads(row["figures"]))  # A service's round that could not be checked has none.
        for name in ("human", "machine"):
            figures[f"{name}_p95_sum_s"] = figures[f"{name}_latency_p95_s"] * figures[f"{name}_finished"]
        total.update(figures)
        total["ceilings"] += "ceiling" in figures
        rounds, max_regret = rounds + 1, max(max_regret, figures["max_regret"])
        converged &= bool(row["converged"])
        violations += [f"round {row['round']}: {text}" for text in json.loads(row["violations"])]

    last, regions = store.finished_rounds(), len(regions_in(db))
    sums = regions_tallies(db, last) if regions else tallies(db, 0, last)
    stages = _stages(store, last, bool(regions), sums["pricing_s"])
    kinds = {"auctioneer": regions} | dict(
        db.execute("SELECT kind, count(*) FROM actors GROUP BY 1").fetchall()
    )
    traffic = dict(
        db.execute("SELECT name, sum(count) FROM traffic WHERE round <= ? GROUP BY name", (last,)).fetchall()
    )
    classes = {name: _user_class(total, name) for name in ("human", "machine")}
    shares = [figures["offloaded_share"] for figures in classes.values() if figures["tasks"]]
    payloads = payload_counts(db, last)
    events = db.execute("SELECT * FROM events WHERE round <= ?", (last,))
    return {
        "format": FORMAT,
        "method": scenario["method"],
        "engine": store.get("engine"),
        "seed": scenario["seed"],
        "rounds": rounds,
        "start": db.execute("SELECT min(time) FROM rounds").fetchone()[0],
        "out": out,
        "actors": {kind: kinds.get(kind, 0) for kind in KINDS},
        "ray_actors": store.get("ray_actors"),
        "regions": regions or 1,
        **{name: total[name] for name in _COUNTS + _MONEY},
        "ceiling": total["ceiling"] if total["ceilings"] == rounds > 0 else None,
        "contracted_tasks": total["contracted_tasks"],
        "delivered_tasks": total["delivered_tasks"],
        "timeslots": scenario.get("time", {}).get("timeslots", 1),
        **{name: total[name] for name in ("handovers", "flights", "late_flights")},
        "executed": total["executed"] + (payloads["done"] if store.get("service") else 0),
        "missed_deadlines_measured": total["missed_deadlines_measured"] if store.get("executes") else None,
        "execution": execution_summary(store, last) if store.get("executes") else None,
        "payloads": payloads,
        "plans": {name: int(sums[name]) for name in ("ants", "exact", "other")},
        "users_paid": sums["users_paid"],
        "slot_prices_paid": sums["slot_prices_paid"],
        "max_regret": max_regret,
        "converged": converged,
        "online_efficiency": _ratio(total["online_welfare"], total["online_bound"], 1.0),
        "es_use": _ratio(total["offloaded"] - total["offloaded_to_uavs"], total["es_slots"]),
        "uav_use": _ratio(total["offloaded_to_uavs"], total["uav_slots"]),
        "classes": classes,
        "fairness_between": _jain(sum(shares), sum(share**2 for share in shares), len(shares)),
        **{name: sum(stage[name] for stage in stages.values()) for name in SIGNALLING},
        "stages": stages,
        "publishes": traffic.pop("publishes", 0),
        "overhead": {"acks": 0, "retries": 0} | traffic,
        "absences": absences(db, Scenario.model_validate(scenario).parts.auction.trades),
        "events": [f"round {number}: {subject} {what}" for number, subject, what in events],
        "violations": violations,
    }


def _stages(store: Store, rounds: int, in_regions: bool, pricing_s: float) -> dict[str, dict[str, Any]]:
    stages: dict[str, dict[str, Any]] = {stage: dict.fromkeys(SIGNALLING, 0) for stage in STAGES}
    for stage, *figures in signalling_by_stage(store.db, rounds, in_regions):
        stages[stage] = dict(zip(SIGNALLING, figures, strict=True))
    query = "SELECT stage, total(end_s - start_s) FROM steps WHERE round <= ? GROUP BY stage"
    measured_s = dict(store.db.execute(query, (rounds,)).fetchall())
    market_s = measured_s.get("market", 0.0)
    measured_s["pricing"] = min(pricing_s, market_s)
    measured_s["market"] = market_s - measured_s["pricing"]
    return {stage: figures | {"measured_s": measured_s.get(stage, 0.0)} for stage, figures in stages.items()}


def _user_class(total: Counter[str], name: str) -> dict[str, Any]:
    tasks, finished = total[f"{name}_tasks"], total[f"{name}_finished"]
    return {
        "tasks": tasks,
        "offloaded_share": _ratio(total[f"{name}_offloaded"], tasks),
        "latency_mean_s": _ratio(total[f"{name}_latency_sum_s"], finished),
        "latency_p95_s": _ratio(total[f"{name}_p95_sum_s"], finished),
        "fairness": _jain(total[f"{name}_gain"], total[f"{name}_gain_squared"], tasks),
    }


def _jain(total: float, squares: float, count: int) -> float:
    """Jain's index: 1 if all get the same, and 1 / count if one gets everything."""
    return _ratio(total**2, count * squares, 1.0)


def _ratio(part: float, whole: float, otherwise: float = 0.0) -> float:
    return part / whole if whole else otherwise
