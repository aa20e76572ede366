"""A program that was written against release 0.1.0 still works, unchanged."""

import shutil
import subprocess
import sys

import pytest
from promises.stored import STORED, free_port, mosquitto

pytestmark = pytest.mark.slow


def play(folder, *arguments):
    shutil.copy(STORED / "program.py", folder)
    command = [sys.executable, "program.py", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240, check=False)


@pytest.mark.parametrize("part", ["scenarios", "errors", "records", "plugins", "tables"])
def test_it_uses_the_python_names_and_the_run_folder(part, tmp_path):
    done = play(tmp_path, part)
    assert done.returncode == 0, done.stderr
    assert f"{part}: as promised" in done.stdout


def test_it_listens_to_a_run_on_ray_and_mosquitto(tmp_path):
    port = free_port()
    settings = (f"listener {port} 127.0.0.1", "allow_anonymous true", "max_queued_messages 100000")
    (tmp_path / "mosquitto.conf").write_text("\n".join([*settings, "set_tcp_nodelay true", ""]))
    with mosquitto(tmp_path, port):
        done = play(tmp_path, "listen", port)
    assert done.returncode == 0, done.stderr
    assert "listen: as promised" in done.stdout
