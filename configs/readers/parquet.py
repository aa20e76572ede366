"""Rows of a Parquet file, as the same text cells that a CSV file gives.

DuckDB reads it. With pyarrow installed, each of Ray's processes would import that as it starts.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..phrases import quoted
from .cells import Row, StoredNumber

_ROWS_AT_ONCE = 2048
_NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\(.*\)")
# DuckDB would otherwise fetch extensions from the network, and spill into the working folder.
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
    "threads": 1,
}


def parquet_rows(path: Path, file: BinaryIO) -> Iterator[Row]:
    """The names of the columns are row 0."""
    import duckdb

    # By its descriptor, since DuckDB takes a name with * or [ for a pattern.
    source = [f"/proc/self/fd/{file.fileno()}"]
    try:
        with duckdb.connect(config=_SETTINGS) as db:
            db.execute("SET TimeZone = 'UTC'")
            columns = db.execute("DESCRIBE FROM read_parquet(?)", source).fetchall()
            yield 0, ["" if name.startswith("__index_level_") else name for name, *_ in columns]
            forms = [StoredNumber if _NUMERIC.fullmatch(kind) else str for _, kind, *_ in columns]
            db.execute("SELECT CAST(COLUMNS(*) AS VARCHAR) FROM read_parquet(?)", source)
            number = 0
            while batch := db.fetchmany(_ROWS_AT_ONCE):
                for row in batch:
                    number += 1
                    yield number, [form(cell) if cell else "" for form, cell in zip(forms, row, strict=True)]
    except (duckdb.Error, UnicodeError) as error:
        cause = str(error).replace(source[0], path.name)
        raise InputError(f"{path}: the Parquet file is damaged ({quoted(cause)}).") from None
