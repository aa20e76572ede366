"""Real `fusion` processes, and everything that they start."""

import os
import shutil
import subprocess
import threading
import time
from contextlib import suppress

import psutil
import pytest

from .runs import FUSION


def need(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"needs {' and '.join(missing)} on the PATH")


def namespaced(flags, setup):
    """A command prefix that runs `setup`, and then the command, in new namespaces."""
    need("unshare")
    prefix = [
        "unshare",
        *([] if os.geteuid() == 0 else ["-r"]),
        flags,
        "sh",
        "-c",
        f'{setup} && exec "$@"',
        "sh",
    ]
    if subprocess.run([*prefix, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this system does not let the test make namespaces")
    return prefix


def wait_until(condition, seconds=120):
    give_up_at = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up_at, "waited in vain"
        time.sleep(0.05)


class Command:
    """A running `fusion` whose descendants are noted, so that a test can see which of them outlive it."""

    def __init__(self, *arguments, prefix=(), **options):
        command = [*prefix, FUSION, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = psutil.Popen(command, text=True, start_new_session=True, **pipes, **options)
        self.descendants = set()
        self._over = threading.Event()
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self):
        with suppress(psutil.Error):
            while not self._over.wait(0.2):
                self.descendants |= set(self.process.children(recursive=True))

    def read_until(self, text):
        assert any(text in line for line in self.process.stderr), f"it ended before saying {text!r}"

    def finish(self):
        self.stdout, self.stderr = self.process.communicate(timeout=240)
        self._over.set()
        return self.process.returncode

    def survivors(self):
        alive = []
        for process in list(self.descendants):
            with suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    alive.append(process)
        return alive

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._over.set()
        for process in (self.process, *self.survivors()):
            with suppress(psutil.Error):
                process.kill()
