"""What every reader needs before it parses: an open file, and the encoding that it proves."""

import codecs
import stat
from pathlib import Path
from typing import BinaryIO

from .errors import InputError
from .phrases import quoted

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_input(path: Path, max_bytes: int) -> BinaryIO:
    """Open a regular file of at most `max_bytes`. A pipe or a device could block or never end."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{path}: this is {kind}, not a file.")
        if status.st_size > max_bytes:
            raise InputError(f"{path}: the file has {status.st_size:,} bytes; the limit is {max_bytes:,}.")
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{quoted(str(path))} is not a valid file name.") from None


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes prove: by a mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > min(len(head), 4096) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
