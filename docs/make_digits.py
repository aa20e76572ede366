"""Made examples/digits.onnx and its images: a small network that reads digits in Matplotlib's fonts.

It is a toy for the first example. Its input is white on black, and 28 by 28, as in MNIST.
"""

from pathlib import Path

import matplotlib
import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from PIL import Image, ImageDraw, ImageFont

HERE = Path(__file__).with_name("examples")
FONTS = sorted(Path(matplotlib.get_data_path(), "fonts", "ttf").glob("DejaVuS*[a-f].ttf"))


def picture(digit, rng):
    image, font = Image.new("L", (28, 28)), ImageFont.truetype(rng.choice(FONTS), rng.integers(19, 27))
    ImageDraw.Draw(image).text(tuple(14 + rng.uniform(-2, 2, 2)), str(digit), 255, font, "mm")
    return image.rotate(rng.uniform(-15, 15), Image.Resampling.BILINEAR)


def train(rng):
    digits = torch.arange(4000) % 10
    pixels = torch.tensor(np.array([picture(int(digit), rng) for digit in digits]) / 255).float()
    layers = torch.nn.Linear(14 * 14, 32), torch.nn.Linear(32, 10)
    network = torch.nn.Sequential(
        torch.nn.AvgPool2d(2), torch.nn.Flatten(), layers[0], torch.nn.ReLU(), layers[1]
    )
    optimiser, inputs = torch.optim.Adam(network[2:].parameters(), 0.02), network[:2](pixels[:, None])
    for _ in range(300):
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(network[2:](inputs), digits).backward()
        optimiser.step()
    return [weights.detach().numpy() for layer in layers for weights in (layer.weight, layer.bias)]


def as_onnx(weights):
    nodes = [
        helper.make_node("AveragePool", ["image"], ["small"], kernel_shape=[2, 2], strides=[2, 2]),
        helper.make_node("Flatten", ["small"], ["flat"]),
        helper.make_node("Gemm", ["flat", "w0", "w1"], ["sums"], transB=1),
        helper.make_node("Relu", ["sums"], ["hidden"]),
        helper.make_node("Gemm", ["hidden", "w2", "w3"], ["scores"], transB=1),
    ]
    image = helper.make_tensor_value_info("image", TensorProto.FLOAT, ["batch", 1, 28, 28])
    scores = helper.make_tensor_value_info("scores", TensorProto.FLOAT, ["batch", 10])
    constants = [numpy_helper.from_array(own, f"w{place}") for place, own in enumerate(weights)]
    graph = helper.make_graph(nodes, "digits", [image], [scores], constants)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)


if __name__ == "__main__":
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    onnx.save(as_onnx(train(rng)), HERE / "digits.onnx")
    for digit in (2, 4, 7):
        picture(digit, rng).save(HERE / f"digit-{digit}.png")
