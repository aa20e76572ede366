"""The `fusion` command in the test's own process, which spares a second or two of imports each time.

It is not for tests of the process itself: signals, Ray, plug-ins, or what a command imports.
"""

import gc
import io
import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest
from fusion_edge.runtime.cli.app import main


def fusion(*arguments, cwd="."):
    command = ["fusion", *map(str, arguments)]
    with ExitStack() as stack:
        # A command sets its process up as its own.
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.enter_context(patch.object(gc, "freeze"))
        stack.enter_context(patch.dict(os.environ))
        stack.enter_context(patch.multiple(sys, argv=command, unraisablehook=sys.unraisablehook))
        stack.enter_context(chdir(cwd))
        stdout = stack.enter_context(redirect_stdout(io.StringIO()))
        stderr = stack.enter_context(redirect_stderr(io.StringIO()))
        with pytest.raises(SystemExit) as ended:
            main()
    return subprocess.CompletedProcess(command, ended.value.code, stdout.getvalue(), stderr.getvalue())


def fusion_json(*arguments, **options):
    done = fusion(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
