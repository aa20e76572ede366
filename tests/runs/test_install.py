"""An installed copy is whole, and a user's own modules do not shadow it."""

import io
import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import fusion_edge
import pytest
import yaml
from fusion_edge.edge.bundle.wheel import build_wheel

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def version_in(site):
    """With nothing else installed."""
    script = "import fusion_edge.edge; print(fusion_edge.__version__)"
    return call(sys.executable, "-S", "-c", script, cwd=site).strip()


def test_the_version_is_the_same_here_on_a_device_and_in_the_citation(tmp_path):
    zipfile.ZipFile(io.BytesIO(build_wheel()[1])).extractall(tmp_path)
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert fusion_edge.__version__ == version_in(tmp_path) == citation["version"] == PROJECT["version"]
    assert (citation["license"], citation["references"][0]["url"]) == (
        PROJECT["license"],
        PROJECT["urls"]["Paper"],
    )


@pytest.mark.slow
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
    assert version_in(site) == PROJECT["version"]
    assert (site / "bin" / "fusion").exists()
