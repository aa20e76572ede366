"""The one way in which ONNX Runtime is set up: on one thread, without spinning, and without telemetry."""

import os
from typing import Any

from ..configs.errors import InputError


def open_session(model: bytes, name: str, small: bool = True) -> Any:
    """For a `small` network, planning and pooling the memory of its tensors costs more than it saves."""
    # Telemetry is on by default, and this is read only once, at import.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = options.enable_cpu_mem_arena = not small
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors have no common base class.
        raise InputError(f"ONNX Runtime cannot load {name}: {error}") from error
