"""The three forecasters of Tables II to IV: one readout on a choice of encoders."""

import torch
from torch import Tensor, nn

from ..info import Architecture
from .pro_lnn import WIDTH, LiquidEncoder

LSTM_LAYERS = 2
HEADS = 4


class LstmEncoder(nn.Module):
    """An LSTM in the place of the liquid encoder, for comparison."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(channels, WIDTH, LSTM_LAYERS, batch_first=True)

    def forward(self, inputs: Tensor) -> Tensor:
        states: Tensor = self.lstm(inputs)[0]
        return states[:, -1]


class TransformerEncoder(nn.Module):
    """Two Transformer layers in the place of the liquid encoder, for comparison."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.embed = nn.Linear(channels, WIDTH)
        self.first, self.last = (
            nn.TransformerEncoderLayer(WIDTH, HEADS, 2 * WIDTH, dropout=0, batch_first=True) for _ in range(2)
        )

    def forward(self, inputs: Tensor) -> Tensor:
        states = self.first(self.embed(inputs) + positions(inputs.shape[1]))
        # Only the newest step is read out, so the last layer skips the others. It gives the same result.
        layer, newest = self.last, states[:, -1:]
        newest = layer.norm1(newest + layer.self_attn(newest, states, states, need_weights=False)[0])
        encoded: Tensor = layer.norm2(newest + layer.linear2(layer.linear1(newest).relu()))
        return encoded[:, 0]


def positions(steps: int) -> Tensor:
    """Sinusoidal position codes, which have no parameters."""
    angles = torch.arange(steps)[:, None] * torch.logspace(0, -4, WIDTH // 2)
    return torch.cat([angles.sin(), angles.cos()], dim=1)


_ENCODERS = {"pro-lnn": LiquidEncoder, "lstm": LstmEncoder, "transformer": TransformerEncoder}


class Network(nn.Module):
    """From [batch, window, channels] to [batch, horizon], by the readout of equation (25)."""

    def __init__(self, architecture: Architecture, channels: int, horizon: int) -> None:
        super().__init__()
        self.encoder: nn.Module = _ENCODERS[architecture](channels)
        self.hidden = nn.Linear(WIDTH, WIDTH // 2)
        self.output = nn.Linear(WIDTH // 2, horizon)

    def forward(self, inputs: Tensor) -> Tensor:
        outputs: Tensor = self.output(self.hidden(self.encoder(inputs)).relu())
        return outputs

    def count_parameters(self) -> int:
        return sum(parameter.numel() for parameter in self.parameters())
