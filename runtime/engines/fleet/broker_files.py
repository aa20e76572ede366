"""Mosquitto's side of a fleet: TLS, a login for each device, an ACL and a systemd unit."""

from importlib.resources import files

from ....configs.fleet import OPERATOR
from ....edge.delivery.codec import MAX_FRAME_BYTES, Topic
from ....edge.files import write_whole
from ..brokers.mosquitto import TUNING, password_line
from .certificates import new_broker_certificate
from .folder import FleetFolder

_ACL = f"""\
# A device sends only in its own name, and reads only what is sent to it.
pattern write {Topic("+", "%u", "+")}
pattern read {Topic("+", "+", "%u")}

user {OPERATOR}
topic readwrite fusion/#
"""


def write_broker_files(folder: FleetFolder) -> None:
    """No file names a path or a user of this machine, so the folder can be copied to the broker's machine."""
    broker, secrets = folder.broker, folder.secrets
    certificate, key = new_broker_certificate(broker.host, secrets.authority_key)
    # Behind NAT, the address that devices dial is not one that the broker's machine could bind.
    bind = f" {broker.host}" if folder.operator.on_loopback else ""
    settings = [
        "# Written by `fusion deploy`, which will write it again. Start Mosquitto in this folder.",
        f"listener {broker.port}{bind}",
        "certfile broker.crt",
        "keyfile broker.key",
        "allow_anonymous false",
        "password_file passwords",
        "acl_file acl",
        f"max_packet_size {MAX_FRAME_BYTES + 1024}",
        *TUNING,
        "# Only if root starts it. Mosquitto would else become a user who cannot read these private files.",
        "# fusion-broker.service runs it without root.",
        "user root",
    ]
    contents = {
        "mosquitto.conf": "\n".join([*settings, ""]),
        "passwords": "".join(password_line(*login) for login in secrets.passwords.items()),
        "acl": _ACL,
        "authority.crt": secrets.authority,
        "broker.crt": certificate,
        "broker.key": key,
        "fusion-broker.service": files(__package__).joinpath("broker.service").read_text(encoding="utf-8"),
    }
    folder.broker_path.mkdir(mode=0o700, exist_ok=True)
    for name, text in contents.items():
        write_whole(folder.broker_path / name, text, private=True)
