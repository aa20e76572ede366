"""What the XML formats share: a parser whose handlers turn elements into rows."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO
from xml.parsers import expat

from ...errors import InputError
from ...limits import MAX_XML_DEPTH
from ...phrases import quoted
from ..cells import Row, StoredNumber, clean, is_missing
from ..xml_files import parse_in_chunks

_MAX_NAME_CHARS = 200


class XmlRows:
    """One pass through a file. A row is the time, the user and two coordinates."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._enter, self._leave
        self._inside: list[str] = []
        """The elements around the one that starts or ends."""
        self._rows: list[Row] = []
        self._names: set[str] = set()

    def __iter__(self) -> Iterator[Row]:
        for _ in parse_in_chunks(self._path, self._file, self._parser):
            yield from self._rows
            self._rows.clear()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def _end(self, tag: str) -> None:
        pass

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._start(tag, attributes)
        self._inside.append(tag)
        if len(self._inside) > MAX_XML_DEPTH:
            raise self._error(f"its elements are nested over {MAX_XML_DEPTH} deep, which is the limit.")

    def _leave(self, _name: str) -> None:
        self._end(self._inside.pop())

    def _number(self, tag: str, attributes: dict[str, str], key: str, hint: str = "") -> StoredNumber:
        if (text := attributes.get(key)) is None:
            raise self._error(f"this {tag} has no {key}.{hint}")
        try:
            if math.isfinite(float(text)):
                return StoredNumber(text)
        except ValueError:
            pass
        raise self._error(f"the {key} of this {tag}, {quoted(text)}, is not a number.")

    def _new_user(self, name: str, mark: str) -> str:
        """A name that no other user has. `mark` tells this one apart."""
        name = mark if is_missing(name) else clean(name[:_MAX_NAME_CHARS])
        while name in self._names:
            name = f"{name} ({mark})"
        self._names.add(name)
        return name

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._parser.CurrentLineNumber}: {cause}")
