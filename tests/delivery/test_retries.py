"""When one end of a channel acknowledges, probes and sends again, and how much it has under way."""

import math

import pytest
from fusion_edge.edge.delivery.channel import LINGER_S, Channel, Uplink
from fusion_edge.edge.delivery.frames import Invite, Lose

ITEM = Lose(hosts=("a",))


def sending(frames, uplink=None, item=ITEM):
    """The frames went out at 100 s. They are so small that the timeout is the least one, 10 s."""
    channel = Channel(uplink or Uplink(10, 2000))
    for _ in range(frames):
        channel.post(item)
        channel.next_frame(100, 0)
    return channel


def deadline(channel):
    return min(channel.retry_at, channel.ack_at)


def unanswered(channel, times):
    sent = []
    for _ in range(times):
        now = deadline(channel)
        sent += [(now, outgoing.overhead) for outgoing in channel.overdue(now)]
    return sent


def test_probes_back_off_to_eight_timeouts_and_an_acknowledgement_ends_that():
    channel = sending(2, Uplink(1, 2000))
    assert unanswered(channel, 5) == [(at, "probes") for at in (101, 103, 107, 115, 123)]
    assert channel.backlog_bytes == 0
    assert channel.on_ack(1, 0, 340)
    assert (deadline(channel), channel.backlog_bytes) == (341, channel.oldest_bytes)
    assert channel.on_ack(2, 0, 341)
    assert (deadline(channel), channel.backlog_bytes, channel.oldest_bytes) == (math.inf, 0, 0)


def test_on_a_losing_link_retries_need_no_probe_and_back_off_half_as_far():
    uplink = Uplink(1, 2000)
    uplink.losing = True
    assert unanswered(sending(2, uplink), 4) == [(at, "retries") for at in (101, 103, 107, 111)]


@pytest.mark.parametrize(("timeout_s", "times"), [(10, [110, 125, 140]), (20, [120, 140, 160])])
def test_backing_off_ends_at_fifteen_seconds_or_one_timeout(timeout_s, times):
    assert [at for at, _ in unanswered(sending(1, Uplink(timeout_s, 2000)), 3)] == times


@pytest.mark.parametrize(("seen", "losing"), [(0, True), (1, False), (2, True), (3, True)])
def test_a_link_stops_counting_as_losing_only_when_a_first_copy_proves_to_have_come(seen, losing):
    uplink = Uplink(10, 2000)
    uplink.losing = True
    channel = sending(1, uplink)
    assert [retry.publish for retry in channel.overdue(110)] == [2]
    channel.on_ack(1, seen, 111)
    assert uplink.losing == losing


def test_an_invitation_is_sent_again_without_a_probe():
    assert unanswered(sending(1, item=Invite(retry_s=1, max_packet_bytes=2000)), 1) == [(110, "retries")]


def test_frames_that_were_overtaken_get_one_timeout_and_only_they_are_sent_again():
    uplink = Uplink(10, 2000)
    channel = sending(4, uplink)
    assert not channel.on_ack(0, 3, 101)
    channel.on_busy(105)
    assert (channel.overdue(109), uplink.losing) == ([], False)
    assert [(retry.seq, retry.overhead) for retry in channel.overdue(110)] == [(1, "retries"), (2, "retries")]
    assert (deadline(channel), uplink.losing) == (120, True)


def test_a_busy_peer_puts_the_probe_off_and_a_later_frame_does_not():
    channel = sending(1)
    channel.on_busy(104)
    channel.post(ITEM)
    channel.next_frame(108, 0)
    assert deadline(channel) == 114


def test_an_acknowledgement_of_what_was_never_sent_or_of_nothing_is_no_progress():
    channel = sending(2)
    assert [channel.on_ack(ack, 0, 101) for ack in (3, 0, 1, 1, 2, 2)] == [0, 0, 1, 0, 1, 0]


def test_only_the_publish_that_was_seen_is_timed_for_every_channel_of_the_host():
    uplink = Uplink(10, 2000)
    channel, other = sending(2, uplink), sending(1, uplink)
    channel.on_ack(2, 2, 108)
    assert channel.timeout_s == 8 + 4 * 4
    assert other.overdue(110) == []
    assert deadline(other) == pytest.approx(124 + other.oldest_bytes / 2000)


def test_an_acknowledgement_lingers_and_tells_the_latest_publish_once():
    channel = sending(0)
    assert channel.take_seen() == 0
    channel.on_request_for_ack(5, 100)
    channel.on_request_for_ack(4, 100 + LINGER_S / 2)
    assert channel.bare_ack(100) is None
    assert channel.bare_ack(100 + LINGER_S)[1:] == (0, (), "acks")
    assert (channel.take_seen(), channel.take_seen(), deadline(channel)) == (5, 0, math.inf)


def test_a_sender_keeps_within_the_frames_that_a_receiver_keeps():
    sender, receiver = sending(31), sending(0)
    for _ in range(2):
        sender.post(ITEM, 1000)
    assert not sender.may_send(sender.backlog_bytes)
    assert sender.may_send(sender.backlog_bytes + 1)
    assert sender.next_frame(100, 0)[0].seq == 32
    assert not sender.may_send(math.inf)
    assert [receiver.on_batch(seq, (ITEM,)) for seq in (33, 32, 32, 1, 1)] == [None, [], None, [ITEM], None]


@pytest.mark.parametrize(("second_bytes", "items"), [(749, 2), (750, 1)])
def test_a_frame_gathers_what_fits_with_a_comma_each(second_bytes, items):
    channel = sending(0)
    channel.post(ITEM, 749)
    channel.post(ITEM, second_bytes)
    assert len(channel.next_frame(100, 0)[0].items) == items


def test_a_frame_is_full_when_all_its_items_together_fill_it():
    channel = sending(0)
    for _ in range(5):
        channel.post(ITEM, 450)
    assert len(channel.next_frame(100, 0)[0].items) == 3
