"""Which fusion-edge this is. Hosts of one run must all have the same."""

from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_FOLDERS = ("actors", "configs", "edge", "onnx_models", "runtime")


def source_files(*patterns: str) -> dict[str, Path]:
    """The package's files that match, by their path within it."""
    paths = (path for folder in _FOLDERS for glob in patterns for path in (_PACKAGE / folder).rglob(glob))
    # An editor's lock file is hidden, and may be a link to nothing.
    named = {path.relative_to(_PACKAGE).as_posix(): path for path in paths if not path.name.startswith(".")}
    return dict(sorted(named.items()))


@cache
def this_release() -> str:
    """The version, then a plus and a digest of the code. Ask at the start, before the files can change."""
    digest = sha256()
    for name, path in source_files("*.py").items():
        digest.update(name.encode() + sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return f"{version('fusion-edge')}+{digest.hexdigest()[:10]}"


def other_release(theirs: str, ours: str) -> str:
    """How a host that has another release differs, as the rest of a sentence about it."""
    same_version = theirs.partition("+")[0] == ours.partition("+")[0]
    return f"runs fusion-edge {theirs}, but this is {ours}" + " (the code differs)" * same_version
