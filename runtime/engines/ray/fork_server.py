"""A process that imports Ray and our code once, and forks each worker of the private cluster.

A worker of Ray's own spends nearly all of its start on imports, and keeps a copy of them in memory. Ray
still decides when a worker is needed: it runs fork_client.py in its place, which passes the command on.
"""

import gc
import marshal
import os
import pickle
import runpy
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path


@contextmanager
def fork_server(
    folder: Path, environment: Mapping[str, str], preload: Callable[[], None]
) -> Iterator[list[str]]:
    """Yields the arguments that make Python ask for a fork, to go before a script and its own.

    `folder` must be closed to other users. `preload` is pickled, and runs before the first fork.
    """
    address = str(folder / "forks")
    with ExitStack() as stack:
        # It listens from now on, so a request that comes during the imports waits for them.
        with socket.create_server(address, family=socket.AF_UNIX) as listener:
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno()), pickle.dumps(preload).hex()],
                env=environment,
                pass_fds=[listener.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the driver alone.
            )
            stack.callback(server.wait)
            stack.callback(server.kill)
        yield ["-S", "-P", str(Path(__file__).with_name("fork_client.py")), address]


def _load(preload: Callable[[], None]) -> None:
    gc.disable()
    import_module("ray._private.workers.default_worker")
    with suppress(Exception):  # The worker that needs it fails in the same way, and can say so.
        preload()
    gc.freeze()  # A collection would write to every object, and so copy the pages that forks share.
    gc.enable()


def _fork_on_request(listener: socket.socket) -> tuple[list[str], dict[str, str]]:
    """Returns in each fork, with its command and environment."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # A fork would inherit the locks of other threads, and not the threads that release them.
    while len(list(Path("/proc/self/task").iterdir())) == 1:
        client, _ = listener.accept()
        with client, client.makefile("rb") as request, suppress(EOFError, ConnectionError):
            command, environment = marshal.load(request)
            if os.fork() == 0:
                listener.close()
                with suppress(ConnectionError):
                    client.send(b"!")
                    return command, environment
                os._exit(0)  # Ray has given up waiting for this worker.
    os._exit(0)  # An orderly exit would wait for those threads, and clients for this process.


def _become_worker(command: list[str], environment: Mapping[str, str]) -> None:
    from ray._raylet import Config  # type: ignore[attr-defined]

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.setpgid(0, 0)  # When a worker ends, Ray kills its whole group.
    with suppress(OSError):  # As Ray does for its own, so that the kernel kills a worker and not the driver.
        Path("/proc/self/oom_score_adj").write_text("1000")
    os.environ.clear()
    os.environ.update(environment)
    Config.initialize("")  # Ray's core reads its settings from the environment anew.
    if numpy_random := sys.modules.get("numpy.random"):
        numpy_random.seed()  # Python reseeds its own generator in a fork, and NumPy does not.
    sys.argv = command
    runpy.run_path(command[0], run_name="__main__")


if __name__ == "__main__":
    _load(pickle.loads(bytes.fromhex(sys.argv[2])))
    _become_worker(*_fork_on_request(socket.socket(fileno=int(sys.argv[1]))))
