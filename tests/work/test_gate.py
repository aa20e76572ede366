"""One who floods is shut out at the broker, and the others are still heard."""

from fusion_edge.edge.mqtt import gate
from fusion_edge.edge.mqtt.broker_address import parse_broker_url
from fusion_edge.edge.mqtt.gate import Gate
from support.brokers import Mosquitto
from support.fleet import client, heard_until
from support.processes import wait_until


def test_a_sender_is_shut_out_for_too_many_publishes_or_bytes_and_comes_back():
    own, filters = Gate(10, 1000, "boss".__eq__, lambda: ["due"]), ["r/+/me", "r/boss/all"]
    assert all(
        own.admits("r/calm/me", 10, at / 10) and own.admits("r/boss/me", 10**6, 0) for at in range(100)
    )
    assert own.narrowed(filters, 10) == filters
    assert [own.admits("r/fast/me", 1, 10) for _ in range(22)] == [True] * 20 + [False] * 2
    assert not own.admits("r/large/me", 2001, 10)
    assert own.narrowed(filters, 11) == ["r/boss/me", "r/calm/me", "r/due/me", "r/boss/all"]
    assert own.narrowed(filters, 10 + gate.SHUT_OUT_S) == filters
    assert own.admits("r/fast/me", 1, 10 + gate.SHUT_OUT_S)


def test_a_flood_stops_reaching_the_link_at_all(tmp_path, monkeypatch):
    class Counting(Gate):
        flood = 0

        def admits(self, topic, size_bytes, now):
            self.flood += "loud" in topic
            return super().admits(topic, size_bytes, now)

    monkeypatch.setattr(gate, "SHUT_OUT_S", 1000)
    with Mosquitto(tmp_path) as broker:
        address = parse_broker_url(broker.url)
        with client(address, "r/+/me") as listener, client(address, "none") as sender:
            own = listener.gate = Counting(10, 1e6, lambda _: False, lambda: ["quiet"])

            def arrivals_of_a_flood():
                before = own.flood
                for _ in range(200):
                    sender.publish("r/loud/me", b"noise")
                sender.publish("r/quiet/me", b"word")
                heard_until(listener, lambda _, payload: payload == b"word")
                listener.catch_up(10)
                return own.flood - before

            assert arrivals_of_a_flood() > 20
            wait_until(lambda: arrivals_of_a_flood() == 0, 10)
            assert own.shut_out == {"loud": 1}
            own._back_at["loud"] = 0
            wait_until(lambda: arrivals_of_a_flood() > 0, 10)


def test_a_link_outlasts_a_handler_that_fails_and_a_new_connection_with_everybody_shut_out(tmp_path):
    with Mosquitto(tmp_path) as broker, client(parse_broker_url(broker.url), "r/+/me") as link:
        changes, own = [], Gate(1, 1e6, lambda _: False, tuple)
        link.gate, link.on_message, link.on_change = own, lambda *_: 1 / 0, changes.append
        for _ in range(5):
            link.publish("r/loud/me", b"noise")
        wait_until(lambda: own.shut_out, 10)
        broker.kill()
        broker.start()
        wait_until(lambda: changes and changes[-1] is None, 20)
