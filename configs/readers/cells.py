"""Cells and column names, whatever kind of file they came from."""

import re
import unicodedata
from collections.abc import Sequence

Row = tuple[int, list[str]]
"""The line that a row starts on, and its cells."""

SITE_NOUNS = (
    "site|es|server|edge_?server|edge|station|base_?station|bs|sensor|counter|cell|tower|node|location"
    "|client|customer|meter|device|host|machine|series|item|zone|standort"
)
STARTS = "start|pickup|origin|from|src"
ENDS = (
    r"(.*_)?(end|ended|stop|finish|drop_?off|do_?location|dest|destination|dst|to|return)"
    r"(_|time|date|id|lat|lo?ng?|station|$)"
)
"""How the names of the columns begin that say when or where a trip ends."""
TOTALS = re.compile(r"(grand_|sub_?)?totals?|totale|totaal|sum|summe|gesamt|somme|suma|average|mean")

_MISSING = frozenset({
    "", "-", "--", "---", "\u2013", "\u2014", ".", "..", "?", "\\n", "na", "n/a", "n.a.", "<na>", "nan",
    "-nan", "nat", "null", "(null)", "none", "nil", "missing", "undefined", "no data",
    "#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?",
})  # fmt: skip
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c"))


class StoredNumber(str):
    """A workbook cell that holds a real number, so that its point is a decimal mark for certain."""

    @classmethod
    def of(cls, value: object) -> "StoredNumber":
        """A whole number has no decimals, since it may be an id."""
        return cls(repr(value).removesuffix(".0"))


def clean(cell: str) -> str:
    """The cell without padding, invisible marks, or the ="..." that keeps a spreadsheet from changing it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\u00a0", " ")
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_missing(cell: str) -> bool:
    return clean(cell).lower() in _MISSING


def column_key(name: str) -> str:
    """One spelling for a column's name: ` Site-ID ` gives `site_id`, and `X (m)` gives `x_m`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", clean(name)).casefold()))


def matching(keys: Sequence[str], pattern: str) -> list[int]:
    return [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width
