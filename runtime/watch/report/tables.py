"""Messages, contracts, assignments and outcomes as CSV."""

import csv
import io
import sqlite3
from pathlib import Path

from ....edge.files import whole_file
from ...checker.check import add_missing_outcomes

_QUERIES = {
    "messages": "SELECT * FROM messages WHERE round BETWEEN ? AND ? ORDER BY round, id",
    "contracts": """SELECT round, contracts.es, site, vehicle, stop, tasks, contracts.price, delivered, paid
                    FROM contracts JOIN es ON es.id = contracts.es
                    WHERE round BETWEEN ? AND ? ORDER BY round, vehicle, stop""",
    "assignments": """SELECT round, user, user_class, users.x_m, users.y_m, state, provider,
                             coalesce(es.site, providers.site) AS site
                      FROM assignments JOIN users USING (round, user)
                      LEFT JOIN providers USING (round, provider) LEFT JOIN es ON es.id = providers.site
                      WHERE round BETWEEN ? AND ? ORDER BY round, user""",
    "outcomes": """SELECT round, user, latency_s, energy_j, gain, paid, missed, user_class,
                          deadline_s, state, provider
                   FROM outcomes JOIN users USING (round, user) JOIN assignments USING (round, user)
                   WHERE round BETWEEN ? AND ? ORDER BY round, user""",
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\N{FULLWIDTH EQUALS SIGN}")


def write_tables(db: sqlite3.Connection, folder: Path, rounds: range) -> list[Path]:
    add_missing_outcomes(db, rounds.start, rounds.stop - 1)
    paths = []
    for name, query in _QUERIES.items():
        paths.append(folder / f"{name}.csv")
        rows = db.execute(query, (rounds.start, rounds.stop - 1))
        # Without a byte-order mark, Excel reads names in a local code page.
        with whole_file(paths[-1]) as binary:
            file = io.TextIOWrapper(binary, "utf-8-sig", newline="")
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            writer.writerow(column[0] for column in rows.description)
            writer.writerows(map(_as_text, row) for row in rows)
            file.detach()
    return paths


def _as_text(cell: object) -> object:
    """A spreadsheet computes a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
