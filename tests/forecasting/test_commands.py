import json
import sys

import pytest
from fusion_edge.onnx_models.synthetic import generate_demand


def write_demand(path, steps=300, time_format="%Y-%m-%d %H:%M", step_s=3600):
    trace = generate_demand(2, steps, 0, varied=False, step_s=step_s)
    rows = [f"{trace.time_at(n):{time_format}},{a:.0f},{b:.0f}" for n, (a, b) in enumerate(trace.values)]
    path.write_text("\n".join(["time,north,south", *rows]))
    return path


@pytest.fixture
def demand(tmp_path):
    return write_demand(tmp_path / "demand.csv")


def test_a_trained_model_is_one_file_that_evaluate_measures(fusion, demand, tmp_path):
    model = tmp_path / "mine.onnx"
    univariate = "--set", "training.calendar=false", "--set", "training.lags=false"
    code, _, progress = fusion(
        "train",
        "--demand",
        demand,
        "--out",
        model,
        "--arch",
        "lstm",
        "--set",
        "training.batches=2",
        *univariate,
    )
    assert code == 0 and "batch 2 of 2" in progress
    assert set(tmp_path.iterdir()) == {demand, model}
    code, out, _ = fusion("evaluate", "--demand", demand, "--model", model, "--json")
    result = json.loads(out)
    assert (code, result["architecture"], result["parameters"], result["windows"]) == (0, "lstm", 52_842, 102)
    assert 0 < result["rmse"] < result["rmse_corrupt"] < 1
    assert result["rmse_naive"] == min(result["rmse_yesterday"], result["rmse_last_week"])


def test_the_table_and_the_json_agree_and_notes_are_told_once(fusion, demand):
    lines = demand.read_text().splitlines()
    demand.write_text("\n".join(lines[:50] + lines[53:]))
    _, table, notes = fusion("evaluate", "--demand", demand)
    result = json.loads(fusion("evaluate", "--demand", demand, "--json")[1])
    assert all(f"{value:.4f}" in table for key, value in result.items() if key.startswith(("rmse", "mae")))
    assert len(notes.splitlines()) == len(set(notes.splitlines())) > 1


def test_data_settings_reach_the_reader_and_a_short_file_has_no_last_week(fusion, tmp_path):
    demand = write_demand(tmp_path / "demand.csv", 100)
    demand.write_text(demand.read_text() + "\n2024-01-05 04:00,-1,5")
    assert fusion("evaluate", "--demand", demand)[0] == 2
    result = json.loads(
        fusion("evaluate", "--demand", demand, "--set", "data.negatives=missing", "--json")[1]
    )
    assert result["rmse_last_week"] is None
    assert result["rmse_naive"] == result["rmse_yesterday"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("train --out demand.csv", "must end in .onnx"),
        ("train --out nowhere/m.onnx", "cannot write in nowhere"),
        ("train --out m.onnx --set training.horizen=3", "horizon"),
        ("train --out m.onnx --set training.batches=0", "training.batches"),
        ("train --out m.onnx --set training.window=400", "too short"),
        ("evaluate --model demand.csv", "demand.csv is not an ONNX file"),
    ],
)
def test_bad_input_exits_2_with_the_reason_and_changes_no_file(
    fusion, demand, monkeypatch, arguments, reason
):
    monkeypatch.chdir(demand.parent)
    before = demand.read_bytes()
    code, out, error = fusion(*arguments.split(), "--demand", demand)
    assert (code, out) == (2, "") and reason in error
    assert list(demand.parent.iterdir()) == [demand] and demand.read_bytes() == before


def test_without_torch_train_says_how_to_get_it(fusion, demand, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    code, _, error = fusion("train", "--demand", demand, "--out", demand.with_suffix(".onnx"))
    assert code == 2 and "needs torch" in error and "[train]" in error


@pytest.mark.parametrize(("settings", "step_s"), [((), 900), (("--set", "data.step=1h"), 3600)])
def test_a_model_is_trained_at_the_files_step_or_at_the_chosen_one(fusion, tmp_path, settings, step_s):
    demand, model = write_demand(tmp_path / "demand.csv", 480, step_s=900), tmp_path / "mine.onnx"
    assert (
        fusion("train", "--demand", demand, "--out", model, "--set", "training.batches=1", *settings)[0] == 0
    )
    facts = json.loads(fusion("check", "--demand", demand, "--model", model, "--json")[1])
    assert facts["step_s"] == step_s
