"""A worker process: it loads the workloads, and runs one task at a time while its socket is open."""

import json
import os
import signal
import socket
import struct
import sys
import time
from random import Random
from typing import BinaryIO

from .workloads import Workload, load_workload

REQUEST = struct.Struct("!BBI")
"""What to do, the workload's place, and the length of what follows."""
REPLY = struct.Struct("!?dI")
"""Whether it worked, the seconds that it took, and the length of the result or of the error's text."""
RUN, EXAMPLE = 0, 1
_NICENESS = 5
"""Signalling comes first."""


def main() -> None:
    os.nice(_NICENESS)
    line = socket.socket(fileno=int(sys.argv[1]))
    incoming = line.makefile("rb")

    def reply(worked: bool, took_s: float, data: bytes) -> None:
        line.sendall(REPLY.pack(worked, took_s, len(data)) + data)

    names, time_limit_s, max_bytes = json.loads(_next(incoming)[2])
    model, workloads = _next(incoming)[2], []
    for name in names:
        try:
            workloads.append(load_workload(name, model))
        except Exception as error:
            return reply(False, 0, f"the workload {name} cannot be used: {error}".encode(errors="replace"))
    del model
    reply(True, 0, b"")
    while True:
        action, place, data = _next(incoming)
        # The alarm ends this process even if a task hangs in C, and even if its parent was killed.
        signal.setitimer(signal.ITIMER_REAL, time_limit_s)
        began = time.perf_counter()
        try:
            result = workloads[place].run(data) if action == RUN else _example(workloads[place], data)
            if not isinstance(result, bytes | bytearray | memoryview):
                raise TypeError(f"a workload must return bytes, not {type(result).__name__}")
            worked, data = True, bytes(result)
            if len(data) > max_bytes:
                raise ValueError(f"it made {len(data):,} bytes, and work.max_bytes is {max_bytes:,}")
        except Exception as error:
            worked, data = False, f"{type(error).__name__}: {error}"[:1000].encode(errors="replace")
        took_s = time.perf_counter() - began
        signal.setitimer(signal.ITIMER_REAL, 0)
        reply(worked, took_s, data)


def _example(workload: Workload, request: bytes) -> object:
    size_bytes, seed = json.loads(request)
    own = getattr(workload, "example", None)
    return own(size_bytes, seed) if own else Random(seed).randbytes(size_bytes)


def _next(incoming: BinaryIO) -> tuple[int, int, bytes]:
    if len(head := incoming.read(REQUEST.size)) < REQUEST.size:
        os._exit(0)
    action, place, size_bytes = REQUEST.unpack(head)
    return action, place, incoming.read(size_bytes)


if __name__ == "__main__":
    try:
        main()
    except ConnectionError:
        os._exit(0)
