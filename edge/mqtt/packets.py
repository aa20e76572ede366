"""The packets of MQTT 3.1.1 that follow a login, as bytes."""

from collections.abc import Iterable

CONNACK, PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = 0x20, 0x30, 0x40, 0x50, 0x60, 0x70
SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK, DISCONNECT = 0x80, 0x90, 0xA0, 0xB0, 0xE0
KIND_BITS, QOS_BITS, RETAIN_BIT = 0xF0, 0x06, 0x01
"""Of a packet's first byte."""
SUBSCRIPTION_REFUSED = 0x80
_QOS_1 = 0x02

Packet = tuple[int, bytes]
"""The first byte, and all that follows the length."""


class NotMqtt(Exception):
    """The other end broke the protocol, so nothing more that it sends can be read."""


def packet(first_byte: int, body: bytes = b"") -> bytes:
    header, length = [first_byte], len(body)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header) + body


def publish(topic: str, payload: bytes, retain: bool) -> bytes:
    """At QoS 0."""
    if not topic or "+" in topic or "#" in topic:
        raise ValueError(f"{topic!r} is no topic to publish on")  # The broker would hang up.
    return packet(PUBLISH | retain, _text(topic) + payload)


def subscribe(packet_id: int, filters: Iterable[str]) -> bytes:
    """At QoS 0."""
    return packet(SUBSCRIBE | _QOS_1, packet_id.to_bytes(2) + b"".join(_text(own) + b"\0" for own in filters))


def unsubscribe(packet_id: int, filters: Iterable[str]) -> bytes:
    return packet(UNSUBSCRIBE | _QOS_1, packet_id.to_bytes(2) + b"".join(map(_text, filters)))


def read_publish(first_byte: int, body: bytes) -> tuple[bytes, bytes, bytes]:
    """The topic, the payload, and the packet that the broker expects in return, which at QoS 0 is empty."""
    qos_bits, topic_end = first_byte & QOS_BITS, 2 + int.from_bytes(body[:2])
    payload_start = topic_end + 2 if qos_bits else topic_end
    if qos_bits == QOS_BITS or payload_start > len(body):
        raise NotMqtt
    answer = (
        packet(PUBACK if qos_bits == _QOS_1 else PUBREC, body[topic_end:payload_start]) if qos_bits else b""
    )
    return body[2:topic_end], body[payload_start:], answer


class Splitter:
    """Cuts a stream into packets, however its bytes arrive."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []
        self._missing_bytes = 0
        """The least that must still come to complete a packet."""

    def feed(self, data: bytes) -> list[Packet]:
        if self._chunks:
            self._chunks.append(data)
            self._missing_bytes -= len(data)
            if self._missing_bytes > 0:
                return []
            data, self._chunks = b"".join(self._chunks), []
        packets, start, size = [], 0, len(data)
        while start < size:
            body_start, end = _bounds(data, start)
            if end > size:
                self._chunks, self._missing_bytes = [data[start:]], end - size
                break
            packets.append((data[start], data[body_start:end]))
            start = end
        return packets


def _bounds(data: bytes, start: int) -> tuple[int, int]:
    """Where a packet's body begins and ends. If its length is cut short, that is just past the data."""
    length, at = 0, start + 1
    for shift in (0, 7, 14, 21):
        if at == len(data):
            return at + 1, at + 1
        byte, at = data[at], at + 1
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            return at, at + length
    raise NotMqtt


def _text(text: str) -> bytes:
    encoded = text.encode()
    return len(encoded).to_bytes(2) + encoded
