"""An installed copy is whole, and a user's own modules do not shadow it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_quickstart_from_another_folder(tmp_path, source):
    copy, site, work = tmp_path / "copy", tmp_path / "site", tmp_path / "work"
    for folder in ("actors", "configs", "edge", "onnx_models", "runtime"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, copy)
    if source == "wheel":
        call(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, copy)
        [requirement] = tmp_path.glob("*.whl")
    else:
        author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
        for step in (("init",), ("add", "."), ("commit", "-m", "copy")):
            call("git", *author, *step, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, requirement)

    (work / "configs").mkdir(parents=True)
    for shadow in ("runtime.py", "configs/__init__.py"):
        (work / shadow).write_text("raise SystemExit('shadowed')")
    script = (
        "import json, sys; from fusion_edge.runtime import run; summary = run(engine='local');"
        "files = [m.__file__ for n, m in sys.modules.items() if n.startswith('fusion_edge.')];"
        "print(json.dumps([summary['contracts'], files]))"
    )
    contracts, files = json.loads(
        call(sys.executable, "-c", script, cwd=work, env=os.environ | {"PYTHONPATH": str(site)})
    )
    assert contracts > 0
    assert all(Path(file).is_relative_to(site) for file in files)
    assert (site / "bin" / "fusion").exists()
