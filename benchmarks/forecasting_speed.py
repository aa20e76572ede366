"""One forecast by Pro-LNN in ONNX Runtime and in eager torch, each on one thread.

python benchmarks/forecasting_speed.py
"""

import runpy
import statistics
import time
from pathlib import Path

import numpy as np
import torch
from fusion_edge.onnx_models.forecaster import OnnxForecaster, shipped_model
from fusion_edge.onnx_models.synthetic import generate_demand
from fusion_edge.onnx_models.training.networks import Network
from fusion_edge.runtime.watch.console import print_table

REFERENCE = Path(__file__).parents[1] / "tests" / "support" / "liquid_reference.py"


def median_ms(calls):
    """The calls take turns, so that a change in the machine's load touches them all alike."""
    samples = {name: [] for name in calls}
    for _ in range(40):
        for name, call in calls.items():
            for _ in range(10):
                started = time.thread_time()
                call()
                samples[name].append(time.thread_time() - started)
    return {name: 1000 * statistics.median(seconds) for name, seconds in samples.items()}


@torch.inference_mode()
def main():
    torch.set_num_threads(1)
    forecaster = OnnxForecaster(shipped_model())
    info = forecaster.info
    trace = generate_demand(1, info.history_steps, seed=1, varied=False)
    encoded = forecaster.encoder.encode(trace.values.T, np.array([0]))
    inputs = torch.from_numpy(encoded.inputs[:, : info.window])
    network = Network("pro-lnn", 1, info.horizon).eval()
    printed = runpy.run_path(str(REFERENCE))["as_printed"](network)
    ms = median_ms(
        {
            "whole": lambda: forecaster.forecast(trace.values[:, 0], trace.start),
            "ONNX Runtime": lambda: forecaster.predict(encoded),
            "torch, equations as printed": lambda: printed(inputs),
            "torch, fused for training": lambda: network(inputs),
        }
    )
    whole, alone = ms.pop("whole"), ms["ONNX Runtime"]
    rows = []
    for name, network_ms in ms.items():
        total = network_ms + whole - alone
        rows.append(
            (name, f"{network_ms:.2f}", f"{network_ms / alone:.1f}x", f"{total:.2f}", f"{total / whole:.1f}x")
        )
    print_table(("CPU ms", "Network", "", "With the baseline", ""), rows)
    print(f"The model file has {len(shipped_model()):,} bytes.")


if __name__ == "__main__":
    main()
