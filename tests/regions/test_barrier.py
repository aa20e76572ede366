"""The root's barrier, against a network whose every item in flight the test can see."""

from collections import Counter, deque
from random import Random

import pytest
from fusion_edge.runtime.regions.barrier import Barrier
from fusion_edge.runtime.regions.line import Line
from fusion_edge.runtime.regions.protocol import Lost, Note, Standing
from support.soaks import seeds


class Region:
    """It is busy for a while after each item, and may then post some to others."""

    def __init__(self, number):
        self.number, self.work, self.messages, self.told = number, 1, 0, None
        self.across, self.lost = Counter(), []
        self.orders, self.news = deque(), deque()

    def standing(self):
        across = {channel: count for channel, count in self.across.items() if not {*channel} & {*self.lost}}
        return Standing(1, len(self.lost), across, self.messages)


@pytest.mark.parametrize("seed", seeds(300, quick=60))
def test_it_opens_exactly_when_nothing_is_under_way_anywhere(seed):
    rng = Random(seed)
    regions = {number: Region(number) for number in range(1, rng.randint(2, 5) + 1)}
    barrier, in_flight, items_left = Barrier({number: number for number in regions}), [], rng.randint(0, 25)
    everyone = list(regions)
    for _ in range(20_000):
        own, action = (
            rng.choice(list(regions.values())),
            rng.choice(("work", "receive", "tell", "hear", "obey")),
        )
        if len(regions) > 1 and rng.random() < 0.004:
            del regions[own.number]
            barrier.on_loss(own.number)
            for other in regions.values():
                other.orders.append(own.number)
        elif action == "work" and own.work:
            own.work -= 1
            others = [number for number in everyone if number not in (own.number, *own.lost)]
            for to in rng.choices(others, k=min(items_left, rng.randint(0, 3))) if others else ():
                in_flight.append((own.number, to))
                own.across[own.number, to] += 1
                own.messages, items_left = own.messages + 1, items_left - 1
        elif action == "receive" and (mine := [item for item in in_flight if item[1] == own.number]):
            in_flight.remove(item := rng.choice(mine))
            if item[0] not in own.lost:
                own.across[item] -= 1
                own.work += 1
        elif action == "obey" and own.orders:
            own.lost.append(own.orders.popleft())
            own.work += 1
        elif action == "tell" and not own.work and own.standing() != own.told:
            own.news.append(own.standing())
            own.told = own.standing()
        elif action == "hear" and own.news and barrier.on_standing(own.number, own.news.popleft()):
            assert not [item for item in in_flight if {*item} <= regions.keys()]
            assert not any(each.work or each.orders for each in regions.values())
            return
    pytest.fail("the barrier never opened")


def test_a_step_is_eventful_only_if_somebody_sent_or_was_lost():
    barrier = Barrier({1: 11, 2: 12})

    def passed(number, *messages, losses=0):
        news = [
            barrier.on_standing(n, Standing(number, losses, {}, own)) for n, own in enumerate(messages, 1)
        ]
        return news[-1].eventful

    assert [passed(1, 5, 0), passed(2, 5, 0), passed(3, 5, 1), passed(4, 5, 1)] == [True, False, True, False]
    barrier.on_loss(2)
    assert [passed(5, 5, losses=1), passed(6, 5, losses=1)] == [True, False]


def test_it_names_the_regions_between_which_items_are_stuck():
    barrier = Barrier({1: 11, 2: 12, 3: 13})
    barrier.on_standing(1, Standing(1, 0, {}, 0))
    barrier.on_standing(3, Standing(1, 0, {(13, 12): 2}, 2))
    assert barrier.stuck_between is None
    barrier.on_standing(2, Standing(1, 0, {(13, 12): -1}, 0))
    assert barrier.stuck_between == (3, 2)


def test_a_line_bears_calls_that_ray_repeats_or_reorders():
    line = Line()
    line.put_order(1, Lost(2))
    assert not line.has_order
    line.put_order(0, Lost(3))
    assert line.take_order() == Lost(3)
    line.put_order(0, Lost(3))
    assert (line.take_order(), line.has_order) == (Lost(2), False)

    line.tell(Note("a"))
    assert line.news_after(0) == line.news_after(0) == [Note("a")]
    line.tell(Note("b"))
    assert line.news_after(1) == line.news_after(1) == [Note("b")]
