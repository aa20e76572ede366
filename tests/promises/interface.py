"""Lists what the installed release offers, as seen from outside.

`python -m promises.interface` prints the lists as JSON, to be kept as the fixture of a release.
"""

import json
import os
import re
import subprocess
import tempfile
import tomllib
from collections import defaultdict
from functools import reduce
from http.client import HTTPConnection
from pathlib import Path

from fusion_edge.configs import load_scenario
from prometheus_client.parser import text_string_to_metric_families
from support.fleet import running
from support.runs import FUSION, fusion, fusion_json

from .stored import free_port, keys_of, read_csv, wait_for_port

COMMANDS = "run init check train evaluate audit compare watch report deploy node"
BUNDLED = "quickstart fig2a fig2b s1 s2 s3 s4 s5 s6 table5"
# Where these hold a map, its keys are actors' ids and no fields.
_ID = re.compile(r"\b(es|vehicle|uav)(-\d+)+")


def output_of(*arguments, **options):
    done = fusion(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def flags_of(command):
    """Those that begin a row of the help. One that a description only mentions is none."""
    text = output_of(command, "--help", env=os.environ | {"COLUMNS": "400"})
    return sorted(re.findall(r"(?m)^[^\w\n-]*(--[a-z][a-z-]*)", re.sub(r"\x1b\[[\d;]*m", "", text)))


def scenario_examples(folder):
    """Each key of `fusion init`, with the value that it shows."""
    output_of("init", folder / "init.toml")
    settings = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", (folder / "init.toml").read_text()))
    examples = {}
    for name, value in settings.items():
        examples |= (
            {f"{name}.{key}": value[key] for key in value} if isinstance(value, dict) else {name: value}
        )
    return examples


def values_of(scenario, keys):
    """These attributes, as JSON would hold them."""
    return json.loads(json.dumps({key: reduce(getattr, key.split("."), scenario) for key in keys}))


def bare_scenario(folder, changes=None):
    (folder / "bare.toml").write_text("format = 1\n")
    return load_scenario(folder / "bare.toml", changes)


def play_runs(folder):
    """Two runs that are crowded enough to send every kind of message between them, whatever the seed."""
    runs = [folder / "fusion", folder / "fusion-plus"]
    for run in runs:
        options = ("--method", run.name, "--set", "area.width_m=300", "--set", "area.height_m=300")
        fusion_json("run", *options, "--engine", "local", "--out", run)
    return runs


def summary_keys(runs):
    return sorted(keys_of([json.loads((run / "summary.json").read_text()) for run in runs]))


def message_kinds(runs):
    kinds = defaultdict(lambda: defaultdict(set))
    for run in runs:
        for line in output_of("watch", run, "--once", "--messages", "--json").splitlines():
            message = json.loads(line)
            body, kind = message["body"], kinds[message["kind"]]
            kind["roles"].add(message["role"])
            kind["stages"].add(message["stage"])
            paths = keys_of(body)
            kind["fields"] |= {_ID.sub("ID", path) for path in paths}
    return {name: {part: sorted(found) for part, found in kinds[name].items()} for name in sorted(kinds)}


def csv_columns(run):
    output_of("report", run, "--csv")
    return {path.name: list(read_csv(path)[0]) for path in sorted(run.glob("*.csv"))}


def metrics(run):
    """The type and the labels of each."""
    port = free_port()
    command = [FUSION, "watch", run, "--web", "--listen", f"127.0.0.1:{port}"]
    with running(command, stdout=subprocess.DEVNULL) as server:
        wait_for_port(server, port)
        connection = HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("GET", "/metrics")
        text = connection.getresponse().read().decode()
        connection.close()
    return {
        sample.name: {"type": family.type, "labels": sorted(sample.labels)}
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def whole_interface(folder):
    examples, runs = scenario_examples(folder), play_runs(folder)
    defaults = values_of(bare_scenario(folder), examples)
    bundled = {name: values_of(load_scenario(name), defaults) for name in BUNDLED.split()}
    return {
        "flags": {command: flags_of(command) for command in COMMANDS.split()},
        "scenario_defaults": defaults,
        "scenario_examples": {key: value for key, value in examples.items() if value != defaults[key]},
        "bundled_scenarios": {
            name: {key: value for key, value in values.items() if value != defaults[key]}
            for name, values in bundled.items()
        },
        "summary_keys": summary_keys(runs),
        "messages": message_kinds(runs),
        "csv_columns": csv_columns(runs[0]),
        "metrics": metrics(runs[0]),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(json.dumps(whole_interface(Path(temporary)), indent=1))
