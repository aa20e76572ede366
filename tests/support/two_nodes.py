"""Two machines of the test bed, each with a Ray node and an open broker. They share no files."""

import shutil
from contextlib import contextmanager

import pytest

from .processes import wait_until
from .testbed import lay_bed, why_no_test_bed

_BROKER = r"""
printf 'user root\nallow_anonymous true\nset_tcp_nodelay true\nlistener 1883\n' >broker.conf
mosquitto -c broker.conf -d >/dev/null 2>&1
"""


@contextmanager
def two_nodes(folder, cores=None):
    """`cores` names the one core of each machine's Ray and broker. One that it leaves out has neither."""
    if reason := why_no_test_bed():
        pytest.skip(reason)
    with lay_bed(folder, ["head", "depot"]) as bed:
        for name, start in (
            ("head", "--head --port 6379 --include-dashboard=false"),
            ("depot", "--address head.lan:6379"),
        ):
            if cores and name not in cores:
                continue
            machine, pin = bed[name], f"taskset -cp {cores[name]} $$ >/dev/null" if cores else ""
            machine.install_ray()
            if name == "head":
                machine.run("ray get-auth-token --generate >/dev/null")
            else:
                shutil.copytree(bed["head"].home / ".ray", machine.home / ".ray")
            # To a file, because Ray's daemons would hold a pipe open.
            machine.run(
                f"{pin}\n{_BROKER}\ntrap 'cat ray.log' EXIT\nray start {start} --num-cpus 1 >ray.log 2>&1"
            )
            wait_until(lambda own=machine: ":1883 " in own.run("ss -ltn"))
        yield bed
