"""The built-in workloads. One of a user's own is a class with `run` alone, and perhaps `example`."""

import io
from hashlib import sha256
from random import Random
from typing import Any, Protocol

from ...onnx_models.session import open_session

INFERENCE = "onnx"
"""The workload's name. A forecaster has the same one, and nothing to do with it."""
NPY_MAGIC = b"\x93NUMPY"
_PRIME = 2**255 - 19
_CYCLES_A_SQUARING = 1000
"""What we call a cycle. On an x86-64 server it comes out near one of the clock's."""
_SQUARINGS_AT_ONCE = 20_000
_ONNX_TYPES = {"float": "float32", "double": "float64"}


class Workload(Protocol):
    """What a provider does with a task's bytes."""

    def run(self, data: bytes) -> bytes: ...


class Compute:
    """Squares a number modulo a prime, over and over. No step can be left out or done in parallel.

    The input's first eight bytes give the cycles, big-endian, and a hash of all of it gives the number.
    """

    def run(self, data: bytes) -> bytes:
        number, squarings = self._read(data)
        while squarings:
            step = min(squarings, _SQUARINGS_AT_ONCE)
            number, squarings = pow(number, 1 << step, _PRIME), squarings - step
        return number.to_bytes(32)

    def expected(self, data: bytes) -> bytes:
        """The same result at once, by Fermat's little theorem."""
        number, squarings = self._read(data)
        return pow(number, pow(2, squarings, _PRIME - 1), _PRIME).to_bytes(32)

    @staticmethod
    def task(cycles: int, size_bytes: int = 8, seed: int = 0) -> bytes:
        return cycles.to_bytes(8) + Random(seed).randbytes(max(0, size_bytes - 8))

    @staticmethod
    def _read(data: bytes) -> tuple[int, int]:
        if len(data) < 8:
            raise ValueError("the input of `compute` begins with its cycles, in eight bytes")
        number = int.from_bytes(sha256(data).digest()) % (_PRIME - 2) + 2
        return number, int.from_bytes(data[:8]) // _CYCLES_A_SQUARING


class Inference:
    """A model's one input to its first output. Both are `.npy` files, or both bare little-endian numbers."""

    def __init__(self, model: bytes) -> None:
        import numpy as np

        self._session = open_session(model, "the model", small=False)
        if len(inputs := self._session.get_inputs()) != 1:
            raise ValueError(f"the model has {len(inputs)} inputs, and a task has one")
        self._input, self._output = inputs[0].name, self._session.get_outputs()[0].name
        kind = inputs[0].type.removeprefix("tensor(").removesuffix(")")
        try:
            self._dtype = np.dtype(_ONNX_TYPES.get(kind, kind))
        except TypeError:
            raise ValueError(f"the model takes {inputs[0].type}, and a task is an array of numbers") from None
        self._shape = [size if isinstance(size, int) else -1 for size in inputs[0].shape]

    def run(self, data: bytes) -> bytes:
        import numpy as np

        is_file = data.startswith(NPY_MAGIC)
        given = from_npy(data) if is_file else np.frombuffer(data, self._dtype).reshape(self._shape)
        inputs = {self._input: given.astype(self._dtype, casting="same_kind", copy=False)}
        output = np.asarray(self._session.run([self._output], inputs)[0])
        return to_npy(output) if is_file else output.tobytes()

    def example(self, size_bytes: int, seed: int) -> bytes:
        """The model sets the size. A dimension that it leaves open gets one entry."""
        import numpy as np

        values = np.random.default_rng(seed).random(np.abs(self._shape))
        # Bytes are most likely pixels. Wider integers may be looked up in a table of any size.
        top = {"f": 1, "u": 256 if self._dtype.itemsize == 1 else 2}.get(self._dtype.kind, 2)
        return to_npy((values if top == 1 else np.floor(top * values)).astype(self._dtype))


def to_npy(array: Any) -> bytes:
    import numpy as np

    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()


def from_npy(data: bytes) -> Any:
    import numpy as np

    return np.load(io.BytesIO(data), allow_pickle=False)


def load_workload(name: str, model: bytes) -> Workload:
    if name == "compute":
        return Compute()
    if name == INFERENCE:
        return Inference(model)
    from ...actors.plugins import make_plugin

    workload: Workload = make_plugin(name, "run")
    return workload
