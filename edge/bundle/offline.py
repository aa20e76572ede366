"""Wheels of the requirements, for a device that reaches no package index."""

import os
import shutil
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

from ...configs.errors import RunError
from ...configs.fleet import Device

# Ubuntu 20.04 and Debian 11 have glibc 2.31. pip does not work out the older tags by itself.
_GLIBC_TAGS = [*(f"manylinux_2_{minor}" for minor in range(31, 16, -1)), "manylinux2014"]


def fetch_wheels(requirements: list[str], device: Device, cache: Path) -> Path:
    """A folder of wheels for this kind of device. They are kept, so later deploys need no index."""
    key = sha256(" ".join(requirements).encode()).hexdigest()[:8]
    folder = cache / f"{device.arch}-{device.python}-{key}"
    if folder.is_dir():
        return folder
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        draft = Path(scratch, "wheels")
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check"]
        command += ["--only-binary=:all:", f"--python-version={device.python}", f"--dest={draft}"]
        command += [f"--platform={tag}_{device.arch}" for tag in _GLIBC_TAGS]
        done = subprocess.run([*command, *requirements], capture_output=True, text=True, check=False)
        if done.returncode:
            cause = (done.stderr.strip().splitlines() or ["pip failed"])[-1].removeprefix("ERROR: ")
            raise RunError(f"cannot fetch wheels for {device.arch} and Python {device.python}: {cause}")
        draft.rename(folder)
    return folder


def place_wheels(wheels: Path | None, bundle: Path) -> None:
    """Give a bundle these wheels, or none. Hard links let a hundred devices share one copy."""
    shutil.rmtree(bundle / "wheels", ignore_errors=True)
    if wheels:
        shutil.copytree(wheels, bundle / "wheels", copy_function=_link_or_copy)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)
