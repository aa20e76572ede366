"""What hosted brokers ask for: a private authority, client certificates and WebSockets."""

import socket
import ssl
import subprocess
import sys
from random import Random

import pytest
from fusion_edge.configs import InputError
from fusion_edge.edge.mqtt.broker_address import parse_broker_url
from fusion_edge.runtime.engines.brokers.own_broker import free_port
from support.brokers import Mosquitto
from support.fleet import client, heard_until
from support.processes import need
from support.runs import fusion_json
from support.watching import started

NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    need("openssl")
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, more in (
        ("ca", "-addext keyUsage=keyCertSign"),
        ("broker", f"{signed} -addext subjectAltName=IP:127.0.0.1"),
        ("me", signed),
        ("stranger", ""),
    ):
        command = f"openssl req -x509 {NEW_KEY} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    locking = "openssl pkey -in me.key -aes256 -passout pass:secret -out locked.key"
    subprocess.run(locking.split(), cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def urls(keys):
    tls = [f"cafile {keys}/ca.pem", f"certfile {keys}/broker.pem", f"keyfile {keys}/broker.key"]
    tls.append("require_certificate true")
    ports = {scheme: free_port() for scheme in ("mqtts", "ws", "wss")}
    websocket = ["protocol websockets", "socket_domain ipv4"]
    settings = [f"listener {ports['mqtts']} 127.0.0.1", *tls]
    settings += [f"listener {ports['ws']} 127.0.0.1", *websocket]
    settings += [f"listener {ports['wss']} 127.0.0.1", *websocket, *tls]
    with Mosquitto(keys, *settings) as broker:
        yield {"mqtt": broker.url} | {
            scheme: f"{scheme}://127.0.0.1:{port}" for scheme, port in ports.items()
        }


@pytest.fixture(autouse=True)
def among_the_keys(keys, monkeypatch):
    monkeypatch.chdir(keys)


def echoes(url):
    payload = bytes(range(256)) * 350
    with client(parse_broker_url(url), "fusion/echo") as link:
        link.publish("fusion/echo", payload)
        return heard_until(link, lambda *_: True) == [("fusion/echo", payload)]


@pytest.mark.parametrize(
    ("scheme", "rest"),
    [
        ("mqtts", "?ca=ca.pem&cert=me.pem&key=me.key"),
        ("ws", ""),
        ("wss", "/mqtt?ca=ca.pem&cert=me.pem&key=me.key"),
    ],
)
def test_a_large_packet_passes_each_transport(urls, scheme, rest):
    assert echoes(urls[scheme] + rest)


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts", pytest.param("wss", marks=pytest.mark.slow)])
def test_a_burst_that_the_socket_takes_in_parts_comes_whole_and_in_order(urls, scheme):
    url = urls[scheme] + "?ca=ca.pem&cert=me.pem&key=me.key" * (scheme != "mqtt")
    sent = [Random(size).randbytes(size) for size in (200_000, 1, 16_384, 0, 65_536, 5000)]
    with client(parse_broker_url(url), "fusion/echo") as link:
        stream, heard = link._connection._stream, []
        with socket.fromfd(stream.descriptor, socket.AF_INET, socket.SOCK_STREAM) as twin:
            twin.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16_000)
        for payload in sent:
            link.publish("fusion/echo", payload)
        while len(heard) < len(sent) and (more := link.receive(30)):
            heard += more
    assert [payload for _, payload in heard] == sent


@pytest.mark.slow
def test_a_run_on_ray_and_its_watcher_log_in_with_a_certificate_over_websockets(urls, tmp_path):
    url = f"{urls['wss']}/mqtt?ca=ca.pem&cert=me.pem&key=me.key"
    with started("watch", "--broker", url, "--json") as watcher:
        assert watcher.stderr.readline() == "waiting for a run\n"
        summary = fusion_json("run", "--broker", url, "--placement", "packed", "--out", tmp_path / "run")
        assert f'"messages": {summary["messages"]},' in watcher.communicate(timeout=60)[0]
    assert (summary["events"], summary["violations"]) == ([], [])
    assert not any(b"PRIVATE KEY" in file.read_bytes() for file in (tmp_path / "run").iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_are_read_as_exports_and_editors_leave_them(urls, keys, tmp_path, encoding):
    text = "Bag Attributes: Zo\u00eb\n" + (keys / "me.key").read_text() + (keys / "me.pem").read_text()
    (tmp_path / "a+b c.pem").write_text(text, encoding, newline="\r\n")
    (tmp_path / "ca.cer").write_bytes(ssl.PEM_cert_to_DER_cert((keys / "ca.pem").read_text()))
    assert echoes(f"{urls['mqtts']}?ca={tmp_path}/ca.cer&cert={tmp_path}/a+b c.pem")


@pytest.mark.parametrize(
    ("scheme", "rest", "words"),
    [
        ("mqtts", "", r"does not verify .* add \?ca=FILE"),
        ("mqtts", "?ca=ca.pem", r"wants a client certificate, add \?cert=FILE"),
        ("wss", "?ca=ca.pem", "wants a client certificate"),
        ("mqtts", "?ca=ca.pem&cert=stranger.pem&key=stranger.key", "may not accept the client certificate"),
        ("mqtts", "?ca=ca.pem&cert=me.pem&key=stranger.key", "stranger.key is not the key of"),
        ("mqtts", "?ca=ca.pem&cert=me.pem&key=locked.key", "has a passphrase"),
        ("mqtts", "?ca=ca.pem&cert=me.pem", "me.pem holds no private key"),
        ("mqtts", "?ca=ca.key", "ca.key holds no certificate"),
        ("mqtts", "?ca=nowhere.pem", "nowhere.pem: there is no such file"),
        ("mqtts", "?key=me.key", "needs cert=FILE too"),
        ("mqtts", "?cafile=ca.pem", "takes ca=FILE"),
        ("mqtt", "?ca=ca.pem", "need TLS"),
        ("mqtt", "/mqtt", "should look like"),
    ],
)
def test_what_is_missing_or_wrong_is_named(urls, scheme, rest, words):
    with pytest.raises(InputError, match=words):
        echoes(urls[scheme] + rest)


def test_a_port_that_is_no_websocket_is_named(urls):
    with pytest.raises(InputError, match="does not answer as a WebSocket"):
        echoes(urls["mqtt"].replace("mqtt", "ws"))


@pytest.mark.slow
def test_a_program_with_many_open_descriptors_can_run(tmp_path):
    script = """
import os, resource
from fusion_edge.runtime import run
resource.setrlimit(resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
held = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]
print(run(placement="packed")["rounds"])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=240
    )
    assert (done.returncode, done.stdout) == (0, "3\n"), done.stderr
