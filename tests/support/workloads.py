"""Workloads that misbehave on request, and terms under which to run them."""

import os
import subprocess
import time

LIMITS = {"time_limit_s": 2, "max_bytes": 200_000, "max_queue": 3, "max_rate_per_s": 1000, "max_workers": 4}


class Moody:
    def run(self, data):
        word, _, rest = data.partition(b" ")
        if word == b"raise":
            raise ValueError("as asked")
        if word == b"die":
            os._exit(7)
        if word == b"spawn":
            return b"%d" % subprocess.Popen(["sleep", "60"]).pid
        if word == b"hang":
            time.sleep(60)
        if word == b"wait":  # Until that file exists.
            while not os.path.exists(rest):  # noqa: PTH110
                time.sleep(0.01)
        return {b"text": "no bytes", b"big": bytes(300_000), b"pid": b"%d" % os.getpid()}.get(
            word, data[::-1]
        )


class Reverse:
    def run(self, data):
        return data[::-1]


class Fickle:
    """No two processes agree."""

    def run(self, data):
        return b"%d" % os.getpid()


class Picky:
    def run(self, data):
        if data[0] % 2:
            raise ValueError("odd")
        return data
