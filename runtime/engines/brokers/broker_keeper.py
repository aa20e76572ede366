"""A process that runs a broker for as long as its standard input is open.

The order comes on that input too, which keeps the password out of process arguments.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from .mosquitto import TUNING, password_line

_END_S = 3


def keep_mosquitto(program: str, port: int, username: str, password: str) -> None:
    with tempfile.TemporaryDirectory(prefix="fusion-broker-") as folder:
        passwords, settings = Path(folder, "passwords"), Path(folder, "mosquitto.conf")
        passwords.touch(0o600)
        passwords.write_text(password_line(username, password))
        lines = [f"listener {port} 127.0.0.1", "allow_anonymous false", f"password_file {passwords}", *TUNING]
        # Started by root it would change to a user who cannot read this folder.
        as_root = ["user root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        settings.write_text("\n".join([*lines, *as_root, "log_type error", ""]))
        with subprocess.Popen([program, "-c", str(settings)], stdin=subprocess.DEVNULL) as broker:

            def end_with_input() -> None:
                os.read(0, 1)
                broker.terminate()
                time.sleep(_END_S)
                broker.kill()  # The run waits for this process, so a broker that is stuck must not hold it.

            threading.Thread(target=end_with_input, daemon=True).start()


def main() -> None:
    program, *listener = json.loads(sys.stdin.readline())
    if program:
        try:
            keep_mosquitto(program, *listener)
        except OSError as error:
            sys.exit(error.strerror)
    else:
        from .amqtt_broker import keep_amqtt

        keep_amqtt(*listener)


if __name__ == "__main__":
    main()
