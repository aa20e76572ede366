"""The server of `fusion run --web`. It has a process of its own, so no request can hold the run up."""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .listening import listen, page_url


@contextmanager
def sidecar(folder: Path, address: str | None) -> Iterator[str]:
    """Yields the page's URL. The server ends when this process ends, however that is."""
    with listen(address) as listener:
        url, descriptor = page_url(listener), listener.fileno()
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(descriptor), str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[descriptor],
            start_new_session=True,
        )
    with server:
        try:
            yield url
        finally:
            server.kill()


def _end_with_the_run() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    from .folder_source import FolderSource
    from .web import serve

    serve(FolderSource(Path(sys.argv[2]), wait=True), socket.socket(fileno=int(sys.argv[1])))
