"""Run folders that were left in WAL mode, where the reader can write nothing."""

import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from support.processes import namespaced, need
from support.runs import FUSION

LEFT_BEHIND = {"no log": (), "log": ("-wal",), "log and index": ("-wal", "-shm")}
SLOW_READER = """
import sys
from pathlib import Path
from fusion_edge.runtime.watch.folder_source import FolderSource

with FolderSource(Path(sys.argv[1])).reading() as store:
    print(store.finished_rounds(), flush=True)
    input()
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished") / "run"
    run(load_scenario("quickstart", {"rounds": 2}), engine="local", out=folder)
    return folder


def left_in_wal_mode(finished, folder, suffixes):
    """The same run. A log alone holds the messages of round 2, followed by a change that is not committed."""
    source = shutil.copy(finished / "run.db", folder.with_name("source.db"))
    folder.mkdir()
    with closing(sqlite3.connect(source)) as db:
        db.executescript("""
            CREATE TEMP TABLE late AS SELECT * FROM messages WHERE round = 2;
            DELETE FROM messages WHERE round = 2;
            PRAGMA journal_mode = WAL;
            PRAGMA wal_autocheckpoint = 0;
            INSERT INTO messages SELECT * FROM late;
        """)
        if not suffixes:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        db.execute("PRAGMA cache_size = 1")
        db.execute("UPDATE messages SET bytes = bytes + 1")
        for suffix in ("", *suffixes):
            shutil.copy(f"{source}{suffix}", folder / f"run.db{suffix}")
    return folder


def read_only_mount(folder):
    return namespaced("-m", shlex.join(["mount", "--bind", "-o", "ro", str(folder), str(folder)]))


def no_right_to_write(folder):
    for path in (*folder.iterdir(), folder):
        path.chmod(path.stat().st_mode & 0o555)
    if os.geteuid() != 0:
        return []
    need("setpriv")
    return ["setpriv", "--inh-caps=-all", "--bounding-set=-all"]


def fusion(prefix, *arguments):
    command = [*prefix, FUSION, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def views(prefix, folder, out):
    watch = fusion(prefix, "watch", folder, "--json")
    report = fusion(prefix, "report", folder, "--csv", "--out", out)
    assert (watch.returncode, report.returncode) == (0, 0), watch.stderr + report.stderr
    return watch.stdout, {path.name: path.read_bytes() for path in out.iterdir()}


@pytest.fixture(scope="module")
def expected(finished):
    return views([], finished, finished.with_name("out"))


@pytest.mark.parametrize(
    "protect", [pytest.param(read_only_mount, marks=pytest.mark.slow), no_right_to_write]
)
@pytest.mark.parametrize("state", LEFT_BEHIND)
def test_watch_and_report_show_exactly_what_was_committed(finished, expected, tmp_path, state, protect):
    folder = left_in_wal_mode(finished, tmp_path / "run", LEFT_BEHIND[state])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert views(protect(folder), folder, tmp_path / "out") == expected
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("stray", ["run.db-wal", "run.db-shm"])
def test_an_empty_file_beside_a_whole_run_changes_nothing(finished, expected, tmp_path, stray):
    folder = left_in_wal_mode(finished, tmp_path / "run", [])
    (folder / stray).touch()
    assert fusion(read_only_mount(folder), "watch", folder, "--json").stdout == expected[0]


def test_files_that_could_be_written_are_left_as_they_are(finished, expected, tmp_path):
    folder = left_in_wal_mode(finished, tmp_path / "run", ["-wal"])
    before, prefix = {path: path.read_bytes() for path in folder.iterdir()}, no_right_to_write(folder)
    for path in before:
        path.chmod(0o644)
    assert fusion(prefix, "watch", folder, "--json").stdout == expected[0]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_log_that_cannot_be_read_is_named_and_not_passed_over(finished, tmp_path):
    folder = left_in_wal_mode(finished, tmp_path / "run", ["-wal"])
    (folder / "run.db-wal").chmod(0)
    done = fusion(no_right_to_write(folder), "watch", folder, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "run.db-wal, which is not readable" in done.stderr


def test_resuming_says_that_the_run_is_read_only(finished, tmp_path):
    folder = left_in_wal_mode(finished, tmp_path / "run", [])
    done = fusion(read_only_mount(folder), "run", "--resume", folder)
    assert done.returncode == 2
    assert "is read-only. Copy the whole folder" in done.stderr


def test_a_look_fails_if_someone_who_may_write_changes_the_file_under_it(finished, tmp_path):
    folder = left_in_wal_mode(finished, tmp_path / "run", [])
    command = [*read_only_mount(folder), sys.executable, "-c", SLOW_READER, folder]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as reader:
        assert reader.stdout.readline() == "2\n"
        with closing(sqlite3.connect(folder / "run.db")) as db, db:
            db.execute("DELETE FROM messages")
        assert "it changed while it was being read" in reader.communicate("\n", timeout=60)[1]
