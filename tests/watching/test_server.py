"""Who may see the live page."""

import json
import socket
from urllib.parse import urlsplit

import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.runtime.watch.folder_source import FolderSource
from fusion_edge.runtime.watch.listening import TOKEN_VARIABLE, listen, page_url
from fusion_edge.runtime.watch.web import build_app
from support.watching import started, url_of

TOKEN = "a+secret/of-some-length="
PATHS = ("/", "/metrics", "/data/overview", "/data/round?round=1", "/data/messages")


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


def test_the_default_is_loopback_and_a_port_in_use_is_named():
    with listen(None) as listener:
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(InputError, match=f"cannot listen on {port}: Address already in use"):
            listen(str(port))


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0", "board.invalid:0"])
def test_an_address_beyond_loopback_is_refused_before_it_is_bound(address, monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it was bound"))
    with pytest.raises(InputError, match=f"Set {TOKEN_VARIABLE}"):
        listen(address)
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    with pytest.raises(InputError, match="at least 16"):
        listen(address)


@pytest.mark.parametrize("address", ["localhost", "70000", ":80", "http://localhost:80", "[::1"])
def test_a_malformed_address_is_named(address):
    with pytest.raises(InputError, match="--listen should look like"):
        listen(address)


def test_the_printed_address_leaves_the_token_out(monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    with listen(None) as listener:
        assert page_url(listener).endswith(f"/?token=${TOKEN_VARIABLE}")


def test_with_a_token_every_path_needs_it_as_a_header_or_once_in_the_link(finished):
    client = build_app(FolderSource(finished), TOKEN).test_client()
    for path in PATHS:
        assert client.get(path).status_code == 401
        assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}é"}).status_code == 401
        assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
    assert client.get("/?token=wrong").status_code == 401
    welcome = client.get(f"/?token={TOKEN}")
    assert welcome.location == "./" and "HttpOnly" in welcome.headers["Set-Cookie"]
    assert [client.get(path).status_code for path in PATHS] == [200] * len(PATHS)


def test_without_a_token_only_loopback_names_are_answered(finished):
    client = build_app(FolderSource(finished), None).test_client()
    for host, status in (("localhost:80", 200), ("[::1]:80", 200), ("127.0.0.1.invalid", 403), ("[", 403)):
        assert {client.get(path, headers={"Host": host}).status_code for path in PATHS} == {status}


@pytest.mark.parametrize(
    "query", ["round=x", "round=99", f"user={10**30}", "offset=-1&size=-1", "size=99999"]
)
def test_odd_queries_get_a_bounded_answer(finished, query):
    client = build_app(FolderSource(finished), None).test_client()
    assert len(client.get(f"/data/messages?{query}").json["rows"]) <= 200
    assert client.get(f"/data/round?{query}").json is None


def test_run_web_in_a_script_prints_only_its_summary_and_takes_its_server_along(tmp_path):
    with started("run", "--web", "--json", "--engine", "local", "--rounds", 1, "--out", tmp_path) as process:
        port = urlsplit(url_of(process)).port
        assert json.loads(process.communicate(timeout=120)[0])["rounds"] == 1 and process.returncode == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port), timeout=5)
