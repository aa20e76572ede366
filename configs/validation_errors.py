"""Pydantic's errors as sentences, with a suggestion for a misspelt key or choice."""

import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .phrases import quoted

Key = tuple[str, ...]

_PLAIN_CAUSES = {
    "model_type": "should be a section with keys of its own",
    "dict_type": "should be a table of keys and values",
    "tuple_type": "should be a list, as in [1, 2]",
    "list_type": "should be a list, as in [1, 2]",
    "path_type": "should be a file name in quotes",
    "string_type": "should be text in quotes",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "int_from_float": "should be a whole number",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
}


def describe(model_cls: type[BaseModel], data: Mapping[str, Any], error: ValidationError) -> list[str]:
    """One sentence for each key that is wrong."""
    known = list(dict.fromkeys(_keys(model_cls)))
    by_place: dict[tuple[str | int, ...], list[ErrorDetails]] = {}
    for detail in error.errors(include_url=False):
        by_place.setdefault(_place(data, detail), []).append(detail)
    sentences = []
    for place, details in by_place.items():
        # A value that fits no member of a union fails once for each. The deepest failure says most.
        if any(other[: len(place)] == place != other for other in by_place if place):
            continue
        name, first = _dotted(place), details[0]
        if first["type"] == "extra_forbidden":
            key = tuple(part for part in place if isinstance(part, str))
            sentences.append(f"{name} is not a known key. {_suggest_key(key, known)}".strip())
        elif first["type"] == "missing":
            sentences.append(f"{name} is missing.")
        else:
            cause = ", or ".join(dict.fromkeys(map(_cause, details))).rstrip(".")
            value = first["input"]
            subject = name if isinstance(value, Mapping | BaseModel) else f"{name} = {quoted(value)}"
            sentences.append(f"{subject + ': ' if name else ''}{cause}.{_suggest_choice(details)}")
    return sentences


def _keys(annotation: Any, prefix: Key = (), parents: tuple[type, ...] = ()) -> Iterator[Key]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation not in parents:
            for name, field in annotation.model_fields.items():
                key = (*prefix, field.alias or name)
                yield key
                yield from _keys(field.annotation, key, (*parents, annotation))
    else:
        for member in get_args(annotation):
            yield from _keys(member, prefix, parents)


def _place(data: Any, detail: ErrorDetails) -> tuple[str | int, ...]:
    """The error's location in the user's data, without the names that pydantic gives to union members."""
    place = []
    for depth, part in enumerate(detail["loc"], start=1):
        in_table = isinstance(data, Mapping) and part in data
        if in_table or (isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)):
            data = data[part]
            place.append(part)
        elif detail["type"] == "missing" and depth == len(detail["loc"]):
            place.append(part)
    return tuple(place)


def _dotted(place: Iterable[str | int]) -> str:
    parts = (
        f"[{part}]"
        if isinstance(part, int)
        else f".{part if re.fullmatch(r'[-0-9A-Za-z_]{1,60}', part) else quoted(part)}"
        for part in place
    )
    return "".join(parts).removeprefix(".")


def _cause(detail: ErrorDetails) -> str:
    message = re.sub(r"^(Value error, |Assertion failed, |Input )", "", detail["msg"])
    return _PLAIN_CAUSES.get(detail["type"], message.replace(" after validation", ""))


def _suggest_key(key: Key, known: list[Key]) -> str:
    word = key[-1].lower().replace("-", "_")
    siblings = [other[-1] for other in known if other[:-1] == key[:-1]]
    names = [other[-1] for other in known]
    # Names end in their unit, which is the part that people leave out or change.
    stem = word.rpartition("_")[0]
    nearby = (
        [name for name in siblings if name == word or name.startswith(f"{word}_")]
        or get_close_matches(word, siblings, n=1, cutoff=0.6)
        or [name for name in siblings if stem and name.rpartition("_")[0] == stem]
    )
    if nearby and (word in siblings or word not in names):
        matches = [(*key[:-1], name) for name in nearby]
    else:
        closest = get_close_matches(word, names, n=1, cutoff=0.8)
        matches = [other for other in known if other[-1] in closest]
    if matches:
        return f"Did you mean {' or '.join(map(_dotted, matches[:3]))}?"
    return f"The keys here are {', '.join(siblings)}." if siblings else ""


def _suggest_choice(details: list[ErrorDetails]) -> str:
    for detail in details:
        if detail["type"] in ("literal_error", "enum") and isinstance(detail["input"], str):
            choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
            for choice in get_close_matches(detail["input"].lower(), choices, n=1):
                return f" Did you mean {choice!r}?"
    return ""
