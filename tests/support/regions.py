"""The oracle for a run in regions: its stores joined into one, and judged as an ordinary run is."""

import json
from contextlib import closing, suppress

import psutil
import pytest
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.store.summary import summarise

from .runs import rows

WIDE = {
    "es.count": 16,
    "vehicles.count": 8,
    "humans.count": 110,
    "machines.count": 110,
    "area.width_m": 1100,
    "area.height_m": 500,
}
"""The quickstart at a size at which most regions touch some others and not all."""
_OF_THE_ROOT = ("rounds", "timeslots", "steps", "traffic", "events")
_SAME_IN_ALL = ("run", "streets", "stops", "user_names")
ACROSS = """SELECT count(*) FROM assignments JOIN users USING (round, timeslot, user)
            JOIN actors home ON home.id = user_group JOIN actors away ON away.id = provider
            WHERE home.host != away.host"""


def joined(folder):
    whole = Store.create(None)
    tables = [name for (name,) in whole.db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    parts = sorted(folder.glob("regions/*"), key=lambda path: int(path.name))
    for table in tables:
        for source in [folder] if table in _OF_THE_ROOT else parts[:1] if table in _SAME_IN_ALL else parts:
            with closing(Store.open(source).db) as db:
                own = rows(db, f"SELECT * FROM {table}")
            if table == "messages":
                own = [(None, *row[1:]) for row in own]
            whole.add(table, [row for row in own if row[0] != "auctioneer" or source == parts[0]])
    return whole


def assert_is_one_sound_run(folder, summary, rounds=None):
    """The whole passes the check that knows nothing of borders, with the figures that the regions gave."""
    whole = joined(folder)
    for number, text in rows(whole.db, "SELECT round, figures FROM rounds"):
        if rounds is None or number in rounds:
            findings, stated = Checker(whole.db).check(number), json.loads(text)
            assert findings.violations == []
            assert stated.pop("online_bound") >= findings.figures["online_bound"] * (1 - 1e-6)
            exact = {name: value for name, value in stated.items() if "p95" not in name}
            assert exact == pytest.approx({name: findings.figures[name] for name in exact}, abs=1e-6)
            outcomes = rows(
                whole.db, "SELECT * FROM outcomes WHERE round = ? ORDER BY timeslot, user", number
            )
            for kept, due in zip(
                outcomes, sorted(findings.outcomes, key=lambda r: (r[7], r[1])), strict=True
            ):
                assert kept == pytest.approx(due)
    counted = summarise(whole, None)
    for name in ("messages", "bytes", "doi_s", "ecoi_j", "doi_measured_s", "users_paid", "plans", "tasks"):
        assert summary[name] == pytest.approx(counted[name]), name
    return whole


def process_of(folder, region):
    """Of a run that this process has started on its own Ray."""
    store = str(folder / "regions" / str(region) / "run.db")
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any(file.path == store for file in process.open_files()):
                return process
    raise AssertionError(f"no process writes {store}")
