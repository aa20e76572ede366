"""Reading a model file and its description, without loading ONNX Runtime."""

import hashlib
import json
from importlib.resources import files
from pathlib import Path

from pydantic import ValidationError

from ..configs.errors import InputError
from ..configs.files import open_input
from .info import ModelInfo

INFO_KEY = "fusion_edge.info"
CHECKSUM_KEY = "fusion_edge.sha256"
_MAX_BYTES = 16_000_000
# Field numbers in onnx.proto: of ModelProto, and of each of its metadata entries.
_GRAPH, _METADATA = 7, 14
_KEY, _VALUE = 1, 2


def shipped_model() -> bytes:
    """The hourly Pro-LNN that has seen only generated demand."""
    return files(__package__).joinpath("pro_lnn.onnx").read_bytes()


def read_model(path: Path | str) -> bytes:
    """Return the bytes of a file that `fusion train` wrote, or say why it is not one."""
    with open_input(Path(path), _MAX_BYTES) as file:
        model = file.read()
    model_info(model, str(path))
    return model


def model_info(model: bytes, name: str = "the model") -> ModelInfo:
    """Read the description that a model carries, and check that its weights are intact."""
    from google.protobuf.message import DecodeError

    try:
        fields = _fields(model)
        entries = [dict(_fields(data)) for number, data in fields if number == _METADATA]
        graph = dict(fields)[_GRAPH]
    except (DecodeError, KeyError) as error:
        raise InputError(f"{name} is not an ONNX file, or is cut short") from error
    metadata = {entry.get(_KEY, b"").decode(errors="replace"): entry.get(_VALUE, b"") for entry in entries}
    if INFO_KEY not in metadata:
        raise InputError(f"{name} is an ONNX file, but not a forecaster written by `fusion train`")
    info = _parse_info(metadata[INFO_KEY], name)
    if metadata.get(CHECKSUM_KEY) != checksum(graph, metadata[INFO_KEY]).encode():
        raise InputError(f"{name} is damaged: it no longer matches its checksum")
    return info


def checksum(graph: bytes, description: bytes) -> str:
    return hashlib.sha256(graph + description).hexdigest()


def _parse_info(description: bytes, name: str) -> ModelInfo:
    try:
        return ModelInfo.model_validate_json(description)
    except ValidationError as error:
        fault = next((fault for fault in error.errors() if fault["loc"] == ("format",)), None)
        if fault:
            raise InputError(
                f"{name} has model format {json.dumps(fault['input'])}, and this release reads format 1. "
                "Upgrade fusion-edge, or train the model again"
            ) from error
        raise InputError(f"{name} is damaged: its description cannot be read") from error


def _fields(message: bytes) -> list[tuple[int, bytes]]:
    """A protobuf message's strings and nested messages by field number. The onnx package is optional."""
    from google.protobuf.empty_pb2 import Empty
    from google.protobuf.unknown_fields import UnknownFieldSet

    fields = UnknownFieldSet(Empty.FromString(message))
    return [(field.field_number, field.data) for field in fields if isinstance(field.data, bytes)]
