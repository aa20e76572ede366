"""The real commands, from a folder whose own modules have names that we and our libraries use."""

import gc
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from fusion_edge.configs import RunError
from fusion_edge.runtime.experiments.compare.workers import _play_on_worker
from support.runs import FUSION, fusion, fusion_json

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
OWN = "examples/own_parts.toml"


@pytest.fixture(autouse=True)
def crowded_folder(folder):
    shutil.copytree(EXAMPLES, "examples", ignore=shutil.ignore_patterns("__pycache__"))
    Path("configs").mkdir()
    for name in ("configs/__init__.py", "runtime.py", "actors.py", "numba.py", "onnxruntime.py"):
        Path(name).write_text(f"raise AssertionError('{name} of the working folder was imported')")


def test_an_interrupted_comparison_goes_on_with_two_workers_to_the_numbers_of_one(compare):
    line = f"{OWN} --methods fusion,no-pg --trials 10"
    command = [FUSION, "compare", *line.split(), "--out", "resumed", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "0 of 20 runs\n" in process.stderr
        with closing(sqlite3.connect("resumed/trials.db")) as db:
            while process.poll() is None and not db.execute("SELECT 1 FROM runs").fetchall():
                time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert "repeat the command with --out resumed" in process.stderr.read()
    assert process.returncode == 130

    done = fusion("compare", *line.split(), "--out", "resumed", "--workers", 2, "--json")
    assert done.returncode == 0, done.stderr
    assert "runs are in resumed already" in done.stderr and "20 of 20 runs are" not in done.stderr
    assert json.loads(done.stdout)["points"] == compare(line)["points"]
    assert Path("resumed/trials.csv").read_bytes() == Path("out/trials.csv").read_bytes()


@pytest.mark.slow
def test_ray_actors_play_the_example_plug_ins_to_the_contracts_of_a_run_in_memory(command):
    on_ray = fusion_json("run", OWN, "--placement", "packed")
    in_memory = command(f"run {OWN} --engine local --json")
    assert on_ray["contracts"] == in_memory["contracts"] > 0
    assert on_ray["offline_welfare"] == pytest.approx(in_memory["offline_welfare"])


def test_the_example_script_runs_beside_a_configs_package_and_a_runtime_module():
    for library in ("numba.py", "onnxruntime.py"):  # Python itself lets a script's folder hide these.
        Path(library).unlink()
    shutil.copy("examples/fleet_size.py", ".")
    lines = subprocess.check_output([sys.executable, "fleet_size.py"], text=True, timeout=120).splitlines()
    assert [line.split()[0] for line in lines] == ["0", "1", "2", "3"]


def test_a_worker_with_other_code_refuses_its_job():
    with pytest.raises(RunError, match=r"a Ray node runs fusion-edge \S+, but this is 0.1.0"):
        _play_on_worker("title", None, gc.get_threshold(), "0.1.0")
