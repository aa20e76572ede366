"""The files of one device's bundle."""

import shlex
from dataclasses import dataclass
from fnmatch import filter as matching
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from ...configs.fleet import Device
from ...configs.limits import MAX_SITES
from ..agent.identity import FILE, Identity
from ..files import write_whole
from .wheel import requirements

_VEHICLES = [f"vehicle-{number}" for number in range(1, MAX_SITES + 1)]


@dataclass(frozen=True)
class Bundle:
    """A device's files by their names, before they are written."""

    digest: str
    """Of everything in it. The agent reports it, so `deploy` knows which bundle is running."""
    contents: dict[str, bytes]
    requirements: list[str]

    def write(self, folder: Path) -> None:
        """An agent may be running in the folder, so what it keeps there stays."""
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, content in self.contents.items():
            write_whole(folder / name, content, private=True)
        for wheel in folder.glob("*.whl"):
            if wheel.name not in self.contents:
                wheel.unlink()


def make_bundle(identity: Identity, device: Device, wheel: tuple[str, bytes]) -> Bundle:
    def template(name: str) -> str:
        return files(__package__).joinpath(name).read_text(encoding="utf-8")

    needs = requirements(routes=any(matching(_VEHICLES, pattern) for pattern in device.actors))
    script = template("node.sh").replace("@PYTHON@", shlex.quote(f"python{device.python}"))
    contents = {
        wheel[0]: wheel[1],
        "requirements.txt": "\n".join([*needs, ""]).encode(),
        "node.sh": script.replace("@NAME@", shlex.quote(identity.name)).encode(),
        "fusion-node@.service": template("node.service").encode(),
    }
    digest = sha256(b"".join([*contents.values(), identity.model_dump_json().encode()])).hexdigest()[:16]
    contents[FILE] = identity.model_copy(update={"bundle": digest}).model_dump_json(indent=2).encode()
    return Bundle(digest, contents, needs)
