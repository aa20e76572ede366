"""A script's objects reach Ray's hosts and tasks, and are stopped there. One cluster serves all of it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """import json, time
import beside
from fusion_edge.configs import RunError, load_scenario
from fusion_edge.runtime import compare, run
from fusion_edge.runtime.engines.ray.session import ray_session

class Flat:
    def __init__(self, tasks, wait_s=0):
        self.tasks, self.wait_s = tasks, wait_s

    def forecast(self, history, next_time):
        time.sleep(self.wait_s)
        return self.tasks

def scenario(forecaster):
    parts = {"forecast.forecaster": forecaster, "scheduling.scheduler": beside.Stay}
    return load_scenario("tiny.toml", {"market.auction": "random", "plugins.time_limit_s": 1, **parts})

def failure(play):
    try:
        play(scenario(Flat(5, wait_s=3600)))
    except RunError as error:
        return str(error)

def two(scenario, workers=2):
    methods = {"none": ("fusion", Flat(0)), "given": "fusion"}
    return compare(scenario, methods, trials=1, workers=workers).summary["methods"]

def on_hosts(scenario, engine="ray"):
    return run(scenario, engine=engine, placement="packed", out=False)

with ray_session(None):
    print(json.dumps({
        "runs": [on_hosts(scenario(Flat(5)), engine) for engine in ("ray", "local")],
        "comparisons": [two(scenario(Flat(5)), workers) for workers in (2, 1)],
        "failures": [failure(on_hosts), failure(two)],
    }))
"""


def test_objects_of_a_script_in_another_folder_play_on_ray_and_a_stuck_one_is_named():
    Path("code").mkdir()
    Path("code/beside.py").write_text("class Stay:\n    def choose(self, current, *rest): return current")
    Path("code/study.py").write_text(SCRIPT)
    found = json.loads(subprocess.check_output([sys.executable, "code/study.py"], timeout=300))

    on_ray, in_memory = found["runs"]
    assert on_ray["contracted_tasks"] == in_memory["contracted_tasks"] > on_ray["offloaded"] == 0
    on_ray, in_memory = found["comparisons"]
    assert on_ray == in_memory and on_ray["given"]["contracts"] > on_ray["none"]["contracts"] == 0
    for failure in found["failures"]:
        assert re.search(
            r"plug-in __main__:Flat@\w+ did not finish within 1 s \(study.py, line 12\)", failure
        )
