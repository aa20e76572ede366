"""Certificates and keys from users' files, and the TLS settings that they make."""

import re
import ssl
import tempfile
from pathlib import Path

from ...configs.errors import InputError
from ...configs.files import marked_encoding, open_input

_MAX_BYTES = 2_000_000
_BLOCK = re.compile(r"-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----", re.DOTALL)
_DER_SEQUENCE = b"\x30\x82"


def tls_context(authority: str | None, client_certificate: str | None) -> ssl.SSLContext:
    context = ssl.create_default_context(cadata=authority)
    if client_certificate:
        # Python loads a key only from a file. This one is for its owner alone, and gone at once.
        with tempfile.NamedTemporaryFile("w") as file:
            file.write(client_certificate)
            file.flush()
            context.load_cert_chain(file.name)
    return context


def read_certificates(path: Path) -> str:
    """All certificates in a PEM or DER file, as PEM."""
    found = "".join(block for label, block in _blocks(path) if label == "CERTIFICATE")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=found)
    except (ssl.SSLError, TypeError, ValueError):
        raise InputError(f"{path} holds no certificate that can be read. It should be PEM or DER.") from None
    return found


def read_key(path: Path) -> str:
    key = next((block for label, block in _blocks(path) if label.endswith("PRIVATE KEY")), None)
    if key is None:
        raise InputError(f"{path} holds no private key as PEM. Name the file that does with key=FILE.")
    if "ENCRYPTED" in key:
        raise InputError(
            f"the key in {path} has a passphrase, and hosts cannot ask for it. "
            "Make a copy without: openssl pkey -in KEY -out COPY"
        )
    return key


def _blocks(path: Path) -> list[tuple[str, str]]:
    """The label and the clean text of each PEM block, whatever an editor or an export put around it."""
    with open_input(path, _MAX_BYTES) as file:
        content = file.read()
    if content.startswith(_DER_SEQUENCE):
        return [("CERTIFICATE", ssl.DER_cert_to_PEM_cert(content))]
    text = content.decode(marked_encoding(content) or "latin-1", errors="replace")
    return [
        (label, "\n".join([f"-----BEGIN {label}-----", *body.split(), f"-----END {label}-----", ""]))
        for label, body in _BLOCK.findall(text)
    ]
