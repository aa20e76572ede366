"""Estimates of the round trip and the bandwidth, worked out on paper."""

import pytest
from fusion_edge.edge.delivery.pace import FRAME_BYTES, Pace


def measured(*samples):
    pace = Pace()
    for round_trip_s, backlog_bytes in samples:
        pace.measure(round_trip_s, backlog_bytes)
    return pace


@pytest.mark.parametrize(
    ("round_trips_s", "expected_s"),
    [((), 0), ((1,), 1 + 4 * 0.5), ((1, 3), 1.25 + 4 * 0.875), ((3, 1), 2.75 + 4 * 1.625)],
)
def test_the_timeout_is_the_mean_and_four_spreads_and_the_time_of_the_backlog(round_trips_s, expected_s):
    pace = measured(*[(round_trip_s, 100) for round_trip_s in round_trips_s])
    assert pace.expected_s(5000) == pytest.approx(expected_s + 5000 / 2000)


@pytest.mark.parametrize(
    ("samples", "bytes_per_s", "window_bytes"),
    [
        ([], 2000, FRAME_BYTES),
        ([(0.5, 50_000)], 100_000, 200_000),
        ([(0.5, 50_000), (2, 100)], 100_000, 200_000),
        ([(0.5, 50_000), (2.5, 25_000)], 10_000, 20_000),
        ([(0.5, 50_000), (2.5, 100)], 2000, FRAME_BYTES),
        ([(3, 30_000), (5, 100)], 10_000, 60_000),
    ],
)
def test_only_a_slow_answer_lowers_the_bandwidth_and_a_long_path_gets_a_larger_window(
    samples, bytes_per_s, window_bytes
):
    pace = measured(*samples)
    assert (pace.bytes_per_s, pace.window_bytes) == (bytes_per_s, window_bytes)
