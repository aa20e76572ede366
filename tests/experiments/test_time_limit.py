"""A plug-in that never returns is stopped and named, wherever it runs."""

import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.configs.load import change_scenario
from fusion_edge.runtime import run
from support.runs import FUSION

LIMIT = {"plugins.time_limit_s": 0.3}
METHODS = {
    "forecast.forecaster": "forecast",
    "routing.router": "plan",
    "market.auction": "clear",
    "scheduling.scheduler": "choose",
    "radio.model": "loss_db",
    "users.mobility": "move",
}
SPIN, SLEEP = "while True: pass", "time.sleep(3600)"
IN_C = "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"


def stuck(body, key="scheduling.scheduler", method=None):
    """The body begins in line 4."""
    lines = body.replace("\n", "\n        ")
    Path("mine.py").write_text(
        f"import hashlib, threading, time\nclass Own:\n    def {method or METHODS[key]}(self, *given):\n"
        f"        {lines}\n" + f"    {METHODS[key]} = print\n" * bool(method)
    )
    return load_scenario(
        "tiny.toml", {key: "mine:Own", "time.timeslots": 1 + (key == "users.mobility"), **LIMIT}
    )


def named(line=4, outcome="was stopped"):
    place = rf" \(mine.py, line {line}\)" if line else "( .*)?"
    return rf"plug-in mine:Own did not finish within 0.3 s{place}, and {outcome}.*plugins.time_limit_s"


def play(scenario):
    return run(scenario, engine="local", out=False)


@pytest.mark.parametrize("key", METHODS)
def test_each_kind_is_stopped_with_its_line(key):
    stdout = sys.stdout
    with pytest.raises(RunError, match=named()):
        play(stuck(SLEEP + "; yield []" * (key == "market.auction"), key))
    assert sys.stdout is stdout


@pytest.mark.parametrize(
    ("body", "line"),
    [
        (SPIN, 4),
        ("threading.Event().wait()", 4),
        (f"while True:\n  try: {SLEEP}\n  except Exception: pass", 5),
        (f"while True:\n  try: {SLEEP}\n  except: pass", 5),
        (f"try: {SLEEP}\nexcept: return given[0]", 4),
        (f"try: {SLEEP}\nexcept: raise ValueError", 4),
    ],
    ids=["loop", "lock", "swallows Exception", "swallows all", "answers late", "raises another"],
)
def test_whatever_it_does_in_the_main_thread(body, line):
    with pytest.raises(RunError, match=named(line)):
        play(stuck(body))


def test_only_the_first_actor_is_waited_for_and_the_next_run_begins_afresh(capsys):
    scenario = change_scenario(stuck(f"print('called'); {SLEEP}", "forecast.forecaster"), {"es.count": 12})
    for _ in range(2):
        with pytest.raises(RunError, match=named()):
            play(scenario)
        assert capsys.readouterr().err.count("called") == 1


def test_a_constructor_is_stopped_before_anything_starts():
    with pytest.raises(InputError, match=f"scheduling.scheduler: {named()}"):
        run(stuck(SLEEP, method="__init__"))
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    "questions", ["[]", "[ClockQuestion(party, 1.0) for party in given[0].offers]"], ids=["idle", "asking"]
)
def test_an_auction_cannot_go_on_for_ever_in_short_steps(questions):
    body = f"from fusion_edge.actors import ClockQuestion\nwhile True: yield {questions}"
    with pytest.raises(RunError, match=f"auctioneer: {named(None)}"):
        play(stuck(body, "market.auction"))


def test_the_limit_is_for_one_call_and_not_for_all_together():
    nine_calls = change_scenario(stuck("time.sleep(0.25); return 0", "forecast.forecaster"), {"rounds": 3})
    assert play(change_scenario(nine_calls, {"plugins.time_limit_s": 1.5}))["rounds"] == 3


@pytest.mark.parametrize(
    ("body", "outcome"),
    [("while True: time.sleep(0.01)", "was stopped"), (SLEEP, "cannot be interrupted")],
    ids=["loop", "sleep"],
)
def test_a_run_in_another_thread_ends_and_tells_its_progress_there(body, outcome):
    stdout, listeners = sys.stdout, set()
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(
            run, stuck(body), engine="local", progress=lambda text: listeners.add(threading.current_thread())
        )
        with pytest.raises(RunError, match=named(4, outcome)):
            ended.result(timeout=120)
        assert listeners == {pool.submit(threading.current_thread).result()}
    assert sys.stdout is stdout


def test_a_run_goes_on_with_a_higher_limit(command):
    scenario = stuck("time.sleep(0 if __import__('os').path.exists('quick') else 3600); return given[0]")
    with pytest.raises(RunError, match=named()):
        run(scenario, engine="local", out="first")
    Path("quick").touch()
    assert command("run --resume first --set plugins.time_limit_s=60 --json")["rounds"] == 1


@pytest.mark.slow
def test_a_command_ends_though_the_plug_in_is_in_c():
    stuck(IN_C)
    line = "run tiny.toml --engine local --set scheduling.scheduler=mine:Own --set plugins.time_limit_s=0.3"
    done = subprocess.run([FUSION, *line.split()], capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 1 and re.search(named(4, "cannot be interrupted"), done.stderr)


def test_a_run_without_plug_ins_has_no_watchdog():
    script = (
        "import threading; from fusion_edge.runtime import run; run('tiny.toml', engine='local', out=False);"
        "print(*(thread.name for thread in threading.enumerate()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["MainThread"]


@pytest.mark.slow
def test_a_notebook_names_the_line_of_its_cell_and_goes_on():
    import nbformat
    from nbclient import NotebookClient

    cell = f"""import time
class Mine:
    def choose(self, current, others, rng):
        {SLEEP}
from fusion_edge.configs import RunError, load_scenario
from fusion_edge.runtime import run
try:
    run(load_scenario("tiny.toml", {{"scheduling.scheduler": Mine, **{LIMIT}}}), engine="local", out=False)
except RunError as error:
    print(error)"""
    cells = map(nbformat.v4.new_code_cell, [cell, 'run("tiny.toml", engine="local", out=False)'])
    failed, shown = NotebookClient(nbformat.v4.new_notebook(cells=list(cells)), timeout=120).execute().cells
    [said] = [output.text for output in failed.outputs if output.name == "stdout"]
    assert "did not finish within 0.3 s (Mine.choose(), line 4), and was stopped" in said
    assert shown.outputs[-1].data["text/html"].startswith('<iframe sandbox="allow-scripts"')
