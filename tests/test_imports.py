"""Imports point down the list of folders, and each folder keeps away from what it may not use."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["runtime", "edge", "actors", "onnx_models", "configs"]
IO = {
    "socket",
    "ssl",
    "asyncio",
    "time",
    "threading",
    "multiprocessing",
    "concurrent",
    "subprocess",
    "sqlite3",
}
BANNED = {"edge": {"ray", "torch"}, "actors": {"ray", "paho", "torch", *IO}, "configs": {"ray", "torch"}}


def imports_in(folder):
    """Pairs of file and absolute name, for imports at any depth of a file."""
    found = []
    for path in (ROOT / folder).rglob("*.py"):
        package = ".".join(("fusion_edge", *path.relative_to(ROOT).parent.parts))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found += [(path, alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                found += [(path, f"{module}.{alias.name}") for alias in node.names]
    assert found
    return found


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_down_and_avoid_what_is_banned(folder):
    above = tuple(f"fusion_edge.{layer}." for layer in LAYERS[: LAYERS.index(folder)])
    banned = BANNED.get(folder, set()) | set(LAYERS)
    assert [
        (p, name) for p, name in imports_in(folder) if name.startswith(above) or name.split(".")[0] in banned
    ] == []


ORDERS = {
    "runtime": [
        "__init__",
        "cli",
        "comparing envs runner service",
        "results",
        "experiments",
        "regions watch",
        "rounds",
        "engines",
        "checker store world",
    ],
    "runtime/experiments": ["audit compare"],
    "runtime/engines": ["options", "ray", "fleet memory", "brokers", "engine placement"],
    "edge": ["__init__", "bundle", "agent client", "work", "mqtt", "delivery", "files release"],
}
"""From the top down. Those on one line know nothing of each other."""


@pytest.mark.parametrize("folder", ORDERS)
def test_within_a_folder_imports_point_down_too(folder):
    rank = {name: level for level, line in enumerate(ORDERS[folder]) for name in line.split()}
    members = {
        path.stem
        for path in (ROOT / folder).iterdir()
        if path.suffix == ".py" or (path / "__init__.py").exists()
    }
    assert members | {"__init__"} == rank.keys() | {"__init__"}
    prefix, upward = f"fusion_edge.{folder.replace('/', '.')}.", []
    for path, name in imports_in(folder):
        own, other = (
            Path(path.relative_to(ROOT / folder).parts[0]).stem,
            name.removeprefix(prefix).split(".")[0],
        )
        if name.startswith(prefix) and other != own and rank[other] <= rank[own]:
            upward.append((path, name))
    assert upward == []


def test_actors_read_no_clock_and_never_see_the_scenario():
    sources = [path.read_text() for path in (ROOT / "actors").rglob("*.py")]
    assert not any(".now(" in source or ".today(" in source for source in sources)
    from_configs = {
        name.split(".")[2] for _, name in imports_in("actors") if name.startswith("fusion_edge.configs")
    }
    assert from_configs == {"errors", "methods", "plugins"}


def test_only_training_imports_torch():
    importers = {
        path.parent.name for f in LAYERS for path, name in imports_in(f) if name.split(".")[0] == "torch"
    }
    assert importers == {"training"}


def test_the_checker_shares_no_code_with_the_actors():
    ours = {name for _, name in imports_in("runtime/checker") if name.startswith("fusion_edge.")}
    assert {
        name for name in ours if not name.startswith(("fusion_edge.runtime.checker.", "fusion_edge.configs."))
    } == set()


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("runtime.cli.app", "numpy pydantic ray scipy numba onnxruntime matplotlib paho torch"),
        ("runtime.engines.ray.host actors.uav actors.user_group", "numpy scipy numba onnxruntime torch"),
        ("actors.auctioneer", "numba scipy fusion_edge.actors.market.planner fusion_edge.actors.routing"),
        ("edge.work.worker", "numpy pydantic paho"),
        ("edge.client", "numpy ray scipy numba onnxruntime torch"),
        ("runtime.world.build", "ray scipy numba onnxruntime torch"),
    ],
)
def test_a_process_loads_only_what_its_job_needs(modules, unwanted):
    imports = "; ".join(f"import fusion_edge.{module}" for module in modules.split())
    script = f"import sys; {imports}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert set(loaded.split()) & set(unwanted.split()) == set()
