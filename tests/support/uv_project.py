"""A project in which the real uv can run `fusion` without a network."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from .runs import FUSION

UV = Path(sys.executable).with_name("uv")
UV_RUN = (str(UV), "run", "--offline", "--no-cache", "--no-config")


def make_uv_project(folder):
    """Its environment borrows the installed packages, so uv has nothing to fetch. Returns a subfolder."""
    if not UV.exists():
        pytest.skip("needs uv, which `make dev` installs")
    version = "{}.{}".format(*sys.version_info)
    (folder / "pyproject.toml").write_text(
        f'[project]\nname = "study"\nversion = "1"\nrequires-python = ">={version}"\n'
    )
    venv, packages = folder / ".venv", Path("lib", f"python{version}", "site-packages")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (venv / packages / "borrowed.pth").write_text(
        f"import site; site.addsitedir({str(sys.prefix / packages)!r})\n"
    )
    script = venv / "bin" / "fusion"
    script.write_text(f"#!{venv / 'bin' / 'python'}\n" + Path(FUSION).read_text().partition("\n")[2])
    script.chmod(0o755)
    (folder / "sub").mkdir()
    return folder / "sub"


def uv_run_fusion(*arguments, prefix=(), env=os.environ, **options):
    command = [*prefix, *UV_RUN, "fusion", *map(str, arguments)]
    env = {name: value for name, value in env.items() if not name.startswith(("UV_", "VIRTUAL_ENV"))}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=env, **pipes, **options) as uv:
        try:
            output = uv.communicate(timeout=120)
        finally:
            uv.terminate()  # uv passes this on to `fusion`, which would outlive a kill.
    return subprocess.CompletedProcess(command, uv.returncode, *output)
