"""Forecasts by Pro-LNN in ONNX Runtime and in eager torch, each on one thread, alone and in a batch.

Every case includes the same baseline and scaling. The batch is that of a host with 32 ESs.
"""

import copy
import runpy
import statistics
import time
from functools import partial
from pathlib import Path

import torch
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.onnx_models.synthetic import generate_demand
from fusion_edge.onnx_models.training.networks import Network
from fusion_edge.runtime.watch.console import print_table

REFERENCE = Path(__file__).parents[1] / "tests" / "support" / "liquid_reference.py"
BATCH = 32


def median_ms(calls):
    """The calls take turns, so that a change in the machine's load touches them all alike."""
    samples = {name: [] for name in calls}
    for _ in range(30):
        for name, call in calls.items():
            for _ in range(5):
                started = time.thread_time()
                call()
                samples[name].append(time.thread_time() - started)
    return {name: 1000 * statistics.median(seconds) for name, seconds in samples.items()}


def with_network(forecaster, network):
    """The same forecaster, with a torch function in the place of ONNX Runtime."""
    other, window = copy.copy(forecaster), forecaster.info.window
    other.predict = lambda encoded: encoded.demand(
        network(torch.from_numpy(encoded.inputs[:, :window])).numpy()
    )
    return other


@torch.inference_mode()
def main():
    torch.set_num_threads(1)
    ours = OnnxForecaster(shipped_model())
    trace = generate_demand(BATCH, ours.info.history_steps, seed=1, varied=False)
    questions = [(history, trace.start) for history in trace.values.T.copy()]
    network = Network("pro-lnn", 1, ours.info.horizon).eval()
    printed = with_network(ours, runpy.run_path(str(REFERENCE))["as_printed"](network))
    forecasters = {
        "ONNX Runtime": ours,
        "torch, equations as printed": printed,
        "torch, fused for training": with_network(ours, network),
    }
    calls = {}
    for name, own in forecasters.items():
        calls[name, 1] = partial(own.forecast, *questions[0])
        # torch rounds a batch otherwise than a single row, so `forecast_each` would not batch it.
        calls[name, BATCH] = partial(own.forecast_each if own is ours else own._forecast_batch, questions)
    ms = {case: took_ms / case[1] for case, took_ms in median_ms(calls).items()}
    yardstick_ms = ms["torch, equations as printed", 1]
    rows = [
        (
            name,
            *(
                text
                for size in (1, BATCH)
                for text in (f"{ms[name, size]:.3f}", f"{yardstick_ms / ms[name, size]:.1f}x")
            ),
        )
        for name in forecasters
    ]
    print("CPU ms for each forecast, and how many times as fast that is as the printed equations alone.")
    print_table(("", "Alone", "", f"In a batch of {BATCH}", ""), rows)
    print(f"The model file has {len(shipped_model()):,} bytes.")


if __name__ == "__main__":
    main()
