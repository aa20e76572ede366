import random
from datetime import datetime, timedelta

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import read_demand


@pytest.fixture
def column(saved):
    def read(cells, delimiter=";", **options):
        start = datetime(2024, 1, 1)
        rows = (f'{start + timedelta(hours=hour)}{delimiter}"{cell}"\n' for hour, cell in enumerate(cells))
        return read_demand(saved(f"time{delimiter}a\n" + "".join(rows)), ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1,234", "0,5"], ";", [1.234, 0.5]),
        (["1,234", "0.5"], ";", [1234, 0.5]),
        (["1.234", "1.234.567"], ";", [1234, 1234567]),
        (["1.230", "35"], ";", [1230, 35]),
        (["1,234", "35"], ",", [1234, 35]),
        (["1.234", "35"], ",", [1.234, 35]),
        (["1.230", "35.000"], "\t", [1.23, 35]),
        (["1 234,5", "1\u202f234"], ";", [1234.5, 1234]),
        (["1'234.5", "12,34,567"], ";", [1234.5, 1234567]),
        (["1,5E+3", "+2", "'3", "\uff14"], ";", [1500, 2, 3, 4]),
    ],
)
def test_the_whole_file_settles_the_decimal_mark(column, cells, delimiter, expected):
    np.testing.assert_array_equal(column(cells, delimiter).values[:, 0], np.float32(expected))


@pytest.mark.parametrize(("decimal", "expected"), [("comma", 1.234), ("point", 1234)])
def test_a_mark_that_nothing_settles_needs_the_option(column, decimal, expected):
    with pytest.raises(InputError, match=r"line 2, column 'a': '1,234' could.*data\.decimal=comma"):
        column(["1,234", "5,678"])
    assert column(["1,234", "5,678"], decimal=decimal).values[0, 0] == np.float32(expected)


def test_a_mark_shown_only_in_the_last_row_of_a_long_file_settles_the_first(column):
    values = column(["1,234"] + ["7"] * 21_000 + ["0,5"]).values
    assert (values[0, 0], values[-1, 0]) == (np.float32(1.234), 0.5)


@pytest.mark.parametrize("cell", ["", " ", "NA", "n/a", "NaN", "null", "-", "?", "#N/A", "#DIV/0!", "\\N"])
def test_a_missing_value_is_never_zero(column, cell):
    trace = column(["0", cell, "2"])
    np.testing.assert_array_equal(trace.values[:, 0], [0, np.nan, 2])
    assert "1 of 3 values" in trace.notes[0]


@pytest.mark.parametrize(
    "cell", ["inf", "1e99", "1_000", "12 kW", "5%", "1.2.3", "1 2", "1|2", "<5", "10²", "2,5"]
)
def test_what_is_not_plainly_a_number_is_refused_with_its_place(column, cell):
    with pytest.raises(InputError, match="line 3, column 'a'"):
        column(["1.5", cell])


def test_a_value_below_zero_needs_a_rule(column):
    with pytest.raises(InputError, match=r"line 3.*cannot be -999.*data\.negatives"):
        column(["1", "\u2212999"])
    assert np.isnan(column(["1", "-999"], negatives="missing").values[1, 0])
    assert column(["1", "-999"], negatives="zero").values[1, 0] == 0


def test_a_lone_9999_is_pointed_out(column):
    assert "marks a gap" in column(["1", "9999", "3"]).notes[0]
    assert not column(["9000", "9999", "3"]).notes


@pytest.mark.parametrize("seed", range(20))
def test_numbers_written_in_any_locale_come_back_exactly(column, seed):
    rng = random.Random(seed)
    mark, gap = rng.choice([".,", ",.", ", ", ".'", (".", ""), (",", "")])
    places = rng.choice([1, 2, 3, 6])
    values = [round(10 ** rng.uniform(-1, 7), places) for _ in range(40)]
    cells = [f"{value:,.{places}f}".translate({ord(","): gap, ord("."): mark}) for value in values]
    np.testing.assert_array_equal(column(cells).values[:, 0], np.float32(values))
