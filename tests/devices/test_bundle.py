"""The wheel, the requirements, the unit and the script that a device gets."""

import ast
import os
import shutil
import subprocess
import sys
from importlib.metadata import packages_distributions
from pathlib import Path
from zipfile import ZipFile

import pytest
from fusion_edge.runtime.engines.fleet.deployment import deploy_fleet
from packaging.requirements import Requirement
from support.fleet import write_fleet
from support.processes import need


@pytest.fixture
def fleet(tmp_path):
    van = {"actors": ["v*"], "arch": "x86_64"}
    return write_fleet(tmp_path, {"pi-1": ["es-1", "uav-*", "auctioneer"], "van": van})


def required(fleet, device):
    return {
        Requirement(line).name
        for line in (fleet.bundle_path(device) / "requirements.txt").read_text().split()
    }


def test_the_requirements_cover_what_actors_import_and_only_a_vehicle_gets_numba(fleet):
    (wheel,) = fleet.bundle_path("van").glob("*.whl")
    with ZipFile(wheel) as packed:
        sources = [packed.read(name) for name in packed.namelist() if name.startswith("fusion_edge/actors/")]
    statements = [statement for source in sources for statement in ast.walk(ast.parse(source))]
    imported = {name.name for s in statements if isinstance(s, ast.Import) for name in s.names}
    imported |= {s.module for s in statements if isinstance(s, ast.ImportFrom) and not s.level}
    roots = {module.partition(".")[0] for module in imported} - sys.stdlib_module_names
    owners = packages_distributions()
    assert {"numpy"} <= {owner for root in roots for owner in owners[root]} <= required(fleet, "van")
    assert required(fleet, "van") - required(fleet, "pi-1") == {"numba"}


def test_an_installed_copy_packs_the_same_wheel_as_a_checkout(fleet, tmp_path):
    (wheel,) = fleet.bundle_path("pi-1").glob("*.whl")
    site = tmp_path / "site"
    install = [
        "-m",
        "pip",
        "install",
        "-q",
        "--no-index",
        "--no-deps",
        "--no-compile",
        "--target",
        site,
        wheel,
    ]
    subprocess.run([sys.executable, *install], check=True, capture_output=True)
    # Without `site`, the checkout's import hook is not loaded.
    script = "import sys, fusion_edge.edge.bundle.wheel as w; sys.stdout.buffer.write(w.build_wheel()[1])"
    path = os.pathsep.join([str(site), str(Path(pytest.__file__).parents[1])])
    command = [sys.executable, "-S", "-P", "-c", script]
    done = subprocess.run(command, env={"PYTHONPATH": path}, check=True, capture_output=True)
    assert done.stdout == wheel.read_bytes()


def test_offline_wheels_are_for_the_device_and_one_that_has_none_stops_no_other(fleet, tmp_path, monkeypatch):
    index = tmp_path / "index"
    index.mkdir()
    for line in (fleet.bundle_path("van") / "requirements.txt").read_text().split():
        wanted = Requirement(line)
        name = wanted.name.replace("-", "_")
        version = next(rule.version for rule in wanted.specifier if rule.operator == ">=")
        for tag in ("cp311-cp311-manylinux_2_27_aarch64", "cp312-cp312-manylinux_2_27_x86_64"):
            with ZipFile(index / f"{name}-{version}-{tag}.whl", "w") as wheel:
                metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
                wheel.writestr(f"{name}-{version}.dist-info/METADATA", metadata)
                wheel.writestr(f"{name}-{version}.dist-info/WHEEL", "Wheel-Version: 1.0\n")
    for name, value in {"CONFIG_FILE": os.devnull, "NO_INDEX": "1", "FIND_LINKS": str(index)}.items():
        monkeypatch.setenv(f"PIP_{name}", value)

    outcomes = deploy_fleet(fleet, offline=True, install=False, say=print)
    assert (outcomes["pi-1"].ok, outcomes["van"].ok) == (True, False)
    assert "cannot fetch wheels for x86_64 and Python 3.11" in outcomes["van"].text
    wheels = [path.name for path in (fleet.bundle_path("pi-1") / "wheels").iterdir()]
    assert len(wheels) == len(required(fleet, "pi-1"))
    assert all(name.endswith("aarch64.whl") for name in wheels)


def test_systemd_accepts_the_unit(fleet, tmp_path):
    need("systemd-analyze")
    home = tmp_path / "my home"
    python = home / "fusion-edge" / "pi-1" / "venv" / "bin" / "python"
    python.parent.mkdir(parents=True)
    python.symlink_to(sys.executable)
    unit = shutil.copy(
        fleet.bundle_path("pi-1") / "fusion-node@.service", tmp_path / "fusion-node@pi-1.service"
    )
    env = {"PATH": os.environ["PATH"], "HOME": str(home), "XDG_RUNTIME_DIR": str(tmp_path)}
    done = subprocess.run(
        ["systemd-analyze", "--user", "verify", unit], env=env, capture_output=True, text=True
    )
    assert (done.returncode, "fusion-node" in done.stderr) == (0, False), done.stderr


@pytest.mark.parametrize("may_linger", [True, False])
def test_with_systemd_the_unit_is_enabled_only_if_it_will_outlive_the_login(fleet, tmp_path, may_linger):
    home, tools, calls = tmp_path / "my home", tmp_path / "tools", tmp_path / "calls"
    installed = shutil.copytree(fleet.bundle_path("pi-1"), home / "fusion-edge" / "pi-1")
    tools.mkdir()
    for name, works in (("systemctl", True), ("loginctl", may_linger), ("sudo", False)):
        (tools / name).write_text(f'#!/bin/sh\necho {name} "$@" >>"{calls}"\nexit {int(not works)}\n')
        (tools / name).chmod(0o755)
    env = {"PATH": f"{tools}:{os.defpath}", "HOME": str(home)}
    done = subprocess.run(["sh", installed / "node.sh", "start"], env=env, capture_output=True, text=True)
    assert ("enable --now fusion-node@pi-1.service" in calls.read_text()) == may_linger
    assert (home / ".config/systemd/user/fusion-node@.service").exists() == may_linger
    assert (done.returncode, "sudo loginctl enable-linger" in done.stderr) == (
        int(not may_linger),
        not may_linger,
    )
