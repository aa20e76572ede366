"""The bytes to and from a broker. paho dials, shakes hands for TLS and WebSockets, and sends the login."""

import socket
import ssl
from collections import deque
from typing import Any

from paho.mqtt.client import Client, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion

from .broker_address import BrokerAddress

CONNECT_S = 10.0
KEEPALIVE_S = 10
_READ_BYTES = 65_536
_NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)

Will = tuple[str, bytes, bool]
"""A topic, a payload, and whether the broker is to retain it."""


class Trouble(Exception):
    """Why the connection could not be made, or ended. Its text is a sentence for the user."""

    def __init__(self, text: str, nobody_listens: bool = False) -> None:
        super().__init__(text)
        self.nobody_listens = nobody_listens


class Stream:
    """It never blocks once it is made, and only one thread at a time may use it."""

    def __init__(
        self, broker: BrokerAddress, client_id: str, tls: ssl.SSLContext | None, will: Will | None
    ) -> None:
        """Raises `Trouble` if the broker cannot be dialled. The answer to the login is still to be read."""
        self._client = _dial(broker, client_id, tls, will)  # It would close the socket if it were collected.
        self._socket: Any = self._client.socket()
        if self._socket is None:
            raise cannot_use(broker, why_no_answer(broker, hung_up=True))
        self.descriptor: int = self._socket.fileno()
        self._unsent: deque[bytes] = deque()
        self.unsent_bytes = 0
        """What waits for `flush`, because the system had no room for it."""
        self.is_broken = False

    @property
    def decrypted_bytes(self) -> int:
        """What TLS holds ready for `read`. Only a stream with TLS may be asked."""
        return int(self._socket.pending())

    def read(self) -> bytes:
        """What has come, if anything."""
        try:
            data = bytes(self._socket.recv(_READ_BYTES))  # The WebSocket of paho 2.1 gives a bytearray.
        except _NOT_YET:
            return b""
        except OSError:
            data = b""
        if not data:
            self.is_broken = True
        return data

    def write(self, packet: bytes) -> None:
        self._unsent.append(packet)
        self.unsent_bytes += len(packet)
        self.flush()

    def flush(self) -> None:
        unsent = self._unsent
        try:
            # TLS and paho's WebSocket must be offered the same bytes again until they have taken some.
            while unsent and (sent_bytes := self._socket.send(unsent[0])):
                self.unsent_bytes -= sent_bytes
                if rest := unsent.popleft()[sent_bytes:]:
                    unsent.appendleft(rest)
        except _NOT_YET:
            pass
        except OSError:
            self.is_broken = True

    def close(self) -> None:
        self._socket.close()


def cannot_reach(broker: BrokerAddress, error: OSError) -> Trouble:
    text = f"cannot reach the broker at {broker}: {error}"
    return Trouble(text, nobody_listens=isinstance(error, ConnectionRefusedError))


def cannot_use(broker: BrokerAddress, cause: str) -> Trouble:
    return Trouble(f"cannot use the broker at {broker}: {cause}.")


def why_no_answer(broker: BrokerAddress, hung_up: bool) -> str:
    # With TLS 1.3 a broker turns a client's certificate down only after the handshake.
    if hung_up and broker.tls:
        return f"it closed the connection{_certificate_hint(broker)}"
    return "it does not answer as an MQTT broker"


def _dial(broker: BrokerAddress, client_id: str, tls: ssl.SSLContext | None, will: Will | None) -> Client:
    transport: Any = "websockets" if broker.websocket_path else "tcp"
    client = Client(CallbackAPIVersion.VERSION2, client_id, transport=transport)
    if broker.websocket_path:
        client.ws_set_options(broker.websocket_path)
    if broker.username is not None:
        client.username_pw_set(broker.username, broker.password)
    if tls:
        client.tls_set_context(tls)
    if will:
        client.will_set(*will[:2], retain=will[2])
    client.connect_timeout, client.on_socket_open = CONNECT_S, _send_without_delay
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except ssl.SSLCertVerificationError as error:
        hint = ". To trust your own authority, add ?ca=FILE to its URL" * (broker.authority is None)
        cause = error.verify_message.rstrip(".")
        raise cannot_use(broker, f"its certificate does not verify ({cause}){hint}") from None
    except ssl.SSLError as error:
        raise cannot_use(broker, f"TLS failed ({error.reason}){_certificate_hint(broker)}") from None
    except WebsocketConnectionError:
        cause = f"it does not answer as a WebSocket on that port and path{_certificate_hint(broker)}"
        raise cannot_use(broker, cause) from None
    except OSError as error:
        raise cannot_reach(broker, error) from None
    return client


def _certificate_hint(broker: BrokerAddress) -> str:
    if broker.client_certificate:
        return ". It may not accept the client certificate"
    return ". If it wants a client certificate, add ?cert=FILE&key=FILE to its URL" * broker.tls


def _send_without_delay(_client: Client, _data: Any, stream: Any) -> None:
    # Through the descriptor, because paho's WebSocket has no setsockopt.
    plain = socket.socket(fileno=stream.fileno())
    try:
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    finally:
        plain.detach()
