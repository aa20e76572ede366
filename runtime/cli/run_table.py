"""A run's summary for the terminal."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from ...configs.phrases import counted
from ..watch.console import SIGNALLING_COLUMNS, plain, print_table

_MAX_EVENTS = 10


def print_summary(summary: Mapping[str, Any]) -> None:
    from ..store.absences import describe_absence

    s = summary
    share = s["offloaded"] / max(1, s["tasks"])
    of_ceiling = f"{s['welfare'] / s['ceiling']:.1%} of the ceiling, " if (s["ceiling"] or 0) > 0 else ""
    measured = f" in the model, {s['missed_deadlines_measured']:,} measured" if s["execution"] else ""
    rows = [
        ("Date played", f"from {datetime.fromisoformat(s['start']):%a %Y-%m-%d %H:%M}"),
        (
            "Welfare",
            f"{s['welfare']:,.1f} cents ({of_ceiling}online efficiency {s['online_efficiency']:.1%})",
        ),
        ("Contracts", f"{s['contracts']:,} for {s['contracted_tasks']:,} tasks{_plans(s['plans'])}"),
        (
            "Offloaded",
            f"{s['offloaded']:,} of {s['tasks']:,} tasks ({share:.0%}), {s['offloaded_to_uavs']:,} to UAVs",
        ),
        *(
            (f"{name.capitalize()} users", _describe(figures))
            for name, figures in s["classes"].items()
            if figures["tasks"]
        ),
        *_movements(s),
        ("Missed deadlines", f"{s['missed_deadlines']:,}{measured}"),
        *_real_tasks(s),
        ("Check", _verdict(s)),
    ]
    if s["failed"] or s["refunded"]:
        rows.append(("Failures", f"{s['failed']:,} tasks failed, {s['refunded']:,.1f} cents refunded"))
    for entry in s["absences"][:_MAX_EVENTS]:
        rows.append(("Absent", plain(describe_absence(entry))))
    if len(s["absences"]) > _MAX_EVENTS:
        rows.append(("", f"... and {len(s['absences']) - _MAX_EVENTS} more in summary.json"))
    rounds, actors = counted(s["rounds"], "round"), sum(s["actors"].values())
    print(f"{s['method']}, seed {s['seed']}: {rounds} of {actors:,} actors in {_home(s)}\n")
    for name, text in rows:
        print(f"  {name:<18}{text}")

    if s["execution"]:
        _print_latencies(s["execution"])
    total = {**s, "measured_s": sum(stage["measured_s"] for stage in s["stages"].values())}
    stages = [*s["stages"].items(), ("total", total)]
    print_table(
        ("Stage", "Messages", "Interactions", "Virtual time (s)" if s["engine"] == "local" else "Time (s)"),
        [
            (name, f"{f['messages']:,}", f"{f['interactions']:,}", f"{f['measured_s']:,.2f}")
            for name, f in stages
        ],
    )
    print_table(
        ("Stage", *SIGNALLING_COLUMNS.values()),
        [(name, *(f"{f[key]:,.2f}" for key in SIGNALLING_COLUMNS)) for name, f in stages],
    )
    if untimed := s["interactions"] - s["interactions_measured"]:
        print(f"The measured figures leave out {untimed:,} interactions that were not timed.")
    overhead = s["overhead"]
    print(
        f"{s['publishes']:,} publishes, {overhead['acks']:,} of them acks, "
        f"{overhead.get('probes', 0):,} probes and {overhead['retries']:,} retries"
    )
    for event in s["events"][:_MAX_EVENTS]:
        print(plain(event))
    if len(s["events"]) > _MAX_EVENTS:
        print(f"... and {len(s['events']) - _MAX_EVENTS} more events in summary.json")
    print(plain(f"Run folder: {s['out']}"))


def _home(summary: Mapping[str, Any]) -> str:
    """Where the actors lived."""
    if summary["regions"] > 1:
        return f"{summary['regions']:,} regions"
    if summary["ray_actors"]:
        return f"{summary['ray_actors']} Ray actors"
    return {"local": "memory", "service": "a service"}.get(summary["engine"], "devices")


def _movements(s: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A snapshot has none."""
    if not (s["timeslots"] > 1 or s["flights"] or s["handovers"]):
        return []
    late = f"; traffic made {s['late_flights']:,} miss a timeslot" * bool(s["late_flights"])
    return [
        ("Flights", f"{s['flights']:,}{late}"),
        ("Handovers", f"{s['handovers']:,} in {s['rounds'] * s['timeslots']:,} timeslots"),
    ]


def _real_tasks(s: Mapping[str, Any]) -> list[tuple[str, str]]:
    if own := s["execution"]:
        ran = "{executed:,} of {tasks:,} tasks, verified ({workload}, scale {scale:g})".format(
            **s, **{key: own[key] for key in ("workload", "scale")}
        )
        errors = [("", plain(f"{count:,} failed: {text}")) for text, count in own["errors"].items()]
        return [("Executed", plain(ran)), *errors]
    counts = "{done:,} real tasks; {failed:,} failed and {refused:,} were refused".format(**s["payloads"])
    return [("Executed", counts)] if any(s["payloads"].values()) else []


def _print_latencies(execution: Mapping[str, Any]) -> None:
    rows = [
        (
            plain(host),
            f"{own['speed_hz'] / 1e9:,.2f}" if own["speed_hz"] else "-",
            place,
            f"{f['tasks']:,}",
            *(f"{1000 * f[f'{name}_median_s']:,.2f}" for name in ("modelled", "measured")),
            f"{f['ratio_median']:,.2f}",
        )
        for host, own in execution["hosts"].items()
        for place in ("offloaded", "local")
        if (f := own[place])["tasks"]
    ]
    print_table(("Host", "GHz", "Tasks", "", "Modelled (ms)", "Measured (ms)", "Ratio"), rows)
    if execution["workload"] != "compute":
        print(
            "These are medians. The model goes by the scenario's cycles, which this workload need not take."
        )
    elif not execution["measured_speeds"]:
        print("These are medians. The model has drawn speeds; work.measured_speeds gives it the hosts' own.")


def _plans(counts: Mapping[str, int]) -> str:
    means = {"ants": "by ants", "exact": "by exact search", "other": "by other means"}
    made = [f"{count:,} {means[key]}" for key, count in counts.items() if count]
    return f"; routes planned: {', '.join(made)}" if made else ""


def _verdict(summary: Mapping[str, Any]) -> str:
    if summary["violations"]:
        return "failed"
    buts = [] if summary["converged"] else ["did not converge"]
    if rounds := sum(len(entry["rounds"]) for entry in summary["absences"]):
        buts.append(f"actors were absent in {rounds:,} of {summary['rounds']:,} rounds")
    return f"passed, but {' and '.join(buts)}" if buts else "passed"


def _describe(figures: Mapping[str, float]) -> str:
    latency = f"{figures['latency_mean_s']:.1f} s mean, {figures['latency_p95_s']:.1f} s p95"
    return f"{figures['offloaded_share']:.0%} offloaded, latency {latency}"
