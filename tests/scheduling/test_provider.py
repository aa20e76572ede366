"""A provider on its own, spoken to by hand."""

from fusion_edge.actors.actor import Send, SetTimer
from fusion_edge.actors.messages.scheduling import Hold, Inquiry, Join, Release
from fusion_edge.actors.profiles import Admission
from fusion_edge.actors.scheduling.provider import Provider


def provider(slots, scheduler="pg-brd", reserved_for_humans=0):
    rules = Admission(
        scheduler=scheduler,
        epsilon=0.1,
        reserved_for_humans=reserved_for_humans,
        reserved_for_machines=0,
        max_moves=200,
    )
    return Provider("es-1", "es-1", slots, rules)


def letters(effects):
    return [effect for effect in effects if isinstance(effect, Send)]


def sent(effects):
    return [(to, message.kind) for to, message in letters(effects)]


def join(es, user, worth=10, least=0, weight=1, user_class="machine"):
    request = Join(user=user, user_class=user_class, weight=weight, worth=worth, slope=1, least=least)
    *_, (_, verdict) = letters(es.on_message(f"group-{user}", request))
    return verdict.admitted


def test_a_join_is_judged_on_the_true_load():
    es = provider(3)
    assert join(es, 1, weight=4)
    assert not join(es, 2, least=6)
    assert join(es, 2, least=5.9)


def test_under_pg_brd_a_holder_keeps_its_slot_against_any_newcomer():
    es = provider(1)
    assert join(es, 1, worth=1)
    assert not join(es, 2, worth=1000)


def test_users_leave_one_at_a_time_in_the_order_of_asking():
    es = provider(3)
    assert all(join(es, user) for user in (1, 2, 3))
    answers = [sent(es.on_message(f"group-{user}", Hold(user=user))) for user in (2, 3, 1)]
    assert answers == [[("group-2", "holding")], [], []]
    *_, (group, holding) = letters(es.on_message("group-2", Release(user=2, outcome="moved")))
    assert (group, holding.kind, holding.status.load) == ("group-3", "holding", 2)


def test_a_lost_group_frees_its_hold_at_once_and_its_slots_between_holds():
    es = provider(3)
    assert all(join(es, user) for user in (1, 2, 3))
    for user in (1, 2):
        list(es.on_message(f"group-{user}", Hold(user=user)))
    assert sent(es.on_lost({"group-3"})) == []
    assert es.slots.status.load == 3
    assert sent(es.on_lost({"group-1"})) == [("group-2", "holding")]
    assert list(es.slots.holders) == [2]


def test_updates_go_only_to_groups_that_the_news_could_move():
    es = provider(2)
    assert [join(es, user) for user in (1, 2, 3)] == [True, True, False]
    assert sent(es.on_timer()) == [("group-1", "update")]
    assert sent(es.on_timer()) == []
    list(es.on_message("group-1", Release(user=1, outcome="local")))
    assert sent(es.on_timer()) == [("group-2", "update"), ("group-3", "update")]


def test_under_priced_admission_a_newcomer_must_outbid_the_lowest_holder():
    es = provider(2, "priced")
    assert join(es, 1, worth=5)
    assert join(es, 2, worth=9)
    assert es.slots.status.machine.ask == 5 - 1
    assert not join(es, 3, worth=5.05, least=0.1)
    assert join(es, 3, worth=5.2, least=0.1)
    assert list(es.slots.holders) == [2, 3]


def test_a_displacement_may_not_lighten_the_load_during_a_hold():
    es = provider(2, "priced")
    assert join(es, 1, worth=5, weight=2)
    assert join(es, 2, worth=20)
    list(es.on_message("group-2", Hold(user=2)))
    assert not join(es, 3, worth=50)
    list(es.on_message("group-2", Release(user=2, outcome="stayed")))
    assert ("group-3", "update") in sent(es.on_timer())
    assert join(es, 3, worth=50)


def test_machines_cannot_take_or_outbid_a_slot_reserved_for_humans():
    es = provider(2, "priced", reserved_for_humans=0.5)
    assert join(es, 1, worth=2, user_class="human")
    assert join(es, 2, worth=20)
    assert join(es, 3, worth=30)
    assert list(es.slots.holders) == [1, 3]


def test_a_lower_number_waits_for_the_hold_and_is_answered_before_the_next_one():
    es = provider(2, "priced")
    assert join(es, 5, worth=5, weight=2)
    assert join(es, 6, worth=20)
    for user in (6, 5):
        list(es.on_message(f"group-{user}", Hold(user=user)))
    request = Join(user=1, user_class="machine", weight=1, worth=50, slope=1, least=0)
    assert sent(es.on_message("group-1", request)) == []
    answers = sent(es.on_message("group-6", Release(user=6, outcome="stayed")))
    assert answers[1:] == [("group-5", "displaced"), ("group-1", "verdict"), ("group-5", "holding")]


def test_requests_put_an_update_off_but_not_for_ever():
    es = provider(3)
    assert all(join(es, user) for user in (1, 2))
    answers = [list(es.on_message("group-3", Inquiry(user=3))) for _ in range(30)]
    restarts = [any(isinstance(effect, SetTimer) for effect in effects) for effects in answers]
    assert restarts == [True] * 16 + [False] * 14
    assert sent(es.on_timer()) == [("group-1", "update")]
