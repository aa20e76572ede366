"""A call from Python hears of arguments, and the command line of flags."""

import ast
import re
from pathlib import Path

import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.configs.readers.advice import setting
from fusion_edge.configs.wording import for_python
from fusion_edge.runtime import run
from fusion_edge.runtime.cli.app import app
from typer.testing import CliRunner

ROOT = Path(__file__).parents[2]
FOLDERS = "actors configs edge/delivery edge/mqtt edge/work onnx_models runtime/checker runtime/engines"
FOLDERS += " runtime/rounds runtime/store runtime/world runtime/watch/report"
FOLDERS += " runtime/envs runtime/experiments/compare runtime/results"
NOT_FOR_PYTHON = re.compile(
    r"--fcd-output|--proj\.|--labels"  # Flags of SUMO and of Ray.
    r"|^--[\w-]+$"  # A flag by itself is a value in our code, and no message.
    r"|--own-broker|--allow-missing"  # Each is said only to one who gave it, or gave --fleet.
    r"|--only"  # Python has no --paper.
    r"|^--set X: |-----"
)


def texts_in(path):
    """Every text that is no docstring, with an X for each value that is put into it."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    parts = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif (
            isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in parts | docstrings
        ):
            yield node.value


def test_no_message_that_a_run_can_reach_keeps_a_flag():
    paths = [path for folder in FOLDERS.split() for path in (ROOT / folder).rglob("*.py")]
    texts = [text for path in paths if path.name != "wording.py" for text in texts_in(path) if "--" in text]
    filled = [
        text.replace("--set X", "--set data.key=X")
        .replace("--rounds X", "--rounds 3")
        .replace("--out.X", "--out.")
        for text in texts
        if not NOT_FOR_PYTHON.search(text)
    ]
    outside_commands = [re.sub(r"`fusion [^`]*`|^fusion .*", "", for_python(text)) for text in filled]
    assert len(filled) > 50
    assert [text for text in outside_commands if re.search(r"--\w", text)] == []


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("Add --engine local.", 'Add engine="local".'),
        ("--ray-address should be", "ray_address= should be"),
        ("It is long enough with --rounds 3, or", 'It is long enough with changes={"rounds": 3}, or'),
        ("Give one with --task-model.", 'Give one with changes={"data.task_model": ...}.'),
        ("use --set data.time_zone=...", 'use changes={"data.time_zone": ...}'),
        ("--set data.bounds=1.5,2,3,4.5.", 'changes={"data.bounds": "1.5,2,3,4.5"}.'),
        ("--set a.b=1 --set a.c=sum; or", 'changes={"a.b": 1, "a.c": "sum"}; or'),
        ("go on with: fusion run --resume runs/a --engine local", None),
        ("'my --out file' is no number", None),
        ("/tmp/--out and --out/x and --out.csv exist", None),
    ],
)
def test_flags_become_arguments_and_other_text_stays(flags, arguments):
    assert for_python(flags) == (arguments or flags)


@pytest.mark.parametrize("column", ["zone", "it's", "2024", 'a "b" --out', "höhe (m)", "true", "a\\b", "No."])
def test_advice_on_a_column_can_be_pasted_into_python(column):
    advice = for_python(f"Use {setting('site_column', column)}.")
    assert ast.literal_eval(advice.removeprefix("Use changes=")[:-1]) == {"data.site_column": column}


@pytest.mark.parametrize(
    ("changes", "arguments", "in_python", "in_command"),
    [
        ({"users.mobility": "streets"}, {}, 'changes={"data.roads": ...}', "--roads"),
        (
            {"data.demand": "demand.csv"},
            {},
            'changes={"data.negatives": "zero"}',
            "--set data.negatives=zero",
        ),
        ({"network.loss": 0.1}, {}, 'engine="local"', "--engine local"),
        ({}, {"out": "."}, "another with out=", "another with --out"),
        ({}, {"engine": "local", "broker": "mqtt://127.0.0.1"}, "broker= and ray_address=", "--broker"),
    ],
)
def test_each_side_hears_its_own_words(tmp_path, monkeypatch, changes, arguments, in_python, in_command):
    monkeypatch.chdir(tmp_path)
    Path("demand.csv").write_text("time,a\n" + "".join(f"2024-01-01 0{n}:00,{n - 1}\n" for n in range(9)))
    line = [f"--set={key}={value}" for key, value in changes.items()]
    line += [f"--{key}={value}" for key, value in arguments.items()]
    assert in_command in str(CliRunner().invoke(app, ["run", *line]).exception)
    with pytest.raises(InputError, match=re.escape(in_python)) as raised:
        run(load_scenario("quickstart", changes), **arguments)
    assert "--" not in re.sub("`.*`", "", str(raised.value))
