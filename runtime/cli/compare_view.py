"""A comparison's results for the terminal."""

from collections.abc import Mapping
from typing import Any

from ...configs.phrases import counted
from ..experiments.compare.grid import spelt_out
from ..watch.console import SIGNALLING_COLUMNS, plain, print_table


def print_comparison(summary: Mapping[str, Any]) -> None:
    for name, study in summary.get("studies", {"": summary}).items():
        trials = counted(study["trials"], "trial")
        for point in study["points"]:
            place = spelt_out(point["values"])
            print(plain(", ".join(filter(None, (name, place, trials)))))
            print_table(
                ("Method", "Welfare", "Difference", "Of ceiling"),
                [_welfare(point, m) for m in point["methods"]],
            )
            header = ("Method", *SIGNALLING_COLUMNS.values())
            print_table(header, [_signalling(point, method) for method in point["methods"]])
            header = ("Method", "Median\nlatency (s)", "95% (s)", "99% (s)", "Failed\ntasks")
            print_table(
                header, [_latencies(method, own["all"]) for method, own in point["latencies"].items()]
            )
            for method, means in point["methods"].items():
                if means["converged"] < 1:
                    print(
                        plain(f"{method} did not converge in {1 - means['converged']:.1%} of the trials.\n")
                    )
    print(
        "Welfare is in cents. Its difference from the first method is paired by seed. ± spans a 95% interval."
    )
    print("Measured figures are from the virtual network, which the scenario's [network] shapes.")
    print(plain(f"Tables, figures and report.html: {summary['out']}"))


def _welfare(point: Mapping[str, Any], method: str) -> tuple[str, ...]:
    level = _cell(point["methods"], point["ci95"], method, "welfare", ",.0f")
    difference = _cell(point["differences"], point["differences_ci95"], method, "welfare", "+,.1f")
    means = point["methods"][method]
    share = f"{means['welfare'] / means['ceiling']:.1%}" if means.get("ceiling", 0) > 0 else ""
    return method, level, difference, share


def _signalling(point: Mapping[str, Any], method: str) -> tuple[str, ...]:
    forms = {key: ",.2f" if key.endswith("_s") else ",.0f" for key in SIGNALLING_COLUMNS}
    return method, *(_cell(point["methods"], point["ci95"], method, *column) for column in forms.items())


def _latencies(method: str, own: Mapping[str, Any]) -> tuple[str, ...]:
    quantiles = ("" if own[key] is None else f"{own[key]:,g}" for key in ("p50_s", "p95_s", "p99_s"))
    return method, *quantiles, f"{own['failed']:,}"


def _cell(means: Mapping[str, Any], halves: Mapping[str, Any], method: str, measure: str, form: str) -> str:
    if method not in means:
        return ""
    mean, half = means[method][measure], halves[method][measure]
    return f"{mean:{form}}" + ("" if half is None else f" ±{half:{form.lstrip('+')}}")
