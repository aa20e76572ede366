"""`node.sh` on boards that cannot run the agent as they are. Their tools only pose as such a board's."""

import shutil
import subprocess
import sys

import pytest
from support.fleet import write_fleet

POSING_PYTHON = """#!{python}
import sys
sys.version_info, sys.maxsize = {version}, 2 ** ({bits} - 1) - 1
if "-V" in sys.argv:
    print("Python %d.%d.%d" % sys.version_info)
else:
    exec(sys.argv[sys.argv.index("-c") + 1])
"""


@pytest.fixture
def home(tmp_path):
    (tmp_path / "my home").mkdir()
    return tmp_path / "my home"


def install(home, kernel, bits, version):
    """What it says as it fails. The bundle's folder of wheels is empty, so pip is as far as it can get."""
    bundle = write_fleet(home.parent, {"pi-1": ["es-1"]}).bundle_path("pi-1")
    (bundle / "wheels").mkdir()
    tools = home.parent / "tools"
    tools.mkdir()
    for name in ("dirname", "mkdir", "mktemp", "readlink", "rm", "sh"):
        (tools / name).symlink_to(shutil.which(name))
    for name, script in {
        "uname": f"#!/bin/sh\necho {kernel}\n",
        "getconf": f'#!/bin/sh\nif [ "$1" = LONG_BIT ]; then echo {bits}; else echo glibc 2.31; fi\n',
        "python3": POSING_PYTHON.format(python=sys.executable, version=version, bits=bits),
    }.items():
        (tools / name).write_text(script)
        (tools / name).chmod(0o755)
    env = {"PATH": str(tools), "HOME": str(home), "PIP_CONFIG_FILE": "/dev/null"}
    done = subprocess.run(["sh", bundle / "node.sh", "install"], env=env, capture_output=True, text=True)
    assert done.returncode == 1
    return done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("kernel", "bits", "version", "cause", "advice"),
    [
        ("armv7l", 32, (3, 11, 2), "has a 32-bit system", "Install a 64-bit system"),
        ("armv7l", 32, (3, 9, 2), "has a 32-bit system", "Install a 64-bit system"),
        (
            "aarch64",
            32,
            (3, 11, 2),
            "kernel is 64-bit, but its programs are 32-bit",
            "Install a 64-bit system",
        ),
        ("aarch64", 64, (3, 8, 10), "has Python 3.8.10", "uv python install 3.11"),
        ("aarch64", 64, (3, 10, 12), "has Python 3.10.12", "~/.local/bin/python3.11"),
    ],
)
def test_it_is_told_what_to_do_before_anything_is_installed(home, kernel, bits, version, cause, advice):
    said = install(home, kernel, bits, version)
    assert cause in said
    assert advice in said
    assert not list(home.iterdir())


@pytest.mark.slow
def test_a_python_added_in_local_bin_is_found_though_the_fleet_file_names_another(home):
    (home / ".local" / "bin").mkdir(parents=True)
    (home / ".local" / "bin" / "python3.12").symlink_to(sys.executable)
    said = install(home, "aarch64", 64, (3, 8, 10))
    assert "do not install on aarch64 with Python {}.{}.{} and glibc 2.31".format(*sys.version_info) in said
