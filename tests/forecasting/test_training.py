from dataclasses import replace

import numpy as np
import pytest
import torch
from fusion_edge.configs.errors import InputError
from fusion_edge.onnx_models.encoding import Encoded
from fusion_edge.onnx_models.evaluation import evaluate
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.model_file import read_model
from fusion_edge.onnx_models.synthetic import generate_demand
from fusion_edge.onnx_models.training import trainer
from fusion_edge.onnx_models.training.loss import Batch, forecast_loss
from fusion_edge.onnx_models.training.options import TrainingOptions
from fusion_edge.onnx_models.training.shipped import rebuild

QUICK = TrainingOptions(window=6, horizon=3, batches=8)


def city():
    return generate_demand(2, 400, 0, varied=False)


def model_of(trace, seed=0, **changes):
    return trainer.train(trace, "pro-lnn", QUICK.model_copy(update=changes), seed).model


def test_the_loss_equals_values_worked_out_on_paper():
    """The network gives the sum of its window for each of three steps. A second channel is known ahead."""
    inputs = torch.tensor([[[1.0, 0], [2, 0], [0, 0.5], [0, 0]]])
    batch = Batch(inputs, wanted=torch.tensor([[4.0, 5, 9]]), unit=torch.tensor([[1.0, 2, 1]]))

    def network(window):
        return window.sum((1, 2))[:, None].expand(1, 3)

    base = (1**2 + 4**2 + 6**2) / 3
    assert forecast_loss(network, batch, 2, 0) == pytest.approx(base)
    # Closed loop: 1 + 2 = 3, then 2 + 3 + 0.5 = 5.5, then 3 + 0.5 + 5.5 = 9.
    assert forecast_loss(network, batch, 2, 3) == pytest.approx((base + 1**2 + 1**2 + 0**2) / (3 + 3))


def test_a_missing_target_adds_nothing_to_the_loss():
    encoded = Encoded(np.zeros((1, 2, 1), np.float32), np.array([[1.0, 1]]), np.array([[2.0, 2]]))
    batch = Batch.of(encoded, np.array([[np.nan, 6]], np.float32))
    assert forecast_loss(lambda window: torch.ones(1, 2), batch, 2, 0) == pytest.approx((1 + 2 - 6) ** 2 / 2)


@pytest.mark.parametrize("architecture", ["pro-lnn", "lstm", "transformer"])
def test_training_learns_what_no_seasonal_average_can(architecture):
    wave = 10 + 5 * np.sin(np.arange(900)[:, None] * 2 * np.pi / 5.77 + np.arange(2))
    trace = replace(
        city(), values=(wave + np.random.default_rng(0).normal(0, 1, wave.shape)).astype(np.float32)
    )
    trace.values[:] *= np.repeat(np.random.default_rng(1).uniform(0.3, 1, (45, 2)), 20, axis=0)
    trained = trainer.train(trace, architecture, QUICK.model_copy(update={"batches": 60}), 0)
    errors = evaluate(OnnxForecaster(trained.model), trace).errors
    assert errors["clean"].rmse < 0.8 * errors["baseline"].rmse


def test_the_last_20_percent_never_reach_the_model_and_the_step_before_them_does():
    trace = city()
    original = trainer.train(trace, "pro-lnn", QUICK, 0)
    trace.values[320:] = 1e9
    blind = trainer.train(trace, "pro-lnn", QUICK, 0)
    assert (blind.model, blind.best) == (original.model, original.best)
    trace.values[319] = 0
    assert trainer.train(trace, "pro-lnn", QUICK, 0).best != original.best


def test_validation_steps_give_no_gradient():
    trace = city()
    trace.values[280:320] = np.minimum(trace.values[280:320], trace.values[:280].max(axis=0))
    original = model_of(trace, batches=1)
    trace.values[280:320] /= 2
    assert model_of(trace, batches=1) == original


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"consistency_depth": 0}, {"corrupted_share": 0}, {"weight_decay": 0}],
    ids=lambda change: next(iter(change)),
)
def test_each_setting_changes_the_training(change):
    def checks(seed=0, **changes):
        seen = []
        trainer.train(city(), "pro-lnn", QUICK.model_copy(update=changes), seed, seen.append)
        return seen

    assert checks(**change) != checks()


def test_training_stops_early_and_keeps_the_best_weights(monkeypatch):
    scripted, weights = iter([0.5, 0.3, 0.4, 0.2, 0.3, 0.3, 0.3, 0.3, 0.1]), []

    def validation_error(network, *_):
        weights.append(network.output.bias.detach().clone())
        return next(scripted)

    monkeypatch.setattr(trainer, "_rmse", validation_error)
    trained = trainer.train(city(), "pro-lnn", QUICK.model_copy(update={"batches": 10}), 0)
    assert (trained.batches, trained.best) == (8, trainer.Check(4, 0.2))
    assert weights[3].numpy().tobytes() in trained.model
    assert weights[-1].numpy().tobytes() not in trained.model


@pytest.mark.parametrize("step_s", [60, 900, 86_400])
def test_a_model_carries_its_step_window_horizon_and_features(step_s):
    trace = replace(generate_demand(4, 400, 0), step_s=step_s)
    forecaster = OnnxForecaster(model_of(trace, calendar=False, batches=2))
    info = forecaster.info
    assert (info.step_s, info.window, info.horizon, info.features) == (step_s, 6, 3, ("lags",))
    result = evaluate(forecaster, trace)
    assert 0 < result.errors["clean"].rmse < 1
    assert (result.rmse_naive is None) == (step_s == 60)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"values": np.ones((30, 2), np.float32)}, "too short: it has 30 steps, and training needs 40"),
        ({"values": np.zeros((400, 2), np.float32)}, "nothing to learn from"),
        ({"values": np.full((400, 2), np.nan, np.float32)}, "nothing to learn from"),
        ({"step_s": 420}, "steps of 7 min.*divides a day"),
    ],
)
def test_demand_that_cannot_be_learnt_is_refused(change, reason):
    with pytest.raises(InputError, match=reason):
        model_of(replace(city(), **change))


def test_the_rebuild_command_makes_a_model_like_the_shipped_one(shipped, tmp_path):
    rebuild(tmp_path / "rebuilt.onnx", series=2, batches=1)
    assert OnnxForecaster(read_model(tmp_path / "rebuilt.onnx")).info == shipped.info
