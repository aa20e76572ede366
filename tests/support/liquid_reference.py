"""Pro-LNN written line by line as Appendix B prints it, sharing only weights and constants with ours."""

import torch
from fusion_edge.onnx_models.training.pro_lnn import GAMMA, TAU_MAX, TAU_MIN
from torch.nn.functional import layer_norm, linear, softplus


def as_printed(network):
    """A function from [batch, window, channels] to [batch, horizon] with the weights of `network`."""
    weights = network.state_dict()
    tau_z, w_x = weights["encoder.from_input.weight"].chunk(2)
    tau_h, w_h = weights["encoder.from_state.weight"].chunk(2)
    b_tau, b = weights["encoder.from_input.bias"].chunk(2)
    w_tau = torch.cat([tau_z, tau_h], dim=1)
    first, second, hidden, output = (
        (weights[f"{name}.weight"], weights[f"{name}.bias"])
        for name in ("encoder.drive_norm", "encoder.state_norm", "hidden", "output")
    )

    def forward(inputs):
        h = torch.zeros(len(inputs), 64)
        for z in inputs.unbind(1):
            tau = (softplus(linear(torch.cat([z, h], dim=1), w_tau, b_tau)) + TAU_MIN).clamp(TAU_MIN, TAU_MAX)
            u = linear(h, w_h) + linear(z, w_x, b)
            alpha = (1 / tau).clamp(1 / TAU_MAX, 1 / TAU_MIN)
            candidate = torch.tanh(layer_norm(u, (64,), *first))
            h = (1 - alpha) * h + alpha * candidate + GAMMA * torch.tanh(layer_norm(h, (64,), *second))
        return linear(torch.relu(linear(h, *hidden)), *output)

    return forward
