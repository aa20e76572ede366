"""The page on regions, followed on two machines of the test bed. Each has a Ray node and a broker."""

import json
import re
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from fusion_edge.runtime.store.store import Store
from support.processes import wait_until
from support.regions import ACROSS, assert_is_one_sound_run
from support.runs import rows
from support.two_nodes import two_nodes

pytestmark = pytest.mark.slow
PAGE = (Path(__file__).parents[2] / "docs" / "regions.md").read_text()
(COMMAND,) = [code.strip() for code in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL) if "head.lan" in code]


def test_regions_on_two_nodes_outlive_the_loss_of_one_with_its_broker(tmp_path):
    with two_nodes(tmp_path) as bed:
        head, depot = bed["head"], bed["depot"]
        log, folder = head.home / "log", head.home / "wide"
        process = head.start(f"{COMMAND} --rounds 4 --set time.timeslots=3 --json >summary 2>log")
        wait_until(lambda: process.poll() is not None or (log.exists() and "round 3 of" in log.read_text()))
        psutil.Process(depot.pid).kill()  # The kernel ends all else on that machine with its first process.
        assert process.wait(300) == 0, log.read_text()
    summary = json.loads((head.home / "summary").read_text())
    assert "starting 4 regions for 16 ESs on 2 nodes" in log.read_text()
    assert (summary["rounds"], summary["violations"]) == (4, [])
    with closing(Store.open(folder).db) as root:
        played = rows(root, "SELECT round, region, node, lost FROM region_rounds ORDER BY 1, 2")
    assert played == [
        (
            number,
            region,
            depot.address if region > 2 and number < 4 else head.address,
            region > 2 and number == 3,
        )
        for number in range(1, 5)
        for region in range(1, 5)
    ]
    whole = assert_is_one_sound_run(folder, summary, rounds=[1, 2])
    assert rows(whole.db, ACROSS)[0][0] > 0
    failed = "SELECT DISTINCT round FROM assignments WHERE state = 'failed'"
    assert rows(whole.db, failed) == [(3,)]
