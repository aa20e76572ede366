"""Rewrites the part of protocol.md that comes from the models: python docs/generate_protocol.py"""

import ast
import dataclasses
import inspect
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin, get_type_hints

from fusion_edge.actors.messages import AnyMessage
from fusion_edge.edge.delivery.codec import Topic
from fusion_edge.edge.delivery.frames import CONDUCTOR, Frame, Item, Piece
from fusion_edge.edge.mqtt.presence import CONDUCTOR_TOPIC, Presence, claim_topic, presence_topic
from fusion_edge.edge.work.live_messages import CONTRACTS_TOPIC, Hello, Schedule, Slot, StationReport
from fusion_edge.edge.work.packets import LIVE, WorkTopic
from fusion_edge.runtime.watch.feed import WATCHERS, WATCHERS_IN_PIECES, Bulletin
from pydantic import BaseModel
from pydantic.fields import FieldInfo

PAGE = Path(__file__).with_name("protocol.md")
MARK = "<!-- From here on, python docs/generate_protocol.py writes this page. -->\n"
TOPICS = [
    (Topic("RUN", "FROM", "TO"), Frame, "no", "Letters from one host's actors to another's, or to its own."),
    (
        Topic("RUN", CONDUCTOR, "HOST"),
        Frame,
        "no",
        "Run control: the invitation, setup, steps, losses and the stop.",
    ),
    (Topic("RUN", "HOST", CONDUCTOR), Frame, "no", "Reports, which repeat each message for the record."),
    (Topic("RUN", CONDUCTOR, WATCHERS), Bulletin, "no", "For watchers, with `--broker` or `--fleet` only."),
    (Topic("RUN", CONDUCTOR, WATCHERS_IN_PIECES), Piece, "no", "A bulletin too large for one packet."),
    (presence_topic("DEVICE"), Presence, "yes", "A device's state. It belongs to no run."),
    (claim_topic("DEVICE"), Presence, "yes", "Which agent last logged in as the device. It shows a clone."),
    (CONDUCTOR_TOPIC, Presence, "yes", "The fleet's latest run, and whether its conductor is still up."),
]
WORK_TOPICS = [
    (WorkTopic(LIVE, "hello", "CLIENT", CONDUCTOR), Hello, "no", "A client is in a cell, or has left."),
    (WorkTopic(LIVE, "slot", CONDUCTOR, "CLIENT"), Slot, "no", "Where its tasks go."),
    (CONTRACTS_TOPIC, Schedule, "yes", "The latest round's contracts and itineraries."),
    (WorkTopic(LIVE, "station", "DISPATCHER", CONDUCTOR), StationReport, "no", "Where UAVs really are."),
]
PAYLOADS = f"""Tasks go on `{WorkTopic("SERVICE", "task", "FROM", "HOST")}`, and their answers on
`{WorkTopic("SERVICE", "result", "HOST", "TO")}`, as
[a line of JSON and then bytes](serving.md#a-client-in-another-language). `SERVICE` is `live`, or under
`--execute` the run. There the sender is a host, and both lines also have the `user`."""
NAMES = {
    int: "integer",
    float: "number",
    str: "text",
    bool: "boolean",
    bytes: "base64 text",
    NoneType: "null",
    datetime: "ISO 8601 time",
}
LIMITS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤", "pattern": "matching"}


class Reference:
    """Describes types, and remembers the records that they mention."""

    def __init__(self):
        self.mentioned = []

    def describe(self, hint):
        origin, parts = get_origin(hint), get_args(hint)
        if origin is Annotated:
            return self.describe(parts[0]) + "".join(map(limits, parts[1:]))
        if origin is Literal:
            return " or ".join(f'`"{part}"`' if isinstance(part, str) else f"`{part}`" for part in parts)
        if origin in (Union, UnionType):
            return " or ".join(map(self.describe, parts))
        if origin is dict:
            return f"map from {self.describe(parts[0])} to {self.grouped(parts[1])}"
        if origin is list or (origin is tuple and parts[-1] is ...):
            return f"list of {self.grouped(parts[0])}"
        if origin is tuple:
            return f"({', '.join(map(self.describe, parts))})"
        if hint in NAMES:
            return NAMES[hint]
        if hint not in self.mentioned:
            self.mentioned.append(hint)
        return f"[{hint.__name__}](#{hint.__name__.lower()})"

    def grouped(self, hint):
        text = self.describe(hint)
        return f"({text})" if " or " in text and get_origin(hint) is not tuple else text

    def section(self, record):
        is_list = issubclass(record, tuple)
        hints, notes = get_type_hints(record, include_extras=True), field_notes(record)
        rows = []
        for name, is_optional in fields_of(record).items():
            described = self.describe(hints[name])
            if is_optional and name not in ("kind", "type"):
                described += ", optional"
            rows.append((f"`{name}`", described, notes.get(name, "")))
        about = inspect.cleandoc(record.__doc__ or "").removeprefix(f"{record.__name__}({', '.join(hints)})")
        about += " It is sent as a list, in this order." * is_list
        lines = [f"### {record.__name__}", about.strip(), table(("Field", "Type", "Note"), rows)]
        return "\n\n".join(filter(None, lines))


def fields_of(record):
    """Whether each may be left out, by its name."""
    if issubclass(record, BaseModel):
        return {name: not field.is_required() for name, field in record.model_fields.items()}
    if dataclasses.is_dataclass(record):
        return {field.name: field.default is not dataclasses.MISSING for field in dataclasses.fields(record)}
    return dict.fromkeys(record._fields, False)


def limits(mark):
    if isinstance(mark, FieldInfo):
        return "".join(map(limits, mark.metadata))
    found = ((sign, getattr(mark, name, None)) for name, sign in LIMITS.items())
    return "".join(f" {sign} `{value}`" for sign, value in found if value is not None)


def field_notes(record):
    """The string under each field in the source."""
    notes = {}
    for owner in reversed(record.__mro__):
        if owner.__module__.startswith("fusion_edge"):
            for field, note in pairwise(ast.parse(inspect.getsource(owner)).body[0].body):
                if isinstance(field, ast.AnnAssign) and isinstance(note, ast.Expr):
                    notes[field.target.id] = " ".join(note.value.value.split())
    return notes


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines)


def members(union):
    return get_args(get_args(union)[0])


def generated():
    reference, written = Reference(), []

    def sections(records):
        """These records, then all that they mention and that has no section yet."""
        reference.mentioned += [record for record in records if record not in reference.mentioned]
        waiting = list(records)
        while waiting:
            if (record := waiting.pop(0)) not in written:
                written.append(record)
                known = len(reference.mentioned)
                yield reference.section(record)
                waiting += reference.mentioned[known:]

    messages = members(AnyMessage)
    topics, work_topics = (
        [(f"`{topic}`", reference.describe(load), *rest) for topic, load, *rest in own]
        for own in (TOPICS, WORK_TOPICS)
    )
    kinds = [
        (f"`{model.model_fields['kind'].default}`", reference.describe(model), model.role, stages(model))
        for model in messages
    ]
    parts = [
        "## Topics",
        table(("Topic", "Payload", "Retained", "Carries"), topics),
        "## Messages",
        table(("Kind", "Schema", "Role", "Stage"), kinds),
        *sections(messages),
        "## Frames and run control",
        *sections([Frame, *members(Item)]),
        "## Devices",
        *sections([Presence]),
        "## Real work",
        table(("Topic", "Payload", "Retained", "Carries"), work_topics),
        PAYLOADS,
        *sections([load for _, load, *_ in WORK_TOPICS]),
        "## Bulletins",
        *sections([Bulletin]),
    ]
    return "\n" + "\n\n".join(parts) + "\n"


def stages(model):
    usual, probing = (model.model_construct(probe=probe).stage for probe in (False, True))
    return usual if usual == probing else f"{usual}, or {probing} if `probe`"


def current_page():
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + generated()


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
