"""A real Mosquitto, set up by nothing but the files that `fusion deploy` writes."""

import stat
from dataclasses import replace

import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.runtime.engines.fleet.certificates import new_authority
from support.fleet import broker_of, client, heard_until, write_fleet


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    fleet = write_fleet(
        tmp_path_factory.mktemp("fleet"), {"pi-1": ["es-1"], "pi-2": ["es-2"], "pi-3": ["es-3"]}
    )
    with broker_of(fleet):
        yield fleet


def login(fleet, device):
    return fleet.identity(device).broker


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"username": None, "password": None}, "refused the login"),
        ({"password": "guessed"}, "refused the login"),
        ({"username": "pi-2"}, "refused the login"),
        ({"authority": new_authority()[0]}, "certificate does not verify"),
        ({"authority": None}, "certificate does not verify"),
        ({"host": "localhost"}, "certificate does not verify .Hostname mismatch"),
        ({"tls": False}, "does not answer as an MQTT broker"),
    ],
    ids=[
        "anonymous",
        "wrong password",
        "another's name",
        "other authority",
        "public trust",
        "other host",
        "no TLS",
    ],
)
def test_a_connection_that_is_not_right_is_refused_in_words(fleet, change, words):
    address = replace(login(fleet, "pi-1"), **change)
    with pytest.raises(InputError, match=words) as refusal, client(address, "fusion/#"):
        pass
    assert login(fleet, "pi-1").password not in f"{refusal.value} {address!r}"


def test_a_device_reads_only_what_is_sent_to_it(fleet):
    with (
        client(login(fleet, "pi-1"), "#", "fusion/r/pi-2/pi-3") as curious,
        client(login(fleet, "pi-3"), "fusion/+/+/pi-3") as auctioneer,
        client(login(fleet, "pi-2"), "fusion/+/+/pi-2") as bidder,
    ):
        bidder.publish("fusion/r/pi-2/pi-3", b"bid")
        bidder.publish("fusion/r/pi-2/conductor", b"report")
        bidder.publish("fusion/r/pi-2/pi-1", b"last")
        assert heard_until(auctioneer, lambda *_: True) == [("fusion/r/pi-2/pi-3", b"bid")]
        assert heard_until(curious, lambda _, payload: payload == b"last") == [
            ("fusion/r/pi-2/pi-1", b"last")
        ]


def test_a_device_sends_only_in_its_own_name(fleet):
    with (
        client(fleet.operator, "fusion/#") as operator,
        client(login(fleet, "pi-1"), "fusion/none") as device,
    ):
        for topic in (
            "r/pi-2/pi-3",
            "r/conductor/pi-2",
            "r/host-1/conductor",
            "fleet/pi-2/conductor",
            "r/pi-1/a/b",
        ):
            device.publish(f"fusion/{topic}", b"forged")
        device.publish("fusion/r/pi-1/pi-3", b"last")
        assert heard_until(operator, lambda _, payload: payload == b"last") == [
            ("fusion/r/pi-1/pi-3", b"last")
        ]


def test_a_device_that_left_the_fleet_loses_its_login_and_the_others_keep_theirs(tmp_path):
    before = write_fleet(tmp_path, {"stays": ["es-1"], "leaves": ["es-2"]})
    after = write_fleet(tmp_path, {"stays": ["es-1"]})
    assert not after.bundle_path("leaves").exists()
    with broker_of(after), client(replace(login(before, "stays"), port=after.broker.port), "fusion/none"):
        old = replace(login(before, "leaves"), port=after.broker.port)
        with pytest.raises(InputError, match="refused the login"), client(old, "fusion/none"):
            pass


def test_files_are_private_and_each_secret_is_only_where_it_is_needed(fleet):
    files = {
        path.relative_to(fleet.path).as_posix(): path for path in fleet.path.rglob("*") if path.is_file()
    }
    assert {stat.S_IMODE(path.stat().st_mode) for path in files.values()} == {0o600}

    def holders(secret):
        return {name for name, path in files.items() if secret.encode() in path.read_bytes()}

    assert holders(fleet.operator.password) == {"secrets.json"}
    assert holders(fleet.secrets.authority_key.splitlines()[2]) == {"secrets.json"}
    assert holders(login(fleet, "pi-1").password) == {"secrets.json", "devices/pi-1/node.json"}
