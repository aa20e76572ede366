"""Wheels packed from what is installed here, so that devices can be installed without a package index."""

from importlib.metadata import distribution
from zipfile import ZipFile

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


def pack_wheels(requirements, folder):
    folder.mkdir()
    waiting, seen = list(map(Requirement, requirements)), set()
    while waiting:
        need = waiting.pop()
        name = canonicalize_name(need.name)
        if name not in seen and (not need.marker or need.marker.evaluate({"extra": ""})):
            seen.add(name)
            installed = distribution(name)
            waiting += map(Requirement, installed.requires or ())
            _pack(installed, name.replace("-", "_"), folder)


def _pack(installed, name, folder):
    tags = [line.split()[1] for line in installed.read_text("WHEEL").splitlines() if line.startswith("Tag:")]
    tag = "-".join(".".join(dict.fromkeys(part)) for part in zip(*(t.split("-") for t in tags), strict=True))
    with ZipFile(folder / f"{name}-{installed.version}-{tag}.whl", "w", strict_timestamps=False) as wheel:
        for file in installed.files:
            if file.parts[0] != ".." and file.suffix != ".pyc":
                wheel.write(file.locate(), file)
