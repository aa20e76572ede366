"""The one model that a host keeps, so that it crosses the network once."""

import time
from contextlib import suppress
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from ...configs.errors import RunError
from ..files import write_whole


class ModelCache:
    """With a path, the model outlives the process."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._model = b""
        self.sha256: str | None = None
        self.inference_ms: float | None = None
        with suppress(OSError):
            if path:
                self._hold(path.read_bytes())

    def fetch(self, wanted_sha256: str, offered: bytes | None) -> bytes:
        """The model with this hash, from the cache or else from the offer."""
        if self.sha256 != wanted_sha256:
            if offered is None or sha256(offered).hexdigest() != wanted_sha256:
                raise RunError("the model that it was sent does not have the hash that came with it")
            self._hold(offered)
            with suppress(RunError):  # On a full or read-only card it is kept in memory only.
                if self._path:
                    write_whole(self._path, offered, private=True)
        return self._model

    def time_inference(self) -> None:
        """Time a forecast in the session that this device's ESs already share."""
        import numpy as np

        from ...actors.forecasting import shared_session

        forecaster, history = shared_session(self._model), np.ones(1, dtype=np.float32)
        times_s = []
        for _ in range(3):
            began = time.perf_counter()
            forecaster.forecast(history, datetime(2001, 1, 1))
            times_s.append(time.perf_counter() - began)
        self.inference_ms = round(1000 * sorted(times_s)[1], 3)

    def _hold(self, model: bytes) -> None:
        self._model, self.sha256, self.inference_ms = model, sha256(model).hexdigest(), None
