"""Networks as ONNX files.

The graphs are written in ONNX's text syntax. torch's exporter would unroll Pro-LNN's loop into a file
many times the size of its weights, and record paths of the exporting machine in it.
"""

from collections.abc import Mapping

import numpy as np
import onnx
import onnx.parser
import torch
from torch import Tensor

from ..encoding import Encoder
from ..info import ModelInfo
from ..model_file import CHECKSUM_KEY, INFO_KEY, checksum
from .networks import HEADS, LSTM_LAYERS, Network, positions
from .pro_lnn import GAMMA, TAU_MAX, TAU_MIN, WIDTH

_Weights = Mapping[str, Tensor]
_Graph = tuple[str, dict[str, Tensor]]
"""Nodes that compute `encoded` from `inputs`, and the constants that they name."""


def export(network: Network, info: ModelInfo) -> bytes:
    build = {"pro-lnn": _pro_lnn, "lstm": _lstm, "transformer": _transformer}[info.architecture]
    nodes, constants = build(network.encoder.state_dict(), info)
    for name in ("hidden", "output"):
        constants |= _linear(name, network.state_dict(), f"{name}.")
    model = onnx.parser.parse_model(f"""
        <ir_version: 8, opset_import: ["" : 17], producer_name: "fusion-edge">
        forecaster (float[batch, {info.window}, {Encoder(info).channels}] inputs)
                => (float[batch, {info.horizon}] outputs) {{
            {nodes}
            hidden = Gemm(encoded, hidden_w, hidden_b)
            active = Relu(hidden)
            outputs = Gemm(active, output_w, output_b)
        }}""")
    model.graph.initializer.extend(
        onnx.numpy_helper.from_array(np.asarray(value), name) for name, value in constants.items()
    )
    description = info.model_dump_json()
    digest = checksum(model.graph.SerializeToString(), description.encode())
    onnx.helper.set_model_props(model, {INFO_KEY: description, CHECKSUM_KEY: digest})
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _dense(name: str, source: str) -> str:
    return f"{name}_product = MatMul({source}, {name}_w)\n {name} = Add({name}_product, {name}_b)"


def _linear(name: str, weights: _Weights, prefix: str) -> dict[str, Tensor]:
    """A layer's weight and bias. A matrix is turned to multiply from the right."""
    return {f"{name}_w": weights[f"{prefix}weight"].t(), f"{name}_b": weights[f"{prefix}bias"]}


def _pro_lnn(weights: _Weights, info: ModelInfo) -> _Graph:
    """Time goes to starting each node, not to arithmetic, so the cell has as few nodes as it can.

    The state is kept as h / GAMMA, which makes equation (24) a sum of three terms, and each Gemm undoes
    that scale for free. HardSigmoid adds TAU_MIN, clamps and divides by TAU_MAX, so `gap` is divided too.
    """
    epsilon = 1e-5 / GAMMA**2
    nodes = f"""
        by_step = Transpose <perm = [1, 0, 2]> (inputs)
        {_dense("tau_input", "by_step")}
        {_dense("drive_input", "by_step")}
        batch_size = Shape <end = 1> (inputs)
        state_shape = Concat <axis = 0> (batch_size, width)
        initial = ConstantOfShape(state_shape)
        square_shape = Concat <axis = 0> (width, width)
        square = ConstantOfShape(square_shape)
        identity = EyeLike(square)
        final = Scan(initial, tau_input, drive_input) <num_scan_inputs = 2, body = cell (
            float[batch, {WIDTH}] state, float[batch, {WIDTH}] tau_step, float[batch, {WIDTH}] drive_step
        ) => (float[batch, {WIDTH}] next) {{
            raw_tau = Gemm <alpha = {GAMMA}> (state, tau_state_w, tau_step)
            soft_tau = Softplus(raw_tau)
            tau = HardSigmoid <alpha = {1 / TAU_MAX}, beta = {TAU_MIN / TAU_MAX}> (soft_tau)
            drive = Gemm <alpha = {GAMMA}> (state, drive_state_w, drive_step)
            normal_drive = LayerNormalization(drive, drive_norm_w, drive_norm_b)
            target = Tanh(normal_drive)
            gap = Gemm <alpha = {1 / GAMMA / TAU_MAX}, beta = {-1 / TAU_MAX}> (target, identity, state)
            pull = Div(gap, tau)
            normal_state = LayerNormalization <epsilon = {epsilon}> (state, state_norm_w, state_norm_b)
            echo = Tanh(normal_state)
            next = Sum(state, pull, echo)
        }}>
        gamma = Constant <value_float = {GAMMA}> ()
        encoded = Mul(final, gamma)"""
    constants = {
        "width": torch.tensor([WIDTH]),
        **_linear("drive_norm", weights, "drive_norm."),
        **_linear("state_norm", weights, "state_norm."),
    }
    for name, half in (("tau", slice(WIDTH)), ("drive", slice(WIDTH, None))):
        constants[f"{name}_input_w"] = weights["from_input.weight"][half].t()
        constants[f"{name}_input_b"] = weights["from_input.bias"][half]
        constants[f"{name}_state_w"] = weights["from_state.weight"][half].t()
    return nodes, constants


def _lstm(weights: _Weights, info: ModelInfo) -> _Graph:
    def gates(name: str) -> Tensor:
        entry, forget, cell, output = weights[f"lstm.{name}"].chunk(4)
        return torch.cat([entry, output, forget, cell])[None]

    nodes = "x0 = Transpose <perm = [1, 0, 2]> (inputs)"
    constants = {"direction": torch.tensor([1]), "last": torch.tensor(-1)}
    for n in range(LSTM_LAYERS):
        nodes += f"""
            states{n} = LSTM <hidden_size = {WIDTH}> (x{n}, input{n}, state{n}, bias{n})
            x{n + 1} = Squeeze(states{n}, direction)"""
        constants[f"input{n}"], constants[f"state{n}"] = gates(f"weight_ih_l{n}"), gates(f"weight_hh_l{n}")
        constants[f"bias{n}"] = torch.cat([gates(f"bias_ih_l{n}"), gates(f"bias_hh_l{n}")], dim=1)
    return f"{nodes}\n encoded = Gather(x{LSTM_LAYERS}, last)", constants


def _transformer(weights: _Weights, info: ModelInfo) -> _Graph:
    nodes = f"{_dense('embed', 'inputs')}\n x0 = Add(embed, positions)"
    constants = {
        **_linear("embed", weights, "embed."),
        "positions": positions(info.window),
        "by_head": torch.tensor([0, 0, 3 * HEADS, WIDTH // HEADS]),
        "joined": torch.tensor([0, 0, WIDTH]),
        "temperature": torch.tensor((WIDTH // HEADS) ** 0.5),
        "last": torch.tensor(-1),
    }
    for n, layer in enumerate(("first", "last")):
        nodes += f"""
            {_dense(f"qkv{n}", f"x{n}")}
            split{n} = Reshape(qkv{n}, by_head)
            heads{n} = Transpose <perm = [0, 2, 1, 3]> (split{n})
            query{n}, key{n}, value{n} = Split <axis = 1> (heads{n})
            key_columns{n} = Transpose <perm = [0, 1, 3, 2]> (key{n})
            match{n} = MatMul(query{n}, key_columns{n})
            score{n} = Div(match{n}, temperature)
            attention{n} = Softmax(score{n})
            read{n} = MatMul(attention{n}, value{n})
            by_step{n} = Transpose <perm = [0, 2, 1, 3]> (read{n})
            merged{n} = Reshape(by_step{n}, joined)
            {_dense(f"mixed{n}", f"merged{n}")}
            attended{n} = Add(x{n}, mixed{n})
            middle{n} = LayerNormalization(attended{n}, first_norm{n}_w, first_norm{n}_b)
            {_dense(f"wide{n}", f"middle{n}")}
            active{n} = Relu(wide{n})
            {_dense(f"narrow{n}", f"active{n}")}
            fed{n} = Add(middle{n}, narrow{n})
            x{n + 1} = LayerNormalization(fed{n}, second_norm{n}_w, second_norm{n}_b)"""
        for name, prefix in {
            "qkv": "self_attn.in_proj_",
            "mixed": "self_attn.out_proj.",
            "first_norm": "norm1.",
            "wide": "linear1.",
            "narrow": "linear2.",
            "second_norm": "norm2.",
        }.items():
            constants |= _linear(f"{name}{n}", weights, f"{layer}.{prefix}")
    return f"{nodes}\n encoded = Gather <axis = 1> (x2, last)", constants
