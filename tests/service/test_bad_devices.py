"""Whatever a device with a valid login sends or holds back, rounds go on and others' clients get slots."""

import json
from contextlib import suppress
from random import Random

import pytest
from fusion_edge.actors.actor import Send, SetTimer
from fusion_edge.actors.facts import Saved
from fusion_edge.actors.messages.scheduling import Directory
from fusion_edge.edge.delivery.codec import Undecodable, decode, encode
from fusion_edge.edge.delivery.frames import CONDUCTOR, Failure
from fusion_edge.runtime.store.summary import summarise
from fusion_edge.runtime.watch.overview_reader import OverviewReader
from fusion_edge.runtime.watch.round_view import read_round
from support.live import EPOCH_S, ROUND_S, Live
from support.soaks import seeds

ROUNDS = 8
ODD = [None, True, 0, -1, 1, 7, 10**6, 2**53, 1e300, -1e300, 1e-300, "", "es-2", "uav-2-1", "nobody", [], {}]


def tamper(live, device, change):
    """`change` gets each of the device's frames as JSON, and returns what to publish in its place."""
    publish = live.network._publish

    def tampered(sender, to, frame):
        if sender == device and (frame := change(to, json.loads(encode(frame)))):
            with suppress(Undecodable):
                publish(sender, to, decode(json.dumps(frame).encode()))
        elif sender != device:
            publish(sender, to, frame)

    live.network._publish = tampered


def in_reports(change):
    def tampered(to, frame):
        for item in frame["items"]:
            if item["type"] == "report" and item["clock_offset_s"] is not None:
                change(item)
        return frame

    return lambda live: tamper(live, "pi-1", tampered)


def in_actor(device, name, **methods):
    def install(live):
        host = live.network.hosts[device]
        set_up = host._set_up

        def with_lies(setup):
            set_up(setup)
            vars(host.actors[name]).update(methods)

        host._set_up = with_lies

    return install


def blocked(live):
    failure = json.loads(encode(Failure(text="x" * 10**5, bad_input=True)))
    tamper(live, "pi-1", lambda to, frame: frame | {"signal": "blocked", "items": [failure]})


def always_busy(live):
    tamper(
        live,
        "pi-1",
        lambda to, frame: frame | {"signal": "busy", "items": [], "seq": 0} if to == CONDUCTOR else None,
    )


def fail(*_):
    raise RuntimeError("on purpose")


EMPTY = Directory(price=0, providers={})
LIES = {
    "silent": lambda live: tamper(live, "pi-1", lambda to, frame: None),
    "silent to its peers": lambda live: tamper(live, "pi-1", lambda to, frame: to == CONDUCTOR and frame),
    "always busy": always_busy,
    "blocked": blocked,
    "claims items that it never sent": in_reports(
        lambda report: report["posted"].update({"2": 5, "4": 5, "5": 5})
    ),
    "admits to nothing": in_reports(lambda report: report.update(handled={})),
    "fails": in_actor("pi-1", "es-1", on_step=fail, on_message=fail),
    "never answers": in_actor("pi-1", "es-1", on_message=lambda *_: ()),
    "never plans": in_actor("van", "vehicle-1", on_message=lambda *_: ()),
    "never rests": in_actor(
        "pi-1",
        "es-1",
        on_step=lambda *_: [SetTimer("t", 0.05)],
        on_timer=lambda _: [SetTimer("t", 0.05), Send("group-2", EMPTY)],
    ),
    "fills the store": in_actor("pi-1", "es-1", on_step=lambda *_: [Saved(state="x" * 90_000)] * 300),
}


def play_on(live):
    live.come(*(f"c{number}" for number in range(5)), cell="es-2")
    while live.now_s() < EPOCH_S + ROUNDS * ROUND_S:
        live.play()
    OverviewReader().read(live.store, True).model_dump_json()
    summarise(live.store, None)
    for number in live.store.rounds():
        read_round(live.store.db, number)


@pytest.mark.parametrize("lie", LIES)
def test_a_bad_device_is_put_out_and_the_others_serve_and_trade(lie):
    live = Live({"serve.keep_rounds": 100})
    if lie != "always busy":
        LIES[lie](live)
    else:
        live.later(5, LIES[lie], live)
    play_on(live)
    liar = "van" if lie == "never plans" else "pi-1"
    assert {note.split()[0] for note in live.notes} == {liar}
    assert max(map(len, live.notes)) < 400
    assert len(live.store.rounds()) >= ROUNDS - 1
    assert list(live.leased().values()).count("es-2") == 2
    assert live.rows("SELECT count(*) FROM contracts WHERE es = 'es-2' AND delivered > 0")[0][0] >= ROUNDS - 3
    [(held_s,)] = live.rows("SELECT total(end_s - start_s) FROM steps")
    assert held_s < 0.3 * ROUNDS * ROUND_S


@pytest.mark.parametrize("seed", seeds(40, quick=10))
def test_no_value_that_a_device_changes_ends_the_service_or_its_viewers(seed):
    rng = Random(seed)
    live = Live({"method": rng.choice(["fusion", "fusion-plus"])})

    def places(value):
        for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
            yield value, key
            yield from places(value[key])

    def change(to, frame):
        for item in frame["items"]:
            # Counts of items only make a step stall, which has tests of its own.
            inner = [place for key in item.keys() - {"posted", "handled"} for place in places(item[key])]
            if inner and rng.random() < 0.2:
                owner, key = rng.choice(sorted(inner, key=str))
                old, owner[key] = owner[key], rng.choice(ODD)
                try:
                    decode(json.dumps(frame).encode())
                except Undecodable:
                    owner[key] = old
        return frame

    tamper(live, rng.choice(["pi-1", "van"]), change)
    play_on(live)
    assert len(live.store.rounds()) >= ROUNDS - 1
    assert (
        live.rows("SELECT count(DISTINCT round) FROM assignments WHERE provider = 'es-2'")[0][0] >= ROUNDS - 2
    )
