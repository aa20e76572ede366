import math

import numpy as np
import pytest
import torch
from fusion_edge.onnx_models.encoding import Encoded, Encoder
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.info import ModelInfo
from fusion_edge.onnx_models.training.export import export
from fusion_edge.onnx_models.training.networks import Network, TransformerEncoder, positions
from fusion_edge.onnx_models.training.pro_lnn import LiquidEncoder
from support.liquid_reference import as_printed

SIZES = {"pro-lnn": 11_114, "lstm": 52_842, "transformer": 69_482}


def shaken(network):
    """Move every weight off its initial value, so that a swapped norm or a dropped bias shows."""
    with torch.no_grad():
        for parameter in network.parameters():
            parameter.add_(0.05 * torch.randn_like(parameter))
    return network


@pytest.fixture(autouse=True)
def seeded_without_gradients():
    torch.manual_seed(0)
    with torch.no_grad():
        yield


@pytest.mark.parametrize("architecture", SIZES)
def test_univariate_networks_have_the_papers_sizes(architecture):
    assert Network(architecture, 1, 10).count_parameters() == SIZES[architecture]


def test_two_liquid_steps_equal_values_worked_out_on_paper():
    """Neurons get drives of +3 and -3 in turn, so each layer norm gives +1 and -1. τ is 4 throughout."""
    cell = LiquidEncoder(1)
    signs = torch.tensor([1.0, -1.0]).repeat(32)
    cell.from_state.weight.zero_()
    cell.from_input.weight.copy_(torch.cat([torch.zeros(64), signs])[:, None])
    cell.from_input.bias.copy_(torch.cat([torch.full((64,), math.log(math.expm1(2.99))), torch.zeros(64)]))
    # tanh(1) / 4, and then 0.75 * 0.19040 + tanh(1) / 4 + 0.01 * tanh(1).
    for steps, state in ((1, 0.19040), (2, 0.34081)):
        np.testing.assert_allclose(cell(torch.full((1, steps, 1), 3.0))[0], state * signs, atol=1e-5)


def test_pro_lnn_equals_the_equations_as_printed_also_where_tau_is_clamped():
    network = shaken(Network("pro-lnn", 3, 10))
    network.encoder.from_input.bias[:8] = torch.tensor([-50.0, 500.0]).repeat(4)
    inputs = 3 * torch.randn(5, 48, 3)
    np.testing.assert_allclose(network(inputs), as_printed(network)(inputs), atol=1e-5)


def test_the_transformers_shortcut_equals_two_whole_layers():
    encoder, inputs = shaken(TransformerEncoder(2)), torch.randn(3, 48, 2)
    whole = encoder.last(encoder.first(encoder.embed(inputs) + positions(48)))
    np.testing.assert_allclose(encoder(inputs), whole[:, -1], atol=1e-5)


@pytest.mark.parametrize("architecture", SIZES)
@pytest.mark.parametrize(("window", "horizon", "features"), [(48, 10, ()), (7, 1, ("calendar", "lags"))])
def test_onnx_equals_torch_at_several_batch_sizes(architecture, window, horizon, features):
    info = ModelInfo(
        architecture=architecture,
        parameters=0,
        step_s=3600,
        window=window,
        horizon=horizon,
        features=features,
    )
    channels = Encoder(info).channels
    network = shaken(Network(architecture, channels, horizon))
    if architecture == "pro-lnn":
        network.encoder.from_input.bias[:8] = torch.tensor([-50.0, 500.0]).repeat(4)
    forecaster = OnnxForecaster(export(network, info))
    for batch in (1, 2, 7, 64):
        inputs = 2 * torch.randn(batch, window, channels)
        # A high baseline keeps negative outputs from being cut off at zero.
        outputs = forecaster.predict(Encoded(inputs.numpy(), np.array(100.0), np.array(1.0))) - 100
        np.testing.assert_allclose(outputs, network(inputs), atol=2e-5)
