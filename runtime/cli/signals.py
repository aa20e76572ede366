"""Ctrl-C and SIGTERM end a command, wherever they strike."""

import os
import signal
import sys
import threading

_AGAIN_AFTER_S = 0.01


def stop_on_signals() -> None:
    # Being told to end should tidy up as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    sys.unraisablehook = _send_again


def _send_again(dropped: "sys.UnraisableHookArgs") -> None:
    """Finalisers and pydantic's serialiser drop an exception that is raised inside them, and go on."""
    match dropped.exc_value:
        case KeyboardInterrupt():
            number = signal.SIGINT
        case SystemExit(code=code) if code == 128 + signal.SIGTERM:
            number = signal.SIGTERM
        case _:
            sys.__unraisablehook__(dropped)
            return
    # Sent at once, it would strike inside this hook.
    timer = threading.Timer(_AGAIN_AFTER_S, os.kill, (os.getpid(), number))
    timer.daemon = True
    timer.start()
