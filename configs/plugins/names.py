"""The text that names a plug-in: `module:Class`, perhaps with parameters, which are read and never run."""

import ast
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError

_NAME = re.compile(r"(\w+(?:\.\w+)*):(\w+)(?:@([0-9a-f]+))?\s*(\(.*)?", re.DOTALL)
_MAX_LENGTH = 10_000
_LITERALS = 'as in mine:Greedy(margin=0.3, weights="w.onnx")'


class PluginName(NamedTuple):
    """`module:attribute@mark(args, kwargs)`, taken apart."""

    module: str
    attribute: str
    mark: str | None
    """Where it stands for an object of a running program, what tells that from others of its class."""
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    @property
    def without_parameters(self) -> str:
        return f"{self.module}:{self.attribute}" + (f"@{self.mark}" if self.mark else "")

    @property
    def paths(self) -> list[str]:
        """The parameters that name a file or a folder which is there."""
        texts = _texts([self.args, self.kwargs])
        return [text for text in texts if _is_path_in(Path(), text)]


def is_plugin(name: str) -> bool:
    return ":" in name


def is_plugin_name(text: str) -> bool:
    """Whether it has the form. Its parameters may still be wrong."""
    return bool(_NAME.fullmatch(text))


def parse_name(text: str) -> PluginName:
    """Each call gives new values, so no two actors share a list."""
    match = _NAME.fullmatch(text)
    if not match:
        raise InputError(f"a plug-in is named as module:Class, or with parameters {_LITERALS}")
    call = _call(match[4] or "()")
    kwargs = {str(own.arg): _literal(own.value) for own in call.keywords}
    if len(kwargs) < len(call.keywords):
        raise InputError("a parameter is given twice")
    return PluginName(match[1], match[2], match[3], tuple(map(_literal, call.args)), kwargs)


def with_paths_from(folder: Path, text: str) -> str:
    """Parameters that name something in `folder` become absolute. A wrong name is left to be refused."""
    try:
        name = parse_name(text)
    except InputError:
        return text
    call = _call(text[text.index("(") :]) if "(" in text else ast.Constant(None)
    keys = {key for node in ast.walk(call) if isinstance(node, ast.Dict) for key in node.keys}
    moved = False
    for node in ast.walk(call):
        if isinstance(node, ast.Constant) and node not in keys:
            given = node.value
            if isinstance(given, str) and not given.startswith("/") and _is_path_in(folder, given):
                node.value, moved = os.path.join(folder.absolute(), given), True  # noqa: PTH118, keeps a last /
    return name.without_parameters + ast.unparse(call).removeprefix("_") if moved else text


def _call(parameters: str) -> ast.Call:
    if len(parameters) > _MAX_LENGTH:
        raise InputError(f"its parameters have over {_MAX_LENGTH:,} characters. Put so much into a file")
    try:
        call = ast.parse(f"_{parameters}", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise InputError(f"its parameters cannot be read. Write them {_LITERALS}")
    if any(own.arg is None for own in call.keywords):
        raise InputError(f"its parameters cannot be unpacked with **. Write them {_LITERALS}")
    return call


def _literal(node: ast.expr) -> Any:
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError, RecursionError, OverflowError):
        what = node.id if isinstance(node, ast.Name) else "a parameter"
        raise InputError(
            f"{what} is not a Python literal. Only numbers, text in quotes, True, False, None, "
            "and lists, tuples, sets and dicts of those are read"
        ) from None


def _texts(value: object) -> list[str]:
    if isinstance(value, dict):
        return _texts(list(value.values()))
    if isinstance(value, list | tuple | set):
        texts = [text for item in value for text in _texts(item)]
        return sorted(texts) if isinstance(value, set) else texts
    return [value] if isinstance(value, str) else []


def _is_path_in(folder: Path, text: str) -> bool:
    """A bare word such as "data" is no path, whatever lies in the folder, and nor is a separator."""
    looks_so = ("/" in text or "." in text) and text.strip("./")
    return bool(looks_so) and os.path.exists(folder / text)  # noqa: PTH110, takes any text without an error
