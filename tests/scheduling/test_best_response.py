"""A ranking finds what a look at every provider finds, whatever news comes in whatever order."""

from random import Random

import pytest
from fusion_edge.actors.messages.scheduling import Status, Terms
from fusion_edge.actors.scheduling.best_response import BestResponse, Move, rank
from fusion_edge.actors.scheduling.expectations import Expectations
from fusion_edge.actors.scheduling.prospects import Prospect


def drawn_status(rng):
    """Small whole numbers, so that providers often tie."""
    human, machine = (
        Terms(others=rng.randint(0, 3), ask=rng.choice([None, 0, 0, 1, 2]), free=rng.randint(0, 2))
        for _ in "hm"
    )
    return Status(load=3, human=human, machine=machine)


def by_looking_at_all(prospects, terms, joins, least, left_out):
    best = None
    for provider, prospect in sorted(prospects.items(), key=lambda entry: -entry[1].alone):
        own, weights = terms[provider], joins[provider].values()
        if provider in left_out or own.ask is None or (weights and len(weights) >= own.free):
            continue
        utility = prospect.alone - prospect.slope * (own.others + sum(weights)) - own.ask
        if utility > least:
            best, least = provider, utility
    return best


@pytest.mark.parametrize("user_class", ["human", "machine"])
def test_it_agrees_with_a_look_at_every_provider(user_class):
    found = set()
    for seed in range(60):
        rng, expectations = Random(seed), Expectations()
        heard = {f"es-{number}": drawn_status(rng) for number in range(8)}
        names, joins = list(heard), {provider: {} for provider in heard}
        for provider, status in heard.items():
            expectations.on_listed([provider], status)
        prospects = {own: Prospect(rng.randint(-1, 8), rng.randint(0, 2), 1, 0, True) for own in names[:6]}
        prospects[names[3]] = prospects[names[2]]  # As two UAVs of one vehicle.
        ranking, last, rule = rank(prospects), None, BestResponse(epsilon=1)
        for user in range(80):
            provider = rng.choice(names)
            if rng.random() < 0.3:
                joins[provider][user] = rng.randint(1, 2)
                expectations.on_join(provider, user, joins[provider][user])
            else:
                heard[provider], answered = drawn_status(rng), next(iter(joins[provider]), None)
                joins[provider].pop(answered, None)
                expectations.on_status(provider, heard[provider], answered)
            if rng.random() < 0.5:
                continue
            terms = {provider: status.terms(user_class) for provider, status in heard.items()}
            if last and not expectations.eased:
                assert by_looking_at_all(prospects, terms, joins, *last) is None
            expectations.eased.clear()
            utility, own, busy = rng.randint(-2, 5), rng.choice(names), set(rng.sample(names, 1))
            bar = max(0, utility + 1), {own, *busy}
            for expected, counted in (
                (expectations.as_heard(user_class), {provider: {} for provider in names}),
                (expectations.at[user_class], joins),
            ):
                best = by_looking_at_all(prospects, terms, counted, *bar)
                move = rule.respond(utility, own, ranking, expected, but=busy)
                assert move == (Move(best) if best or utility == -2 else None)
            last = None if best else bar
            found.add(best)
    assert found == {None, *prospects}
