"""A process that tidies up after a private Ray session, once its standard input closes.

Workers outlive `ray.shutdown` for a while, and Ray's agents outlive a driver that was killed. Only processes
that the session started have its folder in their environment, and only those are ended.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MARK = "FUSION_RAY_SESSION"


@contextmanager
def janitor(folder: Path) -> Iterator[None]:
    """Leaving waits until the session's processes and its folder are gone."""
    command = [sys.executable, "-P", __file__, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True):
        yield


def _end_marked(folder: str) -> bool:
    import psutil

    found = False
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(MARK) == folder:
                process.kill()
                found = True
    return found


if __name__ == "__main__":
    sys.stdin.read()
    # Again until none is left, since one may have been starting another.
    while _end_marked(sys.argv[1]):
        pass
    shutil.rmtree(sys.argv[1], ignore_errors=True)
