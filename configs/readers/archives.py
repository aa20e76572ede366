"""The file inside a compressed file or an archive, unpacked to a temporary file."""

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO, NamedTuple, cast

from ..errors import InputError
from ..files import open_input
from ..phrases import quoted
from .advice import one_of
from .cells import column_key

_COMPRESSED: dict[bytes, Callable[[BinaryIO], object]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SPREADSHEET_PARTS = {"[Content_Types].xml", "mimetype"}
_NO_TABLE = re.compile(
    r"(.*/)?(\.[^/]*|__MACOSX/.*|(readme|licen[cs]e)[^/]*|.*\.(md|pdf|html?))", re.IGNORECASE
)
_MAX_LAYERS = 3
_CHUNK_BYTES = 1 << 20
# zipfile raises RuntimeError for a password, and NotImplementedError for a method that it lacks.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Unpacked(NamedTuple):
    """An open file that is no longer packed."""

    file: BinaryIO
    member: str | None
    """The file that was chosen, where an archive had several."""

    def note_choice(self, notes: list[str], used: set[str]) -> None:
        if self.member:
            used.add("sheet")
            notes.append(f"Read the file {quoted(self.member)}.")


@contextmanager
def open_unpacked(path: Path, kind: str, wanted: str | None, max_bytes: int) -> Iterator[Unpacked]:
    """Most files are not packed. Among several, the `wanted` one, or the one named for its `kind`."""
    try:
        with open_input(path, max_bytes) as raw, _unpacked(path, raw, kind, wanted, max_bytes) as inner:
            yield inner
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


@contextmanager
def _unpacked(
    path: Path, file: BinaryIO, kind: str, wanted: str | None, max_bytes: int
) -> Iterator[Unpacked]:
    chosen: list[str] = []

    def choose(names: Sequence[str]) -> str:
        names = [name for name in names if not _NO_TABLE.fullmatch(name)]
        if len(names) == 1:
            return names[0]
        chosen.append(_member(path, names, kind, wanted))
        return chosen[-1]

    with ExitStack() as stack:
        for _ in range(_MAX_LAYERS):
            try:
                inner = _inner(file, choose, stack)
                if inner is None:
                    break
                file = stack.enter_context(tempfile.TemporaryFile())
                _copy(path, inner, file, max_bytes)
            except InputError:
                raise
            except (*_DAMAGE, tarfile.TarError) as error:
                raise InputError(
                    f"{path}: the archive is damaged or locked ({quoted(str(error))})."
                ) from None
        file.seek(0)
        yield Unpacked(file, chosen[-1] if chosen else None)


def _inner(file: BinaryIO, choose: Callable[[Sequence[str]], str], stack: ExitStack) -> IO[bytes] | None:
    file.seek(0)
    head = file.read(265)
    file.seek(0)
    for magic, opener in _COMPRESSED.items():
        if re.match(magic, head):
            return stack.enter_context(cast(IO[bytes], opener(file)))
    if head[257:263] in (b"ustar\0", b"ustar "):
        tar = stack.enter_context(tarfile.open(fileobj=file, mode="r:"))  # noqa: SIM115
        return tar.extractfile(choose([member.name for member in tar if member.isfile()]))
    if head.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        if _SPREADSHEET_PARTS.isdisjoint(names):
            return stack.enter_context(archive.open(choose(names)))
    return None


def _member(path: Path, names: Sequence[str], kind: str, wanted: str | None) -> str:
    if not names:
        raise InputError(f"{path}: the archive holds no table or map.")
    if wanted in names:
        return str(wanted)
    for sought in filter(None, (wanted, kind)):
        found = [name for name in names if column_key(sought) in _spellings(PurePosixPath(name).name)]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"{path}: the archive has {len(names):,} files. Choose the {kind} with {one_of('sheet', names)}."
    )


def _spellings(name: str) -> tuple[str, str]:
    return column_key(name), column_key(name.partition(".")[0])


def _copy(path: Path, source: IO[bytes], target: BinaryIO, max_bytes: int) -> None:
    while chunk := source.read(_CHUNK_BYTES):
        if target.tell() + len(chunk) > max_bytes:
            raise InputError(f"{path}: it unpacks to over {max_bytes:,} bytes, which is the limit.")
        target.write(chunk)
    target.flush()
