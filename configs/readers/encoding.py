"""Which encoding a text file has."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..files import marked_encoding
from ..phrases import quoted

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or a workbook with a password",
    b"\x1f\x8b": "packed too many times",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"%PDF": "a PDF file",
    b"SQLite format": "an SQLite database",
    b"version https://git-lfs": "a Git LFS pointer",
}
_CHUNK_BYTES = 1 << 20
_CELL_END = re.compile(rb'[\r\n\t,;|"]')
# Western words have an accent here and there. Other scripts have runs of high bytes, or pairs of symbols.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xa1-\xbf]{2}|[\x81\x8d\x8f\x90\x9d]")


def choose_encoding(path: Path, file: BinaryIO, code_page: str | None, notes: list[str]) -> str:
    """What the file proves, else the user's code page, else Windows-1252 if the text looks Western."""
    head = file.read(4096)
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {kind}. Give the table as CSV, TSV or xlsx.")
    if encoding := marked_encoding(head):
        return encoding
    if b"\0" in head:
        raise InputError(f"{path}: this is not a text file (it has zero bytes). Give CSV, TSV or xlsx.")
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    lines_before, has_utf8 = 0, False
    try:
        while chunk := file.read(_CHUNK_BYTES):
            has_utf8 |= not decoder.decode(chunk).isascii()
            lines_before += chunk.count(b"\n")
    except UnicodeDecodeError as error:
        if code_page:
            return code_page
        before, after = error.object[: error.start], error.object[error.start :]
        word = _CELL_END.split(before[-20:])[-1] + _CELL_END.split(after[:20])[0]
        shown = quoted(word.decode("cp1252", "replace"))
        has_utf8 |= not error.object.decode("utf-8", "ignore").isascii()
        if has_utf8 or _NOT_WESTERN.search(after):
            line = lines_before + len((before + b".").splitlines())
            raise InputError(
                f"{path}, line {line}: {shown} is not UTF-8, and the file as a whole is not Western text. "
                "Save it as UTF-8, or name its code page, as in --set data.encoding=cp1251."
            ) from None
        notes.append(
            f"The file is not UTF-8 and was read as Windows-1252, which gives {shown}. "
            "If that is wrong, name the code page, as in --set data.encoding=cp1250."
        )
        return "cp1252"
    return "utf-8"
