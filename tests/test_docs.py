"""The manual's links lead somewhere, and the commands of its first pages work as they are printed."""

import os
import re
import signal
import subprocess
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from fusion_edge import actors, configs, edge, runtime
from support.deployment_page import from_page
from support.fleet import MOSQUITTO
from support.runs import FUSION, play_in_memory

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = "docs/tutorial.md"
ABBREVIATIONS = {
    "ES": "edge server",
    "AgP": "agent pair",
    "DoI": "delay of interactions",
    "ECoI": "energy consumption of interactions",
}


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


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", PAGES[0].read_text()))
    assert linked == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_spells_out_the_abbreviations_that_it_uses(page):
    prose = " ".join(re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL).split())
    used = [words for short, words in ABBREVIATIONS.items() if re.search(rf"\b{short}s?\b", prose)]
    assert [words for words in used if words not in prose.lower()] == []


def test_the_readmes_commands_are_those_of_the_tutorial_and_the_deployment_page():
    _, jobs = blocks("README.md", "sh")
    commands = {line for line in jobs.splitlines() if line and not line.startswith("#")}
    tested = [*blocks(TUTORIAL, "sh"), from_page("scp -r"), from_page("fusion run --fleet fleet.toml\n")]
    assert commands
    assert commands <= set("\n".join(tested).splitlines())


@pytest.mark.skipif(not MOSQUITTO, reason="needs Mosquitto")
def test_the_tutorial_works_as_it_is_printed(tmp_path):
    files = re.findall(
        r"Save\s\w+\sas\s`(.*?)`:\n\n```\w+\n(.*?)```", (ROOT / TUTORIAL).read_text(), re.DOTALL
    )
    for name, text in files:
        (tmp_path / name).write_text(text)
    environment = os.environ | {"PATH": f"{Path(FUSION).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": tmp_path, "env": environment, "stderr": subprocess.STDOUT, "start_new_session": True}
    script, log = "".join(blocks(TUTORIAL, "sh")), tmp_path / "said.log"
    with log.open("w") as file, subprocess.Popen(["sh", "-ec", script], stdout=file, **options) as shell:
        try:
            shell.wait(300)
        finally:
            # A step that fails leaves the broker and the agent behind.
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    said = log.read_text()
    assert shell.returncode == 0, said

    assert (tmp_path / "first" / "report.html").exists()
    assert "8 for 36 tasks" in said
    assert re.search(r'es-1 > auctioneer +bid .*"tasks":15,', said)
    assert re.search(r'auctioneer > es-1 +contract .*"tasks":6,', said)
    actors_of_fleet = runtime.open_run(tmp_path / "second").table("actors")
    assert set(actors_of_fleet.query("host == 'pi-1'")["id"]) == {"es-1", "group-1"}
    assert re.search(r"pi-1 +up", said)
    study = runtime.open_run(tmp_path / "study").summary["methods"]
    assert list(study) == ["Paper", "Mine", "fusion-plus"]
    assert study["Mine"]["converged"] == 1
    assert study["Mine"]["welfare"] != study["Paper"]["welfare"]


def test_the_example_of_faults_strikes_and_passes_the_check():
    [example] = blocks("docs/scheduling.md", "toml")
    summary, _ = play_in_memory(tomllib.loads(example))
    assert (summary["events"], summary["violations"]) == (["round 1: es-2 restarted"], [])


@pytest.mark.parametrize("module", [actors, configs, edge, runtime])
def test_the_promised_names_are_the_exported_ones(module):
    [row] = re.findall(rf"\| `{module.__name__}` \|(.*)", (ROOT / "docs" / "interface.md").read_text())
    assert sorted(re.findall(r"`(\w+)", row)) == sorted(module.__all__)
    assert all(getattr(module, name) for name in module.__all__)
