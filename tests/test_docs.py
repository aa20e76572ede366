"""The manual's links lead somewhere, and the commands of its first pages work as they are printed."""

import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from fusion_edge import actors, configs, edge, runtime
from support.runs import FUSION, play_in_memory

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readmes_commands_work(tmp_path):
    _, commands = blocks("README.md", "sh")
    environment = os.environ | {"PATH": f"{Path(FUSION).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "timeout": 240}
    done = subprocess.run(["sh", "-ec", commands], check=False, **options)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "first" / "report.html").exists()


def test_the_example_of_faults_strikes_and_passes_the_check():
    [example] = blocks("docs/scheduling.md", "toml")
    summary, _ = play_in_memory(tomllib.loads(example))
    assert (summary["events"], summary["violations"]) == (["round 1: es-2 restarted"], [])


@pytest.mark.parametrize("module", [actors, configs, edge, runtime])
def test_the_promised_names_are_the_exported_ones(module):
    [row] = re.findall(rf"\| `{module.__name__}` \|(.*)", (ROOT / "docs" / "interface.md").read_text())
    assert sorted(re.findall(r"`(\w+)", row)) == sorted(module.__all__)
    assert all(getattr(module, name) for name in module.__all__)
