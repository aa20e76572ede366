"""Drives a host from a real wire."""

import os
import sys
import threading
import time
from contextlib import ExitStack, suppress

from ..delivery.host import Host
from ..delivery.watchdog import last_resort
from .wire import LinkWire

_BUSY_S = 0.4
_LAST_WORDS = 3
"""Nothing repeats a signal that is lost."""


def serve(host: Host, wire: LinkWire, closing: threading.Event) -> None:
    """Run until `closing` is set and the wire's wait ends. An idle host sleeps until a frame comes."""
    has_worked, speaking = threading.Event(), threading.Lock()
    busy_since: float | None = None

    def send_heartbeats() -> None:
        # Compiling or planning can outlast the conductor's patience, and must not be taken for death.
        while not closing.is_set() and has_worked.wait():
            has_worked.clear()
            seen = busy_since
            while not closing.wait(_BUSY_S) and seen is not None and busy_since == seen:
                with speaking:
                    if frame := host.heartbeat():
                        wire.send(*frame)

    def give_up(message: str) -> None:
        # Only a new process can serve again. Ray, or a device's systemd, starts one.
        closing.set()
        for _ in range(_LAST_WORDS):
            if sign := host.sign_of_being_stuck(message):
                wire.send(*sign)
            time.sleep(_BUSY_S)
        with suppress(OSError):
            print(f"fusion: {message}", file=sys.stderr, flush=True)
        os._exit(1)

    threading.Thread(target=send_heartbeats, daemon=True).start()
    with ExitStack() as stack:
        stack.enter_context(last_resort(give_up))
        stack.callback(has_worked.set)
        stack.callback(closing.set)
        while not closing.is_set():
            frames = wire.receive(host.deadline)
            busy_since = wire.now()
            if not has_worked.is_set():  # Setting it takes a lock, which is slow to do for every frame.
                has_worked.set()
            for sender, frame in frames:
                host.receive(sender, frame, wire.now())
            with speaking:
                for outgoing in host.poll(wire.now()):
                    wire.send(*outgoing)
                if (cause := wire.blockage) and (sign := host.sign_of_blockage(cause)):
                    wire.send(*sign)
            busy_since = None
