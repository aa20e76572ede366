"""Each form of public trace ends in its right reading, by no more than following the messages."""

import bz2
import csv
import gzip
import io
import lzma
import re
import shlex
import tarfile
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.readers import opening, read_demand
from fusion_edge.configs.settings import apply_overrides
from support.public_forms import FORMS

SPELLINGS = {
    "plain": (",", ".", "%Y-%m-%d", " %H:%M:%S.%f", "utf-8"),
    "German": (";", ",", "%d.%m.%Y", " %H:%M:%S,%f", "cp1252"),
    "American": ("\t", ".", "%m/%d/%Y", " %I:%M:%S.%f %p", "utf-16"),
    "bars": ("|", ".", "%d-%b-%Y", " %H:%M:%S.%f", "utf-8-sig"),
}
_SETTING = r"--set (?:'[^']*'|\S*[^\s.,;])"


def written(form, spelling="plain"):
    delimiter, mark, day, clock, encoding = SPELLINGS[spelling]

    def cell(value):
        if isinstance(value, datetime):
            return re.sub("[.,]000000", "", value.strftime(day + clock))
        if isinstance(value, tuple):
            return "/".join(map(cell, value))
        return value.strftime(day) if isinstance(value, date) else str(value).replace(".", mark)

    text = io.StringIO()
    header = [form.header.split(",")] if form.header else []
    csv.writer(text, delimiter=delimiter).writerows(header + [list(map(cell, row)) for row in form.rows])
    return text.getvalue().encode(encoding)


def followed(path, answers):
    """Each message must offer the next answer. The first thing that it offers must be one of them."""
    settings = []
    for _ in range(len(answers) + 1):
        try:
            return read_demand(path, ReadOptions(**apply_overrides({}, settings).get("data", {})))
        except InputError as error:
            offers = [
                shlex.split(offer)[1::2] for offer in re.findall(rf"{_SETTING}(?: {_SETTING})*", str(error))
            ]
            taken = [offer for offer in offers if set(offer) & set(answers) - set(settings)]
            assert taken, str(error)
            assert taken[0][-1].partition("=")[0] == offers[0][-1].partition("=")[0], str(error)
            settings += taken[0]
    raise AssertionError(f"still refused with {settings}")


def assert_right(trace, form):
    assert (trace.start, trace.step_s, len(trace.values)) == (form.start, form.step_s, form.steps)
    assert dict(zip(trace.names, trace.values.sum(axis=0, dtype=np.float64), strict=True)) == form.totals


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("name", FORMS)
def test_following_the_messages_ends_in_the_right_reading(saved, name, spelling):
    form = FORMS[name]
    assert_right(followed(saved(written(form, spelling)), form.answers), form)


@pytest.mark.parametrize("name", FORMS)
def test_a_workbook_reads_as_the_text_does(workbook, name):
    form = FORMS[name]
    rows = [["{}/{}".format(*cell) if isinstance(cell, tuple) else cell for cell in row] for row in form.rows]
    path = workbook(data=[form.header.split(","), *rows] if form.header else rows)
    assert_right(followed(path, form.answers), form)


@pytest.mark.parametrize(
    "name", ["features", "trips", "sessions", "requests", "grid", "offsets", "dashboard"]
)
def test_parquet_reads_as_the_text_does(saved, tmp_path, name):
    import duckdb

    form, path = FORMS[name], tmp_path / "it's [a] *.parquet"
    duckdb.read_csv(str(saved(written(form)))).write_parquet(str(tmp_path / "plain.parquet"))
    assert_right(followed((tmp_path / "plain.parquet").rename(path), form.answers), form)


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(data):
    content, member = io.BytesIO(), tarfile.TarInfo("../usage.csv")
    member.size = len(data)
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        tarred,
        lambda data: zipped(**{"trips.csv": data, "README.txt": "Hello", "__MACOSX/._trips.csv": "x"}),
        lambda data: zipped(**{"in/demand.csv.gz": gzip.compress(data), "sites.csv": "x,y"}),
    ],
)
def test_a_packed_file_reads_as_the_plain_one(saved, tmp_path, pack):
    form = FORMS["trips"]
    path = saved(pack(written(form, "American")))
    assert_right(followed(path, form.answers), form)
    assert list(tmp_path.iterdir()) == [path]


def test_an_archive_of_several_files_asks_which(saved):
    form = FORMS["features"]
    path = saved(zipped(**{"day.csv": "time,a", "it's by the hour.csv": written(form)}))
    with pytest.raises(InputError, match="has 2 files") as refusal:
        read_demand(path)
    setting = shlex.split(str(refusal.value).rpartition("--set ")[2].removesuffix("."))
    assert_right(read_demand(path, ReadOptions(**apply_overrides({}, setting)["data"])), form)


def test_a_small_archive_may_not_unpack_to_any_size(saved, monkeypatch):
    monkeypatch.setattr(opening, "MAX_TABLE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to over 10,000 bytes"):
        read_demand(saved(gzip.compress(b" " * 10_001)))


@pytest.mark.parametrize("name", ["requests", "rare requests"])
def test_a_log_read_as_a_long_table_does_not_make_sites_of_its_numbers(saved, name):
    form = FORMS[name]._replace(header="TIMESTAMP,a,b", rows=[[*row, 1][:3] for row in FORMS[name].rows])
    with pytest.raises(InputError, match=r"hardly any rows.*data\.layout=events"):
        read_demand(saved(written(form)), ReadOptions(layout="long"))


def test_a_header_of_the_wrong_length_is_refused_with_the_right_one(saved):
    with pytest.raises(InputError, match=r"names 'site', 'time', and it has 6 columns"):
        read_demand(saved(written(FORMS["grid, no header"])), ReadOptions(header="site,time"))


def test_words_beside_the_chosen_column_do_not_become_sites(saved):
    form = FORMS["weather"]
    assert_right(read_demand(saved(written(form)), ReadOptions(value_column="traffic")), form)


def test_several_measures_that_are_read_as_sites_are_pointed_out(saved):
    trace = read_demand(saved(written(FORMS["no times"])), ReadOptions(step="5min"))
    assert "--set data.value_column=cpu or" in trace.notes[0]


def test_regular_reports_of_many_senders_are_not_read_as_steps_of_a_second(saved):
    rows = (
        f"{bus},{datetime(2024, 3, 13) + timedelta(seconds=30 * n + bus**2)},90\n"
        for bus in range(8)
        for n in range(150)
    )
    with pytest.raises(InputError, match=r"data\.layout=events"):
        read_demand(saved("bus,time,bearing\n" + "".join(rows)))
