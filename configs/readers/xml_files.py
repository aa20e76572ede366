"""XML files: the root that tells their format, and parsing within bounds."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NoReturn
from xml.parsers import expat

from ..errors import InputError
from ..files import marked_encoding
from ..limits import MAX_LINE_CHARS

_CHUNK_BYTES = 1 << 16


class _RootFound(Exception):
    """Stops the parser at the first element."""


def first_text(head: bytes) -> str:
    return head.decode(marked_encoding(head) or "utf-8", errors="replace").lstrip()


def is_xml(file: BinaryIO) -> bool:
    head = file.read(4096)
    file.seek(0)
    return first_text(head).startswith("<")


def xml_root(path: Path, file: BinaryIO) -> str:
    roots = []

    def found(name: str, _attributes: object) -> NoReturn:
        roots.append(name.rpartition(":")[2])
        raise _RootFound

    parser = expat.ParserCreate()
    parser.StartElementHandler = found
    with suppress(_RootFound):
        for _ in parse_in_chunks(path, file, parser):
            pass
    return roots[0]


def parse_in_chunks(path: Path, file: BinaryIO, parser: expat.XMLParserType) -> Iterator[None]:
    """Pauses after each chunk. Entities can only be declared before the root, so none is ever expanded."""

    def check_type(_name: str, _system: object, _public: object, has_declarations: bool) -> None:
        if has_declarations:
            raise InputError(
                f"{path}: its DOCTYPE has declarations, such as entities, which are refused. Remove it."
            )

    parser.StartDoctypeDeclHandler = check_type
    file.seek(0)
    chunk, fed = b"", 0
    try:
        while chunk := file.read(_CHUNK_BYTES):
            parser.Parse(chunk)
            fed += len(chunk)
            # The parser holds an unfinished tag in memory. Newer ones wait until it has doubled.
            if fed - parser.CurrentByteIndex > 4 * MAX_LINE_CHARS:
                raise InputError(
                    f"{path}, line {parser.CurrentLineNumber}: a tag or a comment is over "
                    f"{MAX_LINE_CHARS:,} characters long."
                )
            yield
        parser.Parse(b"", True)
        yield
    except (expat.ExpatError, LookupError) as error:
        hint = "" if chunk else " Was it cut off?"
        raise InputError(f"{path}: this is not valid XML ({error}).{hint}") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: this XML cannot be decoded ({error}). Save it as UTF-8.") from None
