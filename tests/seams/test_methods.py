"""A method is one row and its new parts, and no other code knows its name."""

import ast
import json
import os
import shutil
from pathlib import Path

from fusion_edge.configs.methods import METHODS, PARTS
from support.runs import fusion, fusion_json

ROOT = Path(__file__).parents[2]
FOLDERS = ("actors", "configs", "edge", "onnx_models", "runtime")
NEW_PART = """
class Quickest:
    def __init__(self, epsilon):
        pass

    def choose(self, current, others, rng):
        return current if current.provider else min(others, key=lambda option: option.latency_s)
"""


def test_a_row_and_a_class_make_a_method_that_runs_and_is_compared(tmp_path):
    package = tmp_path / "site" / "fusion_edge"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, package / folder)
    (package / "actors" / "scheduling" / "quickest.py").write_text(NEW_PART)
    table = package / "configs" / "methods.py"
    part = 'SCHEDULERS = {\n    "quickest": SchedulerPart(".scheduling.quickest:Quickest"),'
    method = 'METHODS = {\n    "hasty": Method("clock", "quickest"),'
    table.write_text(table.read_text().replace("SCHEDULERS = {", part).replace("METHODS = {", method))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(package.parent)}}

    summary = fusion_json("run", "--method", "hasty", "--engine", "local", **options)
    assert (summary["method"], summary["violations"]) == ("hasty", [])
    assert summary["offloaded"] > 0 < summary["contracts"]
    assert "hasty" in fusion("run", "--help", **options).stdout
    methods = ("--methods", "hasty,fusion+clock+quickest")
    compared = fusion_json("compare", *methods, "--trials", 1, "--workers", 1, **options)["methods"]
    assert {json.dumps(own["welfare"]) for own in compared.values()} == {json.dumps(summary["welfare"])}


def test_no_code_compares_anything_with_the_name_of_a_method_or_a_part():
    names = {*METHODS, *(name for parts in PARTS.values() for name in parts)}
    found = []
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare | ast.MatchValue):
                constants = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                found += [ast.unparse(node)] * bool(constants & names)
    # The first is a field of a plan request, and the second the first level of every topic.
    assert sorted(found) == ["root != 'fusion'", "style == 'random'"]
