"""What a host reports, and how a report is split."""

import math

import pytest
from fusion_edge.actors.facts import Departed
from fusion_edge.actors.messages.scheduling import Displaced, Release, Released, Status, Terms
from fusion_edge.edge.delivery.channel import LINGER_S
from fusion_edge.edge.delivery.codec import encode
from fusion_edge.edge.delivery.frames import Letter
from fusion_edge.edge.delivery.journal import Journal, split_report

TERMS = Terms(others=0, ask=0, free=1)
STATUS = Status(load=0, human=TERMS, machine=TERMS)
REQUEST = Letter(sender="group", to="es", message=Release(user=7, outcome="local"))
ANSWER = Letter(sender="es", to="group", message=Released(user=7, status=STATUS))
NOTICE = Letter(sender="es", to="group", message=Displaced(user=7, status=STATUS))


def test_a_report_has_each_event_once_on_the_conductors_clock():
    journal = Journal()
    journal.set_clock(1, now=101)
    assert journal.note_sent(REQUEST, 102) == len(encode(REQUEST))
    journal.note_received(NOTICE, 103)
    journal.note_received(ANSWER, 105)
    journal.note_received(ANSWER, 106)
    journal.note_fact("group", Departed(), 107)
    journal.note_handled(3, 107)
    journal.note_handled(3, 108)
    assert journal.due_at == 107 + LINGER_S
    report = journal.report({}, 109)
    assert [sent[:8] for sent in report.sent] == [
        (1, 2, "group", "es", "release", "scheduling", "request", 7)
    ]
    assert (report.arrivals, report.round_trips_s) == ([("es", "group", 3)], [(1, 3)])
    assert (report.facts, report.handled) == ([("group", 7, Departed())], {3: 2})
    assert (report.at_s, report.clock_offset_s, journal.due_at) == (9, -100, math.inf)
    later = journal.report({}, 110)
    assert (later.sent, later.arrivals, later.round_trips_s, later.facts) == ([], [], [], [])


def test_a_report_before_the_first_step_has_no_clock():
    report = Journal().report({}, 5)
    assert (report.at_s, report.clock_offset_s) == (0, None)


@pytest.mark.parametrize(
    "note",
    [
        lambda journal: journal.note_sent(REQUEST, 101),
        lambda journal: journal.note_received(NOTICE, 101),
        lambda journal: journal.note_fact("group", Departed(), 101),
    ],
)
def test_a_better_reading_of_the_clock_waits_for_the_next_report_once_a_time_is_noted(note):
    journal = Journal()
    journal.set_clock(0, now=100)
    note(journal)
    journal.set_clock(3, now=102)
    journal.set_clock(4, now=109)
    assert [journal.report({}, 110).clock_offset_s for _ in range(2)] == [-100, -99]


@pytest.mark.parametrize("room_bytes", [1, 300, 500, 900, 1500, 2200])
@pytest.mark.parametrize("turns", [1, 2, 7, 12])
def test_the_parts_of_a_report_fit_and_hold_each_entry_once_with_the_counts_last(turns, room_bytes):
    journal = Journal()
    journal.set_clock(0, now=0)
    journal.posted[2] = 5
    journal.note_handled(3, 0)
    for now in range(turns):
        journal.note_sent(REQUEST, now)
        journal.note_received(ANSWER, now)
        journal.note_received(NOTICE, now)
        journal.note_fact("group", Departed(), now)

    def entries(report):
        return [*report.sent, *report.round_trips_s, *report.arrivals, *report.facts]

    whole = journal.report({}, turns)
    parts, sizes = zip(*split_report(whole, room_bytes), strict=True)
    assert [entry for part in parts for entry in entries(part)] == entries(whole)
    assert [(part.posted, part.handled) for part in parts] == [({}, {})] * len(parts[1:]) + [({2: 5}, {3: 1})]
    for part, size in zip(parts, sizes, strict=True):
        assert size == len(encode(part))
        assert size <= room_bytes or len(entries(part)) == 1
    assert list(split_report(whole, len(encode(whole)))) == [(whole, len(encode(whole)))]
