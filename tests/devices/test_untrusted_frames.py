"""The decoder under arbitrary and damaged bytes, and the conductor under reports that overreach."""

import json
from contextlib import suppress
from functools import partial

import pytest
from fusion_edge.actors.facts import Awarded, Departed
from fusion_edge.edge.delivery.codec import Undecodable, decode, encode
from fusion_edge.edge.delivery.journal import Journal
from fusion_edge.edge.mqtt.presence import decode_presence
from fusion_edge.runtime.engines.fleet.reports import fault_in_report
from hypothesis import given, settings
from hypothesis import strategies as st
from support.runs import play_in_memory, rows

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
    assert {fault_in_report(report, [host], kinds) for host, report in reports} == {None}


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
def test_a_device_that_overreaches_is_out_of_the_round_and_its_report_is_not_recorded(lie):
    def prepare(world, engine):
        engine.devices, engine.vet = ["es-1"], partial(fault_in_report, kinds=world.kinds)
        journal = Journal.report

        def report(own, *given):
            honest = journal(own, *given)
            lies = honest.sent and honest.sent[0].sender == "es-1" and not told
            told.extend([honest] * bool(lies))
            return honest.model_copy(update=lie(honest)) if lies else honest

        patches.setattr(Journal, "report", report)

    told = []
    with pytest.MonkeyPatch.context() as patches:
        summary, store = play_in_memory({"rounds": 2}, prepare=prepare)
    assert [event.split(": ")[:2] for event in summary["events"]] == [
        ["round 1", "es-1 is out of the round"],
        ["round 2", "es-1 rejoined"],
    ]
    assert rows(store.db, "SELECT * FROM messages WHERE round = 1 AND sender = 'es-1'") == []
    assert summary["violations"] == []
