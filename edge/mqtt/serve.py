"""Drives a host from a real wire."""

import threading

from ..delivery.host import Host
from .wire import LinkWire

_BUSY_S = 0.4


def serve(host: Host, wire: LinkWire, closing: threading.Event) -> None:
    """Run until `closing` is set and the wire's wait ends. An idle host sleeps until a frame comes."""
    working, done = threading.Event(), threading.Event()
    speaking = threading.Lock()

    def vouch() -> None:
        # Compiling or planning can outlast the conductor's patience, and must not be taken for death.
        while working.wait() and not closing.is_set():
            if not done.wait(_BUSY_S):
                with speaking:
                    if frame := host.heartbeat():
                        wire.send(*frame)
            else:
                closing.wait(_BUSY_S)

    threading.Thread(target=vouch, daemon=True).start()
    try:
        while not closing.is_set():
            frames = wire.receive(host.deadline)
            done.clear()
            working.set()
            for sender, frame in frames:
                host.receive(sender, frame, wire.now())
            with speaking:
                for outgoing in host.poll(wire.now()):
                    wire.send(*outgoing)
                if (cause := wire.blockage) and (sign := host.sign_of_blockage(cause)):
                    wire.send(*sign)
            working.clear()
            done.set()
    finally:
        closing.set()
        working.set()
