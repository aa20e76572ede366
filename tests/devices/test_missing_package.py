"""A real agent that lacks a package which one of its actors needs."""

import subprocess
import sys

import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import start_run
from support.fleet import broker_of, running, write_fleet

AGENT_WITHOUT = """
import sys
sys.modules[sys.argv.pop(1)] = None
from fusion_edge.runtime.cli.app import main
main()
"""


@pytest.mark.parametrize(
    ("module", "package", "actor"),
    [
        ("numba", "numba", "vehicle-1"),
        ("llvmlite", "llvmlite", "vehicle-1"),
        ("onnxruntime", "onnxruntime", "es-1"),
        ("google", "protobuf", "es-1"),
        ("numpy", "numpy", "(auctioneer|es-1)"),
    ],
)
def test_the_run_names_the_actor_the_package_and_the_fix(tmp_path, module, package, actor):
    fleet = write_fleet(tmp_path, {"pi-1": ["*"]}, wait_s=120)
    agent = [sys.executable, "-c", AGENT_WITHOUT, module, "node", fleet.bundle_path("pi-1")]
    words = f"{actor}: it needs the package {package}, .* run `fusion deploy` again"
    with broker_of(fleet), running(agent, stderr=subprocess.DEVNULL), pytest.raises(InputError, match=words):
        start_run(
            load_scenario("quickstart", {"rounds": 1}),
            EngineOptions(fleet=fleet.file),
            tmp_path / "run",
            print,
        )
