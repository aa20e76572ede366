"""Files that are replaced whole, and locks that end with their process."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..configs.errors import InputError, RunError


@contextmanager
def whole_file(path: Path, private: bool = False) -> Iterator[BinaryIO]:
    """Even after a power cut, a reader finds the old file or the new one, and never a part.

    A private file has mode 0600 from its first byte. Raises `RunError` if the file cannot be written.
    """
    draft = path.with_name(f".fusion-{secrets.token_hex(6)}.part")
    try:
        handle = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, content: bytes | str, private: bool = False) -> None:
    with whole_file(path, private) as file:
        file.write(content.encode() if isinstance(content, str) else content)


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
