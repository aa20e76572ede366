import json

import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.edge.work.login import read_login

STORED = """{
  "format": 1,
  "name": "cam-1",
  "username": "cam-1",
  "password": "hunter2",
  "host": "broker.lan",
  "port": 8883,
  "authority": null
}"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_clients_file_of_format_1_opens_however_an_editor_saved_it(encoding, tmp_path):
    (tmp_path / "cam.json").write_text(STORED, encoding, newline="\r\n")
    assert read_login(tmp_path / "cam.json").model_dump() == json.loads(STORED)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("8883", "88830", "port: .*65535"),
        ('"format": 1', '"format": 2', "later release.*format"),
        ('"hunter2",', '"hunter2"', "line 6"),
        ("broker.lan", "bröker", "UTF-8"),
    ],
)
def test_a_damaged_file_names_its_fault_and_not_its_password(old, new, words, tmp_path):
    (tmp_path / "cam.json").write_text(STORED.replace(old, new), "latin-1")
    with pytest.raises(InputError, match=words) as refusal:
        read_login(tmp_path / "cam.json")
    assert "hunter2" not in str(refusal.value)
