"""Clients that classify random images until told to stop. They need only a device's requirements.

It starts a client for each login that appears in a folder, and writes how things stand to `state.json`.
"""

import json
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from fusion_edge.edge import Client
from fusion_edge.edge.work.workloads import Inference, from_npy, to_npy

folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
model, clients, tasks, ends = Inference((folder / "digits.onnx").read_bytes()), {}, [], []


def note_end(number, task):
    if error := task.exception():
        return ends.append((number, f"error {error.cause}"))
    right = np.allclose(task.result(), from_npy(model.run(to_npy(tasks[number]))), atol=1e-3)
    return ends.append((number, task.provider if right else "wrong"))


def write_state():
    state = {
        "providers": {name: own.provider for name, own in clients.items()},
        "submitted": len(tasks),
        "ended": len({number for number, _ in ends}),
        "ends": Counter(end for _, end in list(ends)),
    }
    (folder / "draft").write_text(json.dumps(state))
    (folder / "draft").replace(folder / "state.json")


give_up_at = time.monotonic() + 600
while not (folder / "stop").exists() and time.monotonic() < give_up_at:
    for path in sorted(folder.glob("cam-*.json")):
        clients[path.stem] = clients.get(path.stem) or Client(path, "es-1", deadline_s=1)
    for client in clients.values():
        tasks.append(rng.random((1, 1, 28, 28), np.float32))
        client.submit(tasks[-1]).add_done_callback(partial(note_end, len(tasks) - 1))
    write_state()
    time.sleep(0.1)
for client in clients.values():
    client.__exit__(None)
write_state()
