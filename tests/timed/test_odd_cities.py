"""Any scenario with time passes its check, or is refused for a reason that names a setting."""

import re

import pytest
from fusion_edge.configs import InputError
from support.runs import play_in_memory, rows
from support.soaks import seeds
from support.timed import odd_city

REFUSALS = r"too small for any flight.*Give a larger battery|too short for any flight.*Lengthen data.step"


@pytest.mark.parametrize("seed", seeds(30, quick=8))
def test_it_passes_its_check_or_is_refused(seed, tmp_path):
    try:
        summary, store = play_in_memory(odd_city(seed, tmp_path), "city")
    except InputError as error:
        assert re.search(REFUSALS, str(error))
        return
    assert (summary["violations"], summary["events"], summary["converged"]) == ([], [], True)
    assert [name for name, count in summary["overhead"].items() if "dropped" in name and count] == []
    assert rows(store.db, "SELECT * FROM flights WHERE missed_for != 'traffic'") == []
