"""What Ray runs in place of a worker: `python -S fork_client.py SOCKET SCRIPT ARGUMENT...`.

It asks the fork server to run the script. If that has died or cannot fork, it runs the script itself.
It starts once for each worker, so it imports next to nothing.
"""

import marshal
import os
import socket
import sys


def _was_forked(address: str, command: list[str]) -> bool:
    try:
        with socket.socket(socket.AF_UNIX) as server:
            server.connect(address)
            server.sendall(marshal.dumps((command, dict(os.environ))))
            return bool(server.recv(1))
    except OSError:
        return False


if __name__ == "__main__" and not _was_forked(sys.argv[1], sys.argv[2:]):
    os.execv(sys.executable, [sys.executable, *sys.argv[2:]])
