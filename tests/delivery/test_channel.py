"""Two couriers joined in memory by a network that loses, repeats and reorders."""

from collections import Counter
from random import Random

import pytest
from fusion_edge.edge.courier import Courier
from fusion_edge.edge.frames import Lose


def pair():
    couriers = {"a": Courier(2, 0.5, Counter()), "b": Courier(3, 0.5, Counter())}
    for courier in couriers.values():
        courier.meet({"a": 2, "b": 3})
    return couriers


def item(number):
    return Lose(hosts=(str(number),))


@pytest.mark.parametrize("seed", range(30))
def test_items_arrive_once_and_in_order_and_then_the_channel_falls_silent(seed):
    rng, couriers = Random(seed), pair()
    peer, posted, got, flying = {"a": "b", "b": "a"}, {"a": [], "b": []}, {"a": [], "b": []}, []
    for tick in range(3000):
        now = tick / 10
        for name, courier in couriers.items():
            for _ in range(rng.randrange(4) if tick < 100 else 0):
                posted[name].append(item(len(posted[name])))
                courier.channel(peer[name]).post(posted[name][-1], rng.choice([10, 300_000]))
            for _, frame in courier.collect(now):
                flying += [(now + rng.expovariate(2), name, frame) for _ in range(rng.choice([0, 1, 1, 2]))]
        for _, sender, frame in sorted((f for f in flying if f[0] <= now), key=lambda f: f[0]):
            got[sender] += couriers[peer[sender]].accept(sender, frame, now)
        flying = [f for f in flying if f[0] > now]
    assert got == posted
    assert [courier.deadline for courier in couriers.values()] == [float("inf")] * 2


def test_items_posted_together_share_a_publish_and_an_answer_carries_the_acknowledgement():
    a, b = pair().values()
    for number in range(50):
        a.channel("b").post(item(number), 100)
    [(_, frame)] = a.collect(0)
    assert len(b.accept("a", frame, 0)) == 50
    b.channel("a").post(item(0), 100)
    [(_, answer)] = b.collect(0.001)
    a.accept("b", answer, 0.002)
    assert [frame.seq for _, frame in a.collect(10)] == [0]
    assert a.overhead == {"acks": 1}


def test_a_frame_from_an_earlier_life_is_counted_and_dropped():
    a, b = pair().values()
    a.channel("b").post(item(1), 1)
    [(_, frame)] = a.collect(0)
    b.meet({"a": 4})
    assert b.accept("a", frame, 0) == []
    assert b.overhead == {"dropped_stale": 1}
