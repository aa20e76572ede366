"""Asking several probes at once gives the prices of a plain bisection, in fewer waits."""

from random import Random

import pytest
from fusion_edge.actors.market.bisection import Bracket, bisect
from fusion_edge.actors.messages.market import PlanRequest
from support.markets import drawn_market, facts, finish, messages, replay


def searched(wins, bracket, step, depth, waits_for):
    def probe(price):
        for _ in range(waits_for(price)):
            assert (yield [price]) == [-price]
        return wins(price)

    search, answers, waits = bisect(probe, Bracket(*bracket), step, depth), None, 0
    try:
        while True:
            answers, waits = [-price for price in search.send(answers)], waits + 1
    except StopIteration as end:
        return end.value, waits


@pytest.mark.parametrize("seed", range(40))
def test_any_depth_ends_where_a_plain_bisection_does_even_if_winning_is_not_monotone(seed):
    def wins(price):
        return Random(f"{seed} {price}").random() < 0.5

    def waits_for(price):
        return Random(f"waits {seed} {price}").randrange(4)

    rng = Random(seed)
    winning, losing = bracket = rng.uniform(0, 9), rng.uniform(0, 9)
    step = rng.choice([1, 0.02, 1e-6])
    while abs(winning - losing) > step:
        middle = (winning + losing) / 2
        winning, losing = (middle, losing) if wins(middle) else (winning, middle)
    assert [searched(wins, bracket, step, depth, waits_for)[0] for depth in (1, 2, 3)] == [winning] * 3


def test_two_halvings_share_each_wait():
    results = [searched(lambda price: price > 77.5, (256, 0), 1, depth, lambda _: 1) for depth in (1, 2)]
    assert results == [(78, 8), (78, 4)]


def test_a_step_finer_than_floats_ends():
    assert searched(lambda price: price >= 1e12, (2e12, 0), 1e-6, 2, lambda _: 1)[0] == 1e12


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"method": "no-st"},
        {"market.max_candidates": 4},
        {"routing.router": "printed", "routing.iterations": 2},
    ],
)
def test_looking_ahead_changes_no_price(changes):
    extra = 0
    for seed in range(5):
        ahead, plain = (
            finish(replay(drawn_market(seed, {"market.look_ahead": on, **changes}))) for on in (True, False)
        )
        assert facts(ahead) == facts(plain) != []
        extra += len(messages(ahead, PlanRequest)) - len(messages(plain, PlanRequest))
    assert extra > 0
