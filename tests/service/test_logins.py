"""What the ACL that `fusion deploy` writes lets clients and dispatchers do, on a real Mosquitto."""

from contextlib import ExitStack

import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.edge.work.login import read_login
from support.fleet import broker_of, client, write_fleet

W = "fusion-work/live"
TOPICS = {
    f"{W}/hello/ann/conductor": ({"ann"}, set()),
    f"{W}/slot/conductor/ann": (set(), {"ann"}),
    f"{W}/task/ann/pi-1": ({"ann"}, {"pi-1"}),
    f"{W}/task/ann/bob": ({"ann"}, set()),
    f"{W}/task/bob/pi-2": ({"bob"}, {"pi-2"}),
    f"{W}/result/pi-1/ann": ({"pi-1"}, {"ann"}),
    f"{W}/result/bob/ann": (set(), {"ann"}),
    f"{W}/contracts/conductor/_dispatch": (set(), {"depot"}),
    f"{W}/station/depot/conductor": ({"depot"}, set()),
    f"{W}/station/ann/conductor": (set(), set()),
    f"{W}/hello/pi-1/conductor": (set(), set()),
    "fusion/r/ann/conductor": (set(), set()),
    "fusion/r/pi-1/ann": ({"pi-1"}, set()),
    "fusion/fleet/depot/conductor": (set(), set()),
}
"""Who may write each, and who may read it, beside the operator."""


def test_each_login_writes_and_reads_only_its_own(tmp_path):
    fleet = write_fleet(
        tmp_path, {"pi-1": ["es-1"], "pi-2": ["es-2"]}, clients=["ann", "bob"], dispatchers=["depot"]
    )
    logins = {name: read_login(fleet.client_path(name)).broker for name in ("ann", "bob", "depot")}
    logins |= {name: fleet.identity(name).broker for name in ("pi-1", "pi-2")} | {"operator": fleet.operator}
    with broker_of(fleet), ExitStack() as stack:
        links = {name: stack.enter_context(client(login, "#")) for name, login in logins.items()}
        for name, link in links.items():
            for topic in TOPICS:
                link.publish(topic, name.encode())
            link.catch_up(10)
        for link in links.values():
            link.catch_up(10)
        heard = {name: link.receive(0) for name, link in links.items()}
    for topic, (writers, readers) in TOPICS.items():
        assert {who.decode() for own, who in heard["operator"] if own == topic} == writers | {"operator"}, (
            topic
        )
        assert {name for name in heard if (topic, b"operator") in heard[name]} == readers | {"operator"}, (
            topic
        )
    assert fleet.client_path("ann").stat().st_mode & 0o777 == 0o600


def test_a_client_that_leaves_the_fleet_loses_its_file_and_the_others_keep_their_passwords(tmp_path):
    before = read_login(write_fleet(tmp_path, {}, clients=["ann", "bob"]).client_path("ann"))
    after = write_fleet(tmp_path, {}, clients=["ann"])
    assert read_login(after.client_path("ann")).password == before.password
    assert not after.client_path("bob").exists()
    assert "bob" not in (after.broker_path / "passwords").read_text().split(":")


@pytest.mark.parametrize(
    ("clients", "words"),
    [
        (["pi-1"], "given twice"),
        (["a", "A"], "letter case"),
        (["conductor"], "reserved"),
        (["a/#"], "cannot name a login"),
    ],
)
def test_a_name_that_could_be_taken_for_another_is_refused(clients, words, tmp_path):
    with pytest.raises(InputError, match=words):
        write_fleet(tmp_path, {"pi-1": ["es-1"]}, clients=clients)
