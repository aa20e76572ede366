"""A user's transitions, as what it hears and what it then sends."""

from random import Random

import pytest
from fusion_edge.actors.messages.scheduling import Holding, Released, Status, Terms, Verdict
from fusion_edge.actors.profiles import Admission
from fusion_edge.actors.scheduling.best_response import BestResponse
from fusion_edge.actors.scheduling.expectations import Expectations
from fusion_edge.actors.scheduling.options import Chooser
from fusion_edge.actors.scheduling.prospects import Prospect
from fusion_edge.actors.scheduling.user import State, User
from fusion_edge.actors.steps import Task

RULES = Admission(
    scheduler="pg-brd", epsilon=0.01, reserved_for_humans=0, reserved_for_machines=0, max_moves=200
)
OPEN, FULL = (
    Status(load=1, human=terms, machine=terms)
    for terms in (Terms(others=1, ask=0, free=1), Terms(others=1, ask=None, free=0))
)
HEARD = {
    "holding": Holding(user=1, status=OPEN),
    "admitted": Verdict(user=1, admitted=True, status=OPEN),
    "refused": Verdict(user=1, admitted=False, status=FULL),
    "released": Released(user=1, status=OPEN),
}


def seated_user():
    """It sits at `old`, and would rather be at `best`, or else at `good`."""
    names = ["old", "good", "best"]
    work = dict.fromkeys(("data_bits", "cycles", "local_hz", "local_power_w", "transmit_power_w"), 1)
    task = Task(user=1, user_class="human", weight=1, time_value=1, snr={}, **work)
    expected = Expectations()
    expected.on_listed(names, OPEN)
    user = User(task, 1, Chooser(expected, BestResponse(0.01), RULES, Random(0)))
    user.show({name: Prospect(worth, 0, 1, 0, shared=True) for worth, name in enumerate(names, 1)})
    user.provider = "old"
    return user, expected


def spoken(sends):
    return ", ".join(f"{m.kind} {to} {getattr(m, 'outcome', '')}".strip() for to, m in sends)


@pytest.mark.parametrize(
    ("transcript", "provider"),
    [
        (["old holding: join best", "best admitted: release old moved", "old released:"], "best"),
        (
            [
                "old holding: join best",
                "best refused: join good",
                "good refused: release old stayed",
                "old released:",
            ],
            "old",
        ),
        (["old lost:"], None),
        (["old holding: join best", "old lost:", "best admitted:"], "best"),
        (["old holding: join best", "old lost:", "best refused:"], None),
        (["old holding: join best", "old lost:", "best lost:"], None),
        (
            [
                "old holding: join best",
                "best lost: join good",
                "good admitted: release old moved",
                "old lost:",
            ],
            "good",
        ),
        (["old displaced:", "old holding: release old stayed", "old released:"], None),
    ],
)
def test_a_user_that_asks_for_a_hold_comes_to_rest(transcript, provider):
    user, expected = seated_user()
    assert spoken(user.set_off(user.wish(), on_fresh_news=True)) == "hold old"
    for line in transcript:
        heard, _, said = line.partition(":")
        peer, what = heard.split()
        if what in HEARD:
            assert user.expects(peer, HEARD[what].kind)
            expected.on_status(peer, HEARD[what].status, 1 if HEARD[what].kind == "verdict" else None)
            sends = user.on_answer(peer, HEARD[what])
        else:
            sends = user.on_lost({peer}) if what == "lost" else user.on_displaced(peer) or ()
        assert spoken(sends) == said.strip(), line
    assert (user.state, user.provider) == (State.IDLE, provider)


def test_only_the_answer_to_its_open_request_is_expected():
    user, _ = seated_user()
    assert not user.expects("old", "holding")
    list(user.set_off(user.wish(), on_fresh_news=True))
    expected = [
        (peer, what) for peer in ("old", "best") for what in HEARD if user.expects(peer, HEARD[what].kind)
    ]
    assert expected == [("old", "holding")]
