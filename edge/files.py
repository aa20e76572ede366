"""Files of a device or a fleet: for their owner alone, replaced whole, and used by one process at a time."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..configs.errors import InputError


def write_private(path: Path, content: bytes | str) -> None:
    """Mode 0600 from its first byte. Even after a power cut, a reader finds the old file or the new one."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


@contextmanager
def alone_with(lock: Path, complaint: str) -> Iterator[None]:
    """Hold a lock, with this process's id in it. The system lifts it however the process ends."""
    try:
        handle = os.open(lock, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise InputError(f"cannot write {lock}: {error.strerror}.") from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(complaint) from None
        # Written over the old id, which needs no new room on a full disk.
        os.pwrite(handle, f"{os.getpid():<10}\n".encode(), 0)
        yield
    finally:
        os.close(handle)
