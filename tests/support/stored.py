"""Copies of the run folders that earlier releases stored."""

import gzip
import shutil
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpacked(name, tmp_path):
    folder = shutil.copytree(FIXTURES / name, tmp_path / "run")
    for packed in list(folder.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder
