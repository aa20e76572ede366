"""The fork server and its client, with a script in the place of Ray's worker."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.engines.ray.fork_server import fork_server
from fusion_edge.runtime.engines.ray.preload import load, preload_for
from support.processes import wait_until

WORKER = """
import json, os, sys
from pathlib import Path

found = {
    "modules": list(sys.modules),
    "given": [*sys.argv[2:], os.environ["GIVEN"]],
    "leads_its_group": os.getpgid(0) == os.getpid(),
    "draw": sys.modules["numpy.random"].random() if "numpy.random" in sys.modules else None,
}
Path(sys.argv[1] + ".part").write_text(json.dumps(found))
os.rename(sys.argv[1] + ".part", sys.argv[1])
"""


@contextmanager
def workers(preload):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "worker.py").write_text(WORKER)
        (folder / "threaded.py").write_text("import threading\nthreading.Timer(60, print).start()\n")
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": name}
        with fork_server(folder, environment, preload) as arguments:

            def start(word):
                command = [sys.executable, *arguments, folder / "worker.py", folder / word, "an argument"]
                subprocess.run(command, env=environment | {"GIVEN": word}, check=True, timeout=120)
                wait_until((folder / word).exists)
                found = json.loads((folder / word).read_text())
                assert found["given"] == ["an argument", word]
                return found

            yield start


def test_workers_begin_with_all_that_the_quickstart_needs_and_draw_their_own_numbers():
    host = "fusion_edge.runtime.engines.ray.host"
    with workers(preload_for([load_scenario()], host, "numpy.random")) as start:
        first, second = start("first"), start("second")
    assert {host, "ray", "onnxruntime", "fusion_edge.actors.routing.trails"} <= set(first["modules"])
    assert first["leads_its_group"]
    assert first["draw"] != second["draw"]


@pytest.mark.parametrize(
    ("preload", "forks"),
    [(partial(os._exit, 1), False), (partial(load, ["threaded"]), False), (partial(load, ["absent"]), True)],
    ids=["the server dies", "it has a second thread", "a module is missing"],
)
def test_a_worker_starts_whatever_becomes_of_the_server(preload, forks):
    with workers(preload) as start:
        assert ("ray" in start("only")["modules"]) == forks


def test_a_driver_that_ignores_the_users_packages_has_workers_that_do():
    driver = """
import subprocess, sys
from fusion_edge.runtime.engines.ray.private_cluster import private_cluster
with private_cluster(int):
    subprocess.run([sys.executable, "-c", "import sys; assert sys.flags.no_user_site"], check=True)
"""
    subprocess.run([sys.executable, "-s", "-c", driver], check=True, timeout=120)
