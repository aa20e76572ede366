"""Two couriers joined in memory by a network that loses, repeats and reorders."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from fusion_edge.edge.delivery.courier import Courier
from fusion_edge.edge.delivery.frames import Invite, Lose, Piece

TERMS = Invite(retry_s=0.5, max_packet_bytes=2000)


def pair():
    couriers = {"a": Courier(2, TERMS, Counter()), "b": Courier(3, TERMS, Counter())}
    for courier in couriers.values():
        courier.meet({"a": 2, "b": 3})
    return couriers


def item(number, padding=0):
    return Lose(hosts=(str(number) + "x" * padding,))


def converse(rng, arrivals):
    """Both post for ten seconds. `arrivals(sender, now)` gives the times at which a frame arrives."""
    couriers = pair()
    peer, posted, got, flying = {"a": "b", "b": "a"}, {"a": [], "b": []}, {"a": [], "b": []}, []
    for tick in range(20_000):
        now = tick / 10
        for name, courier in couriers.items():
            for _ in range(rng.randrange(4) if tick < 100 else 0):
                posted[name].append(item(len(posted[name]), rng.choice([0, 0, 1000, 3000])))
                courier.channel(peer[name]).post(posted[name][-1])
            for _, frame in courier.collect(now):
                flying += [(at, name, frame) for at in arrivals(name, now)]
        if tick > 100 and not flying and all(c.deadline == float("inf") for c in couriers.values()):
            assert got == posted
            return couriers
        for _, sender, frame in sorted((f for f in flying if f[0] <= now), key=lambda f: f[0]):
            got[sender] += couriers[peer[sender]].accept(sender, frame, now)
        flying = [f for f in flying if f[0] > now]
    raise AssertionError("the channels never fell silent")


@pytest.mark.parametrize("seed", range(30))
def test_items_arrive_once_and_in_order_and_then_the_channel_falls_silent(seed):
    rng = Random(seed)
    couriers = converse(
        rng, lambda _, now: [now + rng.expovariate(2) for _ in range(rng.choice([0, 1, 1, 2]))]
    )
    assert all(courier.overhead["retries"] for courier in couriers.values())


@pytest.mark.parametrize("seed", range(10))
def test_a_link_that_keeps_order_and_loses_nothing_carries_no_frame_twice_however_it_stalls(seed):
    rng, free_at = Random(seed), {"a": 0.0, "b": 0.0}

    def arrivals(sender, now):
        free_at[sender] = max(free_at[sender], now) + (rng.uniform(5, 60) if rng.random() < 0.02 else 0.01)
        return [free_at[sender]]

    overhead = sum((courier.overhead for courier in converse(rng, arrivals).values()), Counter())
    assert overhead["retries"] == 0 < overhead["probes"]


def test_items_posted_together_share_a_publish_and_an_answer_carries_the_acknowledgement():
    a, b = pair().values()
    for number in range(40):
        a.channel("b").post(item(number))
    [(_, frame)] = a.collect(0)
    assert len(b.accept("a", frame, 0)) == 40
    b.channel("a").post(item(0))
    [(_, answer)] = b.collect(0.001)
    a.accept("b", answer, 0.002)
    assert [frame.seq for _, frame in a.collect(10)] == [0]
    assert a.overhead == {"acks": 1}


def test_a_lost_frame_is_sent_again_once_a_probe_has_shown_it_lost():
    a, b = pair().values()
    a.channel("b").post(item(1))
    a.collect(0)
    [(_, probe)] = a.collect(1)
    assert (probe.signal, probe.items, b.accept("a", probe, 1)) == ("probe", (), [])
    [(_, answer)] = b.collect(1.01)
    a.accept("b", answer, 1.01)
    [(_, retry)] = a.collect(1.01)
    assert b.accept("a", retry, 1.02) == [item(1)]


def test_a_dead_peer_that_has_filled_the_window_holds_up_no_other_for_long():
    a = pair()["a"]
    a.meet({"dead": 4})
    for number in range(100):
        a.channel("dead").post(item(number, 1000))
    a.collect(0)
    a.channel("b").post(item(0))
    assert a.collect(0) == []
    assert "b" in [host for host, _ in a.collect(a.deadline)]


def test_a_frame_from_an_earlier_life_is_counted_and_dropped():
    a, b = pair().values()
    a.channel("b").post(item(1))
    [(_, frame)] = a.collect(0)
    b.meet({"a": 4})
    assert b.accept("a", frame, 0) == []
    assert b.overhead == {"dropped_stale": 1}


def test_repeats_and_frames_far_ahead_are_dropped_and_never_kept():
    a, b = pair().values()
    a.channel("b").post(item(1))
    [(_, frame)] = a.collect(0)
    far_ahead = replace(frame, seq=34)
    assert [b.accept("a", sent, 0) for sent in (frame, frame, frame, far_ahead)] == [[item(1)], [], [], []]
    assert (b.overhead, b.channel("a")._early) == ({"dropped_repeat": 3}, {})


def test_pieces_that_join_to_no_item_are_counted_once_and_the_stream_goes_on():
    a, b = pair().values()
    for sent in (Piece(index=0, count=1, text="{"), item(1)):
        a.channel("b").post(sent)
    [(_, frame)] = a.collect(0)
    assert (b.accept("a", frame, 0), b.overhead) == ([item(1)], {"dropped_malformed": 1})


def test_only_new_items_and_new_acknowledgements_count_as_advances():
    a, b = pair().values()
    a.channel("b").post(item(1))
    assert (a.has_queue_for("b"), b.has_queue_for("a")) == (True, False)
    [(_, frame)] = a.collect(0)
    assert not a.has_queue_for("b")
    for _ in range(2):
        b.accept("a", frame, 0)
    [(_, ack)] = b.collect(0.1)
    for _ in range(2):
        a.accept("b", ack, 0.1)
    assert (a.advances, b.advances) == (1, 1)


def test_a_busy_signal_acknowledges_nothing_and_puts_the_probe_off():
    a, b = pair().values()
    a.channel("b").post(item(1))
    a.collect(0)
    a.accept("b", b.signal("a", "busy")[1], 0.25)
    assert a.deadline == 0.25 + TERMS.retry_s


def test_a_retry_that_is_no_repeat_shows_the_receiver_that_the_link_loses():
    a, b = pair().values()
    a.channel("b").post(item(1))
    [(_, frame)] = a.collect(0)
    b.accept("a", frame, 0)
    b.accept("a", replace(frame, again=True), 0)
    assert not b.uplink.losing
    b.accept("a", replace(frame, again=True, seq=2), 0)
    assert b.uplink.losing


def test_a_new_life_starts_a_new_stream_and_a_second_birth_of_one_life_is_dropped():
    b = pair()["b"]
    for life, born, due in [(2, 5, [item(1)]), (2, 6, []), (1, 7, [item(1)]), (4, 8, [item(1)])]:
        a = Courier(life, TERMS, Counter(), born)
        a.meet({"b": 3})
        b.meet({"a": life})
        a.channel("b").post(item(1))
        assert b.accept("a", a.collect(0)[0][1], 0) == due
    assert b.overhead == {"dropped_stale": 1}


def test_channels_take_turns_until_the_window_is_full():
    """The first window is 16,000 bytes, and so is what ten of these frames take."""
    a = pair()["a"]
    a.meet({"c": 4})
    for host in "bc":
        for number in range(20):
            a.channel(host).post(item(number), 1419)
    assert "".join(host for host, _ in a.collect(0)) == "bc" * 5


def test_pieces_from_two_hosts_are_joined_apart_and_only_the_conductors_may_be_any_size(monkeypatch):
    monkeypatch.setattr("fusion_edge.edge.delivery.courier.MAX_FRAME_BYTES", 5000)
    receiver, frames, lives = Courier(9, TERMS, Counter()), [], {"a": 2, "b": 3, "conductor": 1}
    receiver.meet(lives)
    for name, life in lives.items():
        sender = Courier(life, TERMS, Counter())
        sender.meet({"z": 9})
        for number, padding in ((life, 3000), (10 + life, 6000)):
            sender.channel("z").post(item(number, padding))
        frames += [(name, frame) for _, frame in sender.collect(0)]
    frames.sort(key=lambda pair: pair[1].seq)
    got = [each for name, frame in frames for each in receiver.accept(name, frame, 0)]
    assert got == [item(2, 3000), item(3, 3000), item(1, 3000), item(11, 6000)]
    assert receiver.overhead["dropped_oversized"] == 2


def test_probes_and_stale_frames_add_up():
    sender, stranger = Courier(2, TERMS, Counter()), Courier(4, TERMS, Counter())
    sender.meet({"b": 3})
    sender.channel("b").post(item(1))
    frames = [frame for now in (0, 100, 200) for _, frame in sender.collect(now)]
    assert [stranger.accept("a", frame, 0) for frame in frames] == [[]] * 3
    assert (sender.overhead["probes"], stranger.overhead["dropped_stale"]) == (2, 3)
