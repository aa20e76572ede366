"""Settings as people write them: a TOML file, `--set` overrides, and one clear message for what is wrong."""

import copy
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidatorFunctionWrapHandler, field_validator

from .errors import InputError
from .files import marked_encoding, open_input
from .limits import MAX_SETTINGS_BYTES
from .phrases import quoted
from .validation_errors import describe

Model = TypeVar("Model", bound=BaseModel)

_MAX_PROBLEMS = 8


class Section(BaseModel):
    """A table of settings: immutable, with no unknown keys and only finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="wrap")
    @classmethod
    def _refuse_bool_as_number(cls, given: Any, convert: ValidatorFunctionWrapHandler) -> Any:
        converted = convert(given)
        if _bool_became_number(given, converted):
            raise ValueError("should be a number, not true or false")
        return converted


def _bool_became_number(given: object, converted: object) -> bool:
    if isinstance(given, list | tuple) and isinstance(converted, list | tuple):
        return any(map(_bool_became_number, given, converted))
    if isinstance(given, dict) and isinstance(converted, dict):
        return any(map(_bool_became_number, given.values(), converted.values()))
    return isinstance(given, bool) and type(converted) in (int, float)


def read_toml(path: str | Path) -> dict[str, Any]:
    """Parse a TOML file, with or without a byte-order mark, in UTF-8 or UTF-16, with any line end."""
    with open_input(Path(path), MAX_SETTINGS_BYTES) as file:
        raw = file.read()
    encoding = marked_encoding(raw) or "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(raw[: error.start + 1].splitlines())
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    # DOS editors end a file with Ctrl-Z.
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise InputError(_explain_syntax(path, text, str(error))) from None


def _explain_syntax(path: str | Path, text: str, error: str) -> str:
    lines = text.split("\n")
    place = re.search(r"\(at line (\d+)", error)
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    cause = error.split(" (at ")[0]
    hints = (
        (r"[\u2018\u2019\u201c\u201d\u201e]", 'Use straight quotes (").'),
        (r"[\u00a0\u202f\u200b]", "The line holds an invisible or non-breaking space."),
        (r'"[^"]*\\', "Put a Windows path in single quotes."),
        (r"=\s*-?\d+[, ]\d", "Write numbers as 1.5 or 1_500."),
        (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
        (r"=\s*(?!true|false)[A-Za-z/~]", "Text needs quotes."),
        (r"^[\w.]+\s*:", "Write key = value."),
    )
    hint = next((f" {hint}" for pattern, hint in hints if re.search(pattern, lines[number - 1])), "")
    if "overwrite" in cause:
        cause, hint = "This key is set twice", ""
    return f"{path}, line {number}: {quoted(line)} is not valid TOML. {cause}.{hint}"


def apply_overrides(data: Mapping[str, Any], settings: Sequence[str]) -> dict[str, Any]:
    """A copy of `data` with each `a.b=VALUE` applied. VALUE is TOML, or else plain text."""
    result = copy.deepcopy(dict(data))
    for setting in settings:
        key, equals, text = setting.partition("=")
        parts = [part.strip() for part in key.split(".")]
        if not equals or not all(parts):
            raise InputError(f"--set {quoted(setting)}: write KEY=VALUE, as in data.date_order=dmy.")
        table = result
        for part in parts[:-1]:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {quoted(setting)}: {quoted(part)} is not a section. Set it whole.")
        table[parts[-1]] = parse_value(text.strip())
    return result


def by_dotted_key(table: Mapping[str, Any]) -> dict[str, Any]:
    """`{"es": {"count": 8}}` becomes `{"es.count": 8}`."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": own for inner, own in by_dotted_key(value).items()}
        else:
            flat[key] = value
    return flat


def parse_value(text: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 else text


def validate(model_cls: type[Model], data: Mapping[str, Any], source: str) -> Model:
    """Build the model, or raise one InputError that names the source, each key, its value and the cause."""
    try:
        return model_cls.model_validate(data)
    except ValidationError as error:
        problems = describe(model_cls, data, error)
    if len(problems) == 1:
        raise InputError(f"{source}: {problems[0]}")
    shown = problems[:_MAX_PROBLEMS]
    if len(problems) > len(shown):
        shown.append(f"... and {len(problems) - len(shown)} more.")
    raise InputError("\n  ".join([f"{source}: {len(problems)} problems", *shown]))
