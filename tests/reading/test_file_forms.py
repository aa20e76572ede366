"""A file as people save it gives the same result as a clean one, or a message that names the cause."""

import gzip
import os
import zipfile
from datetime import datetime, time

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import opening, read_demand, read_sites, read_travel_times
from fusion_edge.configs.readers import workbook as workbook_module
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

CLEAN = "time,Zürich,b\n2024-01-13 00:00,1200.5,2\n2024-01-13 01:00,3,4\n2024-01-13 02:00,5,6\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
CELLS = [
    ["time", "Zürich", "b"],
    [datetime(2024, 1, 13, 0), 1200.5, 2],
    [datetime(2024, 1, 13, 1), 3, "4"],
    [datetime(2024, 1, 13, 1, 59, 59, 999000), 5, 6],
]
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": CLEAN.replace(",", ";").replace("1200.5", "1.200,5"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "padding": CLEAN.replace(",", " , ").replace("time", " TIME\u00a0"),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "unnamed time": CLEAN.removeprefix("time"),
    "title": "Demand, by site, hourly, raw\nExported,2024-02-01\n\n" + CLEAN,
    "date as title": "2024-02-01,,\n" + CLEAN,
    "dates in the title": "Report,Demand\nFrom,2024-01-13\nTo,2024-01-14\n" + CLEAN.removeprefix("time"),
    "second time": "exported," + HEADER + "".join(f"2024-06-01 10:00,{row}" for row in ROWS),
    "unix time too": "unix_time," + HEADER + "".join(f"1705104000,{row}" for row in ROWS),
    "code fence": f"```\n{CLEAN}```\n",
    "zone in the title": "Time zone,UTC,hourly\n" + CLEAN,
    "unnamed time last": "Zürich,b,\n" + "".join(f"{row[17:-1]},{row[:16]}\n" for row in ROWS),
    "unnamed day counts": ",Zürich,b\n45304,1200.5,2\n45304.041667,3,4\n45304.083333,5,6\n",
    "units row": HEADER + ",kW,kW\n" + "".join(ROWS),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "row numbers": "," + HEADER + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "row ids": "id," + HEADER + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "joined files": HEADER + ROWS[0] + "\ufeff" + HEADER + "".join(ROWS[1:]),
    "appended twice": CLEAN + CLEAN,
    "totals and footnote": CLEAN + "Total,1208.5,12\nSource: the city\n# end\n",
    "total column": "".join(
        f"{a},{b}\n" for a, b in zip(CLEAN.splitlines(), ["Total", 9, 7, 11], strict=True)
    ),
    "comment column": "".join(
        f"{a},{b}\n" for a, b in zip(CLEAN.splitlines(), ["why", "", '"a,\nb"', ""], strict=True)
    ),
    "cut last line": CLEAN + "2024-01-13 03:00,7",
}


def assert_clean(trace):
    assert (trace.names, trace.start, trace.step_s) == (("Zürich", "b"), datetime(2024, 1, 13), 3600)
    np.testing.assert_array_equal(trace.values, [[1200.5, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_text_file_reads_like_the_clean_one(saved, form):
    assert_clean(read_demand(saved(FORMS[form])))


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("cp1252", "Windows-1252, which gives 'Zürich'"),
        ("cut last line", "middle of line 5"),
        ("totals and footnote", "3 rows of totals or remarks (first on line 5: 'Total')"),
        ("total column", "'Total'"),
        ("comment column", "'why'"),
        ("units row", "line 2"),
    ],
)
def test_what_was_assumed_or_left_out_is_told_once(saved, form, note):
    (only,) = read_demand(saved(FORMS[form])).notes
    assert note in only


def test_a_clean_file_has_no_notes(saved):
    assert read_demand(saved(CLEAN)).notes == ()


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_the_encoding_option_leaves_unicode_files_alone(saved, encoding):
    path = saved(CLEAN.replace("Zürich", "Москва").encode(encoding))
    assert read_demand(path, ReadOptions(encoding="cp1251")).names[0] == "Москва"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows below the header"),
        ("".join(ROWS), "found no header row"),
        (CLEAN.replace("1200.5", "1200,5"), "line 2: 4 cells, but the header has 3.*needs quotes"),
        (CLEAN.replace(",3,", ',"3,'), r"line 3: a quote \(\"\) is never closed"),
        (CLEAN.replace("Zürich", "b"), "columns 2 and 3 are both named 'b'"),
        (CLEAN.replace("Zürich", ""), "column 2: this column has numbers but no name"),
        (CLEAN.encode() + b"caf\xe9\n", "line 5: 'café' is not UTF-8"),
        (CLEAN.replace("Zürich", "Москва").encode("cp1251"), "line 1.*data.encoding"),
        (CLEAN.encode("utf-16") + b"x", "not valid utf-16"),
        pytest.param(gzip.compress(CLEAN.encode())[:-9], "damaged", id="cut gzip"),
        (b"PAR1 and no more PAR1", "Parquet file is damaged"),
        (b"7z\xbc\xaf", "7z archive"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xls"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 and no more", "damaged"),
        pytest.param("x" * 1_000_001, "line 1: over 1,000,000 characters", id="long line"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(saved, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_demand(saved(content))


def test_what_is_not_a_readable_file_is_refused_without_blocking(tmp_path, saved, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    monkeypatch.setattr(opening, "MAX_TABLE_BYTES", 10)
    causes = {
        tmp_path: "folder",
        tmp_path / "pipe": "a pipe or",
        tmp_path / "x": "no such",
        saved(CLEAN): "limit",
    }
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_demand(path)


def test_a_workbook_reads_like_the_text_file(workbook):
    assert_clean(read_demand(workbook(About=[["Read me"]], Data=[["A title"], [], *CELLS])))


def test_a_workbook_may_hold_date_and_time_apart_and_its_numbers_are_never_ambiguous(workbook):
    day = datetime(2024, 1, 13)
    trace = read_demand(workbook(S=[["Date", "Time", 7], [day, time(5), 1.234], [day, time(6), "#N/A"]]))
    assert (trace.names, trace.start) == (("7",), datetime(2024, 1, 13, 5))
    np.testing.assert_allclose(trace.values, [[1.234], [np.nan]])


def test_one_workbook_serves_every_reader_and_a_choice_of_sheets_is_asked_for(workbook):
    path = workbook(Old=CELLS[:3], New=CELLS, Places=[["x", "y"], [10, 20]])
    with pytest.raises(InputError, match=r"'Old', 'New' could each hold the demand.*data\.sheet"):
        read_demand(path)
    assert_clean(read_demand(path, ReadOptions(sheet="new")))
    assert read_sites(path, ReadOptions(sheet="new")).xy_m.tolist() == [[10, 20]]


def test_a_workbook_is_refused_by_its_unpacked_size_and_by_its_span(workbook, monkeypatch):
    path = workbook(S=CELLS)
    monkeypatch.setattr(workbook_module, "MAX_WORKBOOK_CELLS", 50)
    with pytest.raises(InputError, match="spans over 50 cells"):
        read_demand(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    monkeypatch.setattr(workbook_module, "MAX_WORKBOOK_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to"):
        read_demand(path)


SAMPLES = [
    (read_demand, CLEAN),
    (read_demand, "site;date;hour;n\na;13/01/24;1;1,5\nb;13/01/24;1;2\na;13/01/24;2;3\nb;13/01/24;2;4\n"),
    (read_sites, "id,lat,lon,capacity,compute_ghz\na,-37.8,144.9,3,2\nb,37°48'S,144.95,4,\n"),
    (lambda path: read_travel_times(path, ["a", "b"]), ",a,b\na,0,5\nb,6,0\n"),
    (lambda path: read_travel_times(path, ["a", "b"]), "from,to,s\na,b,5\nb,a,6\n"),
]
SCRAPS = [
    "",
    *',;"\n\t -+.:09#\0²\ufeff',
    "1e999",
    "9999",
    "0001",
    "Z",
    "+01:00",
    "total",
    "time",
    "nan",
    "id",
]


@settings(
    max_examples=600,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.integers(0, 90), st.integers(0, 6), st.sampled_from(SCRAPS)), min_size=1, max_size=4
    ),
)
def test_a_damaged_file_is_read_or_refused_in_one_printable_line(saved, sample, edits):
    read, text = sample
    for start, length, scrap in edits:
        text = text[:start] + scrap + text[start + length :]
    try:
        read(saved(text))
    except InputError as error:
        assert "table.csv" in str(error)
        assert str(error).isprintable()
