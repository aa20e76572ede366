"""The decoder under arbitrary and damaged bytes, and the conductor under reports that overreach."""

import json
from collections import Counter
from contextlib import suppress

import pytest
from fusion_edge.actors.facts import Awarded, Departed
from fusion_edge.edge.broker_address import BrokerAddress
from fusion_edge.edge.codec import Undecodable, decode, encode
from fusion_edge.edge.frames import Frame
from fusion_edge.edge.presence import Presence, decode_presence, this_release
from fusion_edge.runtime.fleet.reports import overreach
from fusion_edge.runtime.fleet.wire import FleetWire
from hypothesis import given, settings
from hypothesis import strategies as st
from support.runs import play_in_memory

SEEDED = settings(max_examples=100, derandomize=True, deadline=None, database=None)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


def traffic(method):
    """The world's kinds of actor, and each frame of a round with its sender. Each actor is a host."""
    kinds, frames = {}, []

    def tap(world, engine):
        kinds.update(world.kinds)
        publish = engine.wire._publish
        engine.wire._publish = lambda sender, to, frame: (
            frames.append((sender, frame)),
            publish(sender, to, frame),
        )

    play_in_memory({"method": method}, prepare=tap)
    return kinds, frames


@pytest.fixture(scope="module")
def real():
    return traffic("fusion")


@pytest.fixture(scope="module")
def samples(real):
    """One payload for each kind of item and of message."""
    kinds = {(i.type, getattr(i, "message", i).__class__): f for _, f in real[1] for i in f.items}
    return [encode(frame) for frame in kinds.values()]


def holds_up(payload):
    """A payload is dropped for a known cause, or is a frame that means the same when it is sent on."""
    try:
        frame = decode(payload)
    except Undecodable as cause:
        return str(cause) in ("malformed", "version")
    return decode(encode(frame)) == frame


def test_real_frames_come_through_unchanged(real):
    assert all(decode(encode(frame)) == frame for _, frame in real[1])


@SEEDED
@given(st.binary() | JSON.map(lambda value: json.dumps(value).encode()))
def test_arbitrary_bytes_raise_nothing_but_undecodable(payload):
    assert holds_up(payload)
    with suppress(Undecodable):
        assert decode_presence(payload).state in ("up", "stopped", "lost")


@SEEDED
@given(st.data())
def test_a_real_frame_with_bytes_spliced_in_holds_up(samples, data):
    payload = samples[data.draw(st.integers(0, len(samples) - 1))]
    at = data.draw(st.integers(0, len(payload)))
    assert holds_up(
        payload[:at] + data.draw(st.binary(max_size=3)) + payload[at + data.draw(st.integers(0, 3)) :]
    )


@SEEDED
@given(st.data())
def test_a_real_frame_with_any_value_replaced_holds_up(samples, data):
    inner = document = json.loads(samples[data.draw(st.integers(0, len(samples) - 1))])
    key = "items"
    for _ in range(data.draw(st.integers(0, 6))):
        if isinstance(inner[key], dict | list) and inner[key]:
            inner = inner[key]
            key = data.draw(st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner))))
    inner[key] = data.draw(JSON)
    assert holds_up(json.dumps(document).encode())


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"v": 2, "anything": "else"}', "version"),
        (b'{"v": "x"}', "malformed"),
        (b'{"life": -1, "to_life": 1, "publish": 1}', "malformed"),
        (b"[" * 100_000, "malformed"),
        (b'{"life": ' + b"9" * 100_000 + b"}", "malformed"),
    ],
    ids=["later version", "no version", "negative", "deep", "long number"],
)
def test_the_cause_of_a_drop_is_told(payload, cause):
    with pytest.raises(Undecodable, match=cause):
        decode(payload)


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "pur-online", "no-pg", "random", "no-st"])
def test_honest_reports_never_overreach(method):
    kinds, frames = traffic(method)
    reports = [(host, item) for host, frame in frames for item in frame.items if item.type == "report"]
    assert {overreach(report, [host], kinds) for host, report in reports} == {None}


@pytest.mark.parametrize(
    "lie",
    [
        lambda report: {"facts": [("vehicle-1", 0.0, Departed())]},
        lambda report: {
            "facts": [("es-1", 0.0, Awarded(vehicle="vehicle-1", stops=(), trip_cost=0, reward=9))]
        },
        lambda report: {"sent": [report.sent[0]._replace(sender="es-2")]},
        lambda report: {"sent": [report.sent[0]._replace(to="nobody")]},
        lambda report: {"overhead": {"publishes": 10**6}},
        lambda report: {"overhead": {"acks": 2**63}},
        lambda report: {"handled": {1: -1}},
    ],
)
def test_a_device_that_overreaches_is_not_heard_again_in_that_life(real, lie):
    kinds, frames = real
    honest = next(
        i for host, f in frames for i in f.items if host == "es-1" and i.type == "report" and i.sent
    )
    notes, drops, up = [], Counter(), {"pi": Presence(release=this_release(), state="up")}
    unopened = BrokerAddress("127.0.0.1", 1)
    wire = FleetWire(unopened, "r", drops, {"pi": ["es-1"]}, kinds, up, lambda *event: notes.append(event))
    sent = [(2, honest), (2, honest.model_copy(update=lie(honest))), (2, honest), (3, honest)]
    wire.link.receive = lambda _: [
        ("fusion/r/pi/conductor", encode(Frame(life=life, to_life=1, publish=number, items=(report,))))
        for number, (life, report) in enumerate(sent)
    ]
    assert [frame.publish for _, frame in wire.receive(0)] == [0, 3]
    assert drops == {"dropped_forged": 2}
    assert [(subject, what.partition(":")[0]) for subject, what in notes] == [("pi", "is out of the round")]


def test_a_repeated_setup_carries_the_model_again_only_if_the_device_says_it_has_none(real):
    kinds, frames = real
    setup = next(f for _, f in frames if f.items and f.items[0].type == "setup" and f.items[0].model)
    up, sent = Presence(release=this_release(), state="up"), []
    wire = FleetWire(
        BrokerAddress("127.0.0.1", 1), "r", Counter(), {"pi": ["es-1"]}, kinds, {"pi": up}, print
    )
    wire.link.publish = lambda _, payload: sent.append(decode(payload).items[0].model)
    wire.link.receive = lambda _: [("fusion/fleet/pi/conductor", up.model_dump_json().encode())]
    wire.send("pi", setup)
    wire.send("pi", setup)
    wire.receive(0)
    wire.send("pi", setup)
    assert sent == [setup.items[0].model, None, setup.items[0].model]
