"""Who is in range where. It is measured once, with no users about, and published."""

from collections.abc import Sequence

import numpy as np

from ....actors.market.uav_clock.coverage import PATCHES, patch_offsets_m
from ....actors.profiles import Patch
from ....configs.scenario import Scenario
from ..entities import Es, positions, stream
from ..radio.links import Radio

_POINTS, _MOST_A_CELL = 1500, 48
"""More points make better plans, and take the auctioneer longer."""


def survey(scenario: Scenario, servers: Sequence[Es], radio: Radio) -> dict[str, list[Patch]]:
    """With a device of middling power, at points spread evenly over each cell."""
    offsets_m = patch_offsets_m(
        scenario.area.coverage_m, min(max(PATCHES, _POINTS // len(servers)), _MOST_A_CELL)
    )
    points_m = (positions(servers)[:, None] + np.column_stack([offsets_m.real, offsets_m.imag])).reshape(
        -1, 2
    )
    send_w = np.full(len(points_m), sum(scenario.users.transmit_power_w) / 2)
    patches = [
        (list(own.servers), list(own.servers if own.above_servers is None else own.above_servers))
        for own in radio.links(points_m, send_w, stream(scenario, "survey"))
    ]
    each = len(offsets_m)
    return {es.id: patches[row * each : (row + 1) * each] for row, es in enumerate(servers)}
