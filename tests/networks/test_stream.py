"""Our MQTT packets against the standard's examples, and a link against a broker that a test plays."""

import errno
import os
import socket
import threading
import time
from contextlib import contextmanager
from itertools import pairwise
from random import Random
from unittest.mock import patch

import pytest
from fusion_edge.configs import InputError
from fusion_edge.edge.delivery.codec import encode
from fusion_edge.edge.delivery.frames import Frame, Invite
from fusion_edge.edge.delivery.host import Host
from fusion_edge.edge.mqtt import connection, packets
from fusion_edge.edge.mqtt.broker_address import BrokerAddress
from fusion_edge.edge.mqtt.link import Link
from fusion_edge.edge.mqtt.serve import serve
from fusion_edge.edge.mqtt.wire import LinkWire
from support.processes import wait_until

LENGTHS = {0: "00", 127: "7f", 128: "8001", 16_383: "ff7f", 16_384: "808001", 2_097_152: "80808001"}
"""From table 2.4 of MQTT 3.1.1."""


@pytest.mark.parametrize("length", LENGTHS)
def test_lengths_are_written_as_in_the_standard(length):
    written = bytes.fromhex("30" + LENGTHS[length]) + bytes(length)
    assert packets.packet(packets.PUBLISH, bytes(length)) == written
    assert packets.Splitter().feed(written) == [(0x30, bytes(length))]


@pytest.mark.parametrize("seed", range(20))
def test_packets_come_out_whole_and_at_once_wherever_the_stream_is_cut(seed):
    rng = Random(seed)
    sent = [(rng.randrange(256), rng.randbytes(rng.choice([0, 1, 127, 128, 20_000]))) for _ in range(12)]
    splitter = packets.Splitter()
    for first, second in zip(sent[::2], sent[1::2], strict=True):
        stream = packets.packet(*first) + packets.packet(*second)
        cuts = {0, len(stream), *(rng.randrange(min(top, len(stream))) for top in (2, 4, 140, 10**6))}
        chunks = [stream[start:end] for start, end in pairwise(sorted(cuts))]
        assert [packet for chunk in chunks for packet in splitter.feed(chunk)] == [first, second]


@pytest.mark.parametrize("topic", ["", "a/+", "a/#"])
def test_a_filter_is_no_topic_to_publish_on(topic):
    with pytest.raises(ValueError, match="no topic"):
        packets.publish(topic, b"", retain=False)


@contextmanager
def linked():
    """A link that is subscribed, and the broker's end of its socket."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = Link(BrokerAddress("127.0.0.1", listener.getsockname()[1]), "test", "a/#")
        link.start()
        broker, _ = listener.accept()
    with broker:
        broker.settimeout(30)
        assert broker.recv(999)[0] == 0x10
        broker.sendall(bytes.fromhex("20020000"))
        assert broker.recv(999) == b"\x82\x08\x00\x01\x00\x03a/#\x00"
        broker.sendall(bytes.fromhex("9003000100"))
        link.require_up()
        yield link, broker
    link.close()


def test_a_publish_of_higher_quality_than_was_asked_for_is_acknowledged():
    with linked() as (link, broker):
        broker.sendall(
            b"\x32\x08\x00\x03a/b\x12\x34!" + b"\x34\x08\x00\x03a/c\x56\x78?" + b"\x62\x02\x56\x78"
        )
        answers = b""
        while not all(
            answer in answers for answer in (b"\x40\x02\x12\x34", b"\x50\x02\x56\x78", b"\x70\x02")
        ):
            answers += broker.recv(999)
        assert link.receive(0) == [("a/b", b"!"), ("a/c", b"?")]


@pytest.mark.parametrize("garbage", ["30ffffffff01", "3003000961", "3605000161ffff", "f0020000", "b000"])
def test_a_broker_that_breaks_the_protocol_loses_the_connection(garbage):
    with linked() as (link, broker):
        broker.sendall(bytes.fromhex(garbage))
        wait_until(lambda: link.trouble, 30)
        assert link.receive(0) == []


def test_publishes_keep_their_order_as_the_receiver_and_the_network_thread_take_turns():
    with linked() as (link, broker):
        readers, keep, rng = set(), link.on_message, Random(0)
        link.on_message = lambda *publish: (readers.add(threading.current_thread()), keep(*publish))
        heard, sent = [], 0
        for pause_s in [0, 0, 0.05, 0.015, 0.02] * 4:
            link.receive(0)
            for _ in range(rng.randint(1, 50)):
                broker.sendall(packets.publish("a/b", b"%d" % sent, retain=False))
                sent += 1
            time.sleep(pause_s)
            link.wake()
            while len(heard) < sent:
                heard += link.receive(30)
        assert [int(payload) for _, payload in heard] == list(range(sent))
        assert len(readers) == 2


def test_a_late_answer_to_a_subscription_does_not_revive_a_connection_that_has_ended(monkeypatch):
    def end_the_connection(*_):
        link._connection.hang_up()
        link.catch_up(30)

    with linked() as (link, broker):
        monkeypatch.setattr(connection, "_HANDOVER_S", 30)
        changes = []
        link.on_message, link.on_change = end_the_connection, changes.append
        link.receive(0)  # From now on this thread reads.
        broker.sendall(packets.publish("a/b", b"", retain=False) + bytes.fromhex("9003000200"))
        wait_until(lambda: link.receive(0) or changes, 30)
        assert "lost the connection" in changes[0]


def test_a_link_that_runs_out_of_descriptors_says_so_and_leaks_none():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link, pipe = Link(BrokerAddress(*listener.getsockname()), "test", "a/#"), os.pipe()
        with (
            patch("os.pipe", side_effect=[pipe, OSError(errno.EMFILE, "Too many open files")]),
            pytest.raises(InputError, match="Too many open files"),
        ):
            link.open()
    for descriptor in pipe:
        with pytest.raises(OSError, match="Bad file descriptor"):
            os.fstat(descriptor)


def test_payloads_are_bytes_even_if_the_socket_gives_a_bytearray(monkeypatch):
    """The WebSocket of paho 2.1 does."""
    with linked() as (link, broker):
        monkeypatch.setattr(socket.socket, "recv", lambda own, size: bytearray(os.read(own.fileno(), size)))
        broker.sendall(packets.publish("a/b", b"!", retain=False))
        assert [type(payload) for _, payload in link.receive(30)] == [bytes]


def test_a_host_that_computes_for_long_sends_heartbeats():
    closing = threading.Event()

    class Busy(Host):
        def receive(self, *arguments):
            super().receive(*arguments)
            closing.wait(60)

    with linked() as (link, broker):
        host, heard = Busy(), b""
        serving = threading.Thread(
            target=serve, args=(host, LinkWire(link, "r", "h", host.overhead), closing)
        )
        serving.start()
        invite = Frame(
            life=1, to_life=2, publish=1, seq=1, items=(Invite(retry_s=1, max_packet_bytes=10**6),)
        )
        try:
            broker.sendall(packets.publish("fusion/r/conductor/h", encode(invite), retain=False))
            while heard.count(b'"signal":"busy"') < 2:
                heard += broker.recv(999)
            assert b'"type":"ready"' not in heard
        finally:
            closing.set()
            link.wake()
            serving.join()
