"""Notices a plug-in whose file was edited while this process, such as a notebook, still has the old code."""

import sys
from pathlib import Path

from ....configs.errors import InputError
from ....configs.plugins.sources import digest_of_file, is_installed

_seen: dict[str, tuple[object, bytes]] = {}
"""For each module, its spec, which a reload replaces, and the digest of its file when we first met that."""


def require_as_on_disk(module: str) -> None:
    """Or the old code's results would be saved under the digest of the new."""
    top = module.partition(".")[0]
    if top == "__main__" or is_installed(top):
        return
    for name, loaded in list(sys.modules.items()):
        if (
            name.partition(".")[0] == top
            and (path := Path(getattr(loaded, "__file__", None) or "")).is_file()
        ):
            now = loaded.__spec__, digest_of_file(path)
            spec, digest = _seen.setdefault(name, now)
            if spec is now[0] and digest != now[1]:
                raise InputError(
                    f"{path} was edited after this program imported it. "
                    f"Run importlib.reload({name}), or restart."
                )
            _seen[name] = now
