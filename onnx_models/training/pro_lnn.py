"""The liquid encoder of Pro-LNN (Appendix B, steps 1 and 2)."""

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

WIDTH = 64
# The paper names these constants and gives no values. Time is counted in steps, so the update rate is
# 1/τ, and bounding τ also clips that rate, to between 0.01 and 0.99.
TAU_MIN, TAU_MAX = 1.01, 100.0
GAMMA = 0.01


class LiquidEncoder(nn.Module):
    """Equation (24), applied to each step in turn from a state of zero.

    Both linear maps give the time constants' half first and the drive's half second: `from_input` holds
    the input columns of W_τ and W_x with their biases, `from_state` the state columns of W_τ and W_h.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.from_input = nn.Linear(channels, 2 * WIDTH)
        self.from_state = nn.Linear(WIDTH, 2 * WIDTH, bias=False)
        self.drive_norm = nn.LayerNorm(WIDTH)
        self.state_norm = nn.LayerNorm(WIDTH)
        with torch.no_grad():
            # Start with memories from one step to a day, since a time constant moves slowly in training.
            self.from_input.bias[:WIDTH] = torch.logspace(0, 1.45, WIDTH) - 3
            # A bias that outweighs the input keeps the layer norm from erasing the input's size.
            self.from_input.bias[WIDTH:].uniform_(-1, 1)
            self.from_input.weight.mul_(0.3)

    def forward(self, inputs: Tensor) -> Tensor:
        state = inputs.new_zeros(len(inputs), WIDTH)
        recurrent = self.from_state.weight.T
        for projected in self.from_input(inputs.transpose(0, 1)).unbind():
            raw_tau, drive = torch.addmm(projected, state, recurrent).chunk(2, dim=1)
            alpha = (softplus(raw_tau) + TAU_MIN).clamp(max=TAU_MAX).reciprocal()
            blended = torch.lerp(state, self.drive_norm(drive).tanh(), alpha)
            state = torch.add(blended, self.state_norm(state).tanh(), alpha=GAMMA)
        return state
