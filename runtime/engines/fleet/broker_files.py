"""Mosquitto's side of a fleet: TLS, a login for each device, an ACL and a systemd unit."""

from importlib.resources import files

from ....configs.fleet import OPERATOR, Fleet
from ....configs.limits import MAX_TASK_BYTES
from ....edge.delivery.codec import Topic
from ....edge.delivery.frames import CONDUCTOR
from ....edge.files import write_whole
from ....edge.work.live_messages import CONTRACTS_TOPIC
from ....edge.work.packets import LIVE, MAX_HEADER_BYTES, ROOT, WorkTopic
from ..brokers.mosquitto import TUNING, password_line
from .certificates import new_broker_certificate
from .folder import FleetFolder


def _acl(fleet: Fleet) -> str:
    """By user, since a pattern would hold for every login, and clients must stay off the devices' topics."""
    rights: dict[str, list[tuple[str, object]]] = {
        OPERATOR: [("readwrite", "fusion/#"), ("readwrite", f"{ROOT}/#")]
    }
    for name in fleet.devices:
        rights[name] = [("write", Topic("+", name, "+")), ("read", Topic("+", "+", name))]
        for kind in ("task", "result"):
            rights[name] += [
                ("write", WorkTopic("+", kind, name, "+")),
                ("read", WorkTopic("+", kind, "+", name)),
            ]
    for name in fleet.clients:
        rights[name] = [
            ("write", WorkTopic(LIVE, "hello", name, CONDUCTOR)),
            ("read", WorkTopic(LIVE, "slot", CONDUCTOR, name)),
            ("write", WorkTopic(LIVE, "task", name, "+")),
            ("read", WorkTopic(LIVE, "result", "+", name)),
        ]
    for name in fleet.dispatchers:
        rights[name] = [("read", CONTRACTS_TOPIC), ("write", WorkTopic(LIVE, "station", name, CONDUCTOR))]
    lines = ["# Each login sends only in its own name, and reads only what is sent to it."]
    for name, own in rights.items():
        lines += ["", f"user {name}", *(f"topic {access} {topic}" for access, topic in own)]
    return "\n".join([*lines, ""])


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
        f"max_packet_size {MAX_TASK_BYTES + 2 * MAX_HEADER_BYTES}",
        "# What waits for one slow client. Past it, publishes to that client are lost.",
        "max_queued_bytes 200000000",
        *TUNING,
        "# Only if root starts it. Mosquitto would else become a user who cannot read these private files.",
        "# fusion-broker.service runs it without root.",
        "user root",
    ]
    contents = {
        "mosquitto.conf": "\n".join([*settings, ""]),
        "passwords": "".join(password_line(*login) for login in secrets.passwords.items()),
        "acl": _acl(folder.fleet),
        "authority.crt": secrets.authority,
        "broker.crt": certificate,
        "broker.key": key,
        "fusion-broker.service": files(__package__).joinpath("broker.service").read_text(encoding="utf-8"),
    }
    folder.broker_path.mkdir(mode=0o700, exist_ok=True)
    for name, text in contents.items():
        write_whole(folder.broker_path / name, text, private=True)
