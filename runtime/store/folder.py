"""The run folder: made without overwriting anything, and written by one run at a time."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from ...configs.errors import InputError

_CLAIM_TRIES = 20


def choose_folder(out: str | Path | None, run_id: str) -> Path:
    """The folder for a new run. It is not made yet, so a run that cannot start leaves nothing behind."""
    if out is None:
        return Path("runs", f"{datetime.now():%Y%m%d-%H%M%S}-{run_id[-4:]}")
    folder = Path(os.path.expanduser(out))  # noqa: PTH111 (Path's own can raise)
    try:
        used = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}.") from None
    if used:
        hint = " To go on with the run in it, use --resume." if (folder / "run.db").exists() else ""
        raise InputError(f"{folder} exists and is not an empty folder. Choose another with --out.{hint}")
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot make {folder}: {nearest} is not a folder that can be written to.")
    return folder


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Make the folder and lock it. The system lifts the lock when the process ends, however it does."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}.") from None
    try:
        # A watcher that asks `is_claimed` holds the lock for an instant.
        for _ in range(_CLAIM_TRIES):
            if _lock(handle, fcntl.LOCK_EX):
                break
            time.sleep(0.01)
        else:
            raise InputError(f"another run is writing to {folder}.")
        yield
    finally:
        os.close(handle)


def is_claimed(folder: Path) -> bool:
    """Whether a living run writes to the folder."""
    try:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        return not _lock(handle, fcntl.LOCK_SH)
    finally:
        os.close(handle)


def _lock(handle: int, mode: int) -> bool:
    try:
        fcntl.flock(handle, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # Some network file systems have no locks.
    return True
