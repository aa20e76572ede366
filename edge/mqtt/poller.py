"""A wait for one socket, which another thread can cut short."""

import os
import select
from contextlib import suppress


class Poller:
    """It uses poll(), since select() fails from descriptor 1024 on."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._events = descriptor, 0
        self._wake_read, self._wake_write = os.pipe()
        os.set_blocking(self._wake_write, False)
        self._poll = select.poll()
        self._poll.register(self._wake_read, select.POLLIN)

    def wait(self, timeout_s: float, to_read: bool = True, to_write: bool = False) -> bool:
        """Returns whether there is something to read, which may be the connection's end."""
        if (events := select.POLLIN * to_read | select.POLLOUT * to_write) != self._events:
            self._events = events
            if events:
                self._poll.register(self._descriptor, events)
            else:
                self._poll.unregister(self._descriptor)
        is_readable = False
        for descriptor, happened in self._poll.poll(1000 * timeout_s if timeout_s > 0 else 0):
            if descriptor == self._wake_read:
                os.read(descriptor, 4096)
            else:
                is_readable = happened != select.POLLOUT
        return is_readable

    def wake(self) -> None:
        """End the wait that is under way, or else the next one."""
        with suppress(BlockingIOError):
            os.write(self._wake_write, b"!")

    def close(self) -> None:
        os.close(self._wake_read)
        os.close(self._wake_write)
