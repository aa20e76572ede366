"""Every reader on stored runs in regions. The oracle is their stores joined into one, read as any run's."""

import csv
import json
import re
import shutil
import sqlite3
from collections import Counter
from contextlib import closing

import pytest
from fusion_edge.configs import InputError
from fusion_edge.runtime import open_run
from fusion_edge.runtime.cli.report import report
from fusion_edge.runtime.cli.run_table import print_summary
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.watch import following, regions, replay
from fusion_edge.runtime.watch.folder_source import FolderSource
from fusion_edge.runtime.watch.overview_reader import OverviewReader
from fusion_edge.runtime.watch.report import html
from fusion_edge.runtime.watch.round_view import read_round
from fusion_edge.runtime.watch.selection import Selection
from fusion_edge.runtime.watch.terminal import follow_messages, show_totals
from fusion_edge.runtime.watch.web import build_app
from playwright.sync_api import expect
from support.regions import ACROSS, joined
from support.runs import rows
from support.stored import unpacked
from support.watching import chromium, metric, started, table_rows, url_of, visit

SNAPSHOT, CITY = "format-6/regions", "format-6/regions-city"
"""The first has three regions, of which one lost a round, and the second has two."""


@pytest.fixture(scope="module", params=[SNAPSHOT, CITY])
def folder(request, tmp_path_factory):
    return unpacked(request.param, tmp_path_factory.mktemp("regions"))


@pytest.fixture(scope="module")
def whole(folder):
    store = joined(folder)
    store.db.execute("DELETE FROM run WHERE key = 'region'")
    return store


def change(folder, script):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        db.executescript(script)


def alike(value):
    """Whatever the order of its lists, and the order in which its sums were added up."""
    if isinstance(value, dict):
        return {key: alike(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return sorted(map(alike, value), key=repr) if isinstance(value, list) else tuple(map(alike, value))
    return float(f"{value:.7g}") if isinstance(value, float) else value


def embedded(path):
    return json.loads(re.search(r'id="report"[^>]*>(.*?)</script>', path.read_text(), re.DOTALL)[1])


def all_news(source, selection):
    return [row for batch in iter(lambda: source.news(selection), None) for row in batch]


def test_the_totals_are_those_of_all_regions(folder, whole):
    found, true = FolderSource(folder).overview(), OverviewReader().read(whole, alive=False)
    but = {"actors", "regions", "run_id"}
    assert alike(found.model_dump(exclude=but)) == alike(true.model_dump(exclude=but))
    summary = open_run(folder).summary
    assert (found.total.messages, found.actors) == (summary["messages"], sum(summary["actors"].values()))
    for name in ("tasks", "offloaded", "welfare", "messages"):
        assert sum(getattr(own, name) for own in found.regions) == pytest.approx(summary[name])
    assert sum(own.offloaded_across for own in found.regions) == rows(whole.db, ACROSS)[0][0] > 0
    assert sum(own.lost_rounds for own in found.regions) == len(summary["absences"])
    text = build_app(FolderSource(folder), None).test_client().get("/metrics").text
    assert metric(text, "fusion_doi_seconds_total") == pytest.approx(summary["doi_s"])


def test_a_rounds_picture_is_that_of_all_regions(folder, whole):
    for number in whole.rounds():
        found, true = FolderSource(folder).round(number), read_round(whole.db, number)
        across = (
            [found.across, *(own.across for own in found.timed.timeslots)] if found.timed else [found.across]
        )
        assert sum(map(len, across)) == rows(whole.db, f"{ACROSS} AND round = {number}")[0][0]
        but = {"across", "timed"}
        assert alike(found.model_dump(exclude=but)) == alike(true.model_dump(exclude=but))
        if found.timed:
            assert sightings(found) == sightings(true)
            assert found.timed.tracks == sorted(true.timed.tracks, key=lambda own: (len(own.id), own.id))


def sightings(view):
    names = [*view.timed.providers, None]
    return [
        {(*seen[:4], names[seen.provider], names[seen.handed_over_from]) for seen in own.users}
        for own in view.timed.timeslots
    ]


def test_a_regions_folder_opens_as_that_region_alone(folder, whole, tmp_path, capsys):
    run, everything = open_run(folder), FolderSource(folder).round(1)
    parts = [FolderSource(path).round(1) for path in sorted(folder.glob("regions/*"))]
    # An ES counts its guests from beyond the border, and a user keeps its foreign provider.
    assert {es for view in parts for es in view.servers} == set(everything.servers)
    assert {user for view in parts for user in view.users} == set(everything.users)
    if everything.timed:
        counts = [[own.handovers for own in view.timed.timeslots] for view in (everything, *parts)]
        assert counts[0] == list(map(sum, zip(*counts[1:], strict=True)))
    assert parts[1] == FolderSource(folder).round(1, region=2) and parts[1].only_regions == [2]
    part = open_run(folder / "regions" / "2")
    assert repr(part).startswith("<region 2 of a run")
    assert part.table("outcomes").equals(run.table("outcomes", regions=2))
    assert part.summary["tasks"] == run.table("regions", regions=2).tasks.sum()
    report(part.folder, csv=True, out=tmp_path)
    show_totals(FolderSource(part.folder), once=True, as_json=False)
    assert "of region 2 alone" in capsys.readouterr().out


def test_the_tables_are_whole(folder, whole):
    run, counted = open_run(folder), {"regions", "actors", "absent"}
    for name in set(run.tables) - counted:
        assert len(run.table(name)) == rows(whole.db, f"SELECT count(*) FROM {name}")[0][0], name
    messages, actors, by_region = (run.table(name) for name in ("messages", "actors", "regions"))
    assert not messages.duplicated(["region", "id"]).any() and messages["round"].is_monotonic_increasing
    assert len(messages.merge(actors, left_on=["sender", "region"], right_on=["id", "region"])) == len(
        messages
    )
    assert Counter(actors.kind) == Counter(run.summary["actors"])
    assert Counter(zip(messages["round"], messages.region, strict=True)) == Counter(
        by_region.set_index(["round", "region"]).messages.to_dict()
    )
    assert list(by_region.groupby("round").welfare.sum()) == pytest.approx(list(run.table("rounds").welfare))
    some = run.table("messages", rounds=1, regions=[2], columns=["id", "region"])
    assert some.equals(messages.query("round == 1 and region == 2")[["id", "region"]].reset_index(drop=True))


def test_the_spreadsheets_are_whole(folder, whole, tmp_path):
    report(folder, csv=True, out=tmp_path)
    for path in tmp_path.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            found = list(csv.DictReader(file))
        assert len(found) == rows(whole.db, f"SELECT count(*) FROM {path.stem}")[0][0]
        assert ("region" in found[0]) == (path.stem == "messages")
        if path.stem == "assignments":
            assert all(bool(row["site"]) == bool(row["provider"]) for row in found)


def test_messages_of_all_regions_come_once_and_round_by_round(folder, whole, monkeypatch, capsys):
    monkeypatch.setattr(following, "BATCH", 70)
    query = "SELECT round, at_s, sender, receiver, kind FROM messages"

    def keys(found):
        return [tuple(row[key] for key in ("round", "at_s", "sender", "receiver", "kind")) for row in found]

    found = keys(all_news(FolderSource(folder), Selection()))
    assert sorted(found) == sorted(rows(whole.db, query))
    assert [key[0] for key in found] == sorted(key[0] for key in found)
    (es,), *_ = rows(whole.db, ACROSS.replace("count(*)", "provider") + " AND away.kind = 'es' AND round = 1")
    selection = Selection(round=1, actor=es)
    true = sorted(rows(whole.db, f"{query} WHERE round = 1 AND '{es}' IN (sender, receiver)"))
    follow_messages(FolderSource(folder), selection, once=True, as_json=True)
    lines = list(map(json.loads, capsys.readouterr().out.splitlines()))
    assert sorted(keys(lines)) == true and len({row["region"] for row in lines}) > 1
    pages = [FolderSource(folder).page(selection, offset, 15) for offset in range(0, len(true), 15)]
    paged = keys(row for _, page in pages for row in page)
    assert sorted(paged) == true and [key[1] for key in paged] == [key[1] for key in true]
    assert {count for count, _ in pages} == {len(true)}
    FolderSource(folder).check("auctioneer", 1)


def test_a_replay_grows_to_the_totals(folder, monkeypatch):
    clock_s = [0.0]
    monkeypatch.setattr(replay, "monotonic", lambda: clock_s[0])
    source, counts, true = replay.Replay(folder, speed=1), [], FolderSource(folder).overview()
    with closing(Store.open(folder).db) as db:
        ((length_s,),) = rows(db, "SELECT sum(end_s - start_s) FROM steps")
    for share in (0, 0.2, 0.4, 0.6, 0.8, 1 - 1e-9):
        clock_s[0] = share * length_s
        counts.append(source.overview().total.messages)
        assert len(all_news(source, Selection())) == counts[-1] - [0, *counts][-2]
    assert (
        counts == sorted(counts) and counts[0] == 0 and counts[-1] >= true.total.messages - len(true.regions)
    )
    clock_s[0] = length_s + 1
    assert source.overview() == true


def test_a_round_counts_only_once_the_root_has_finished_it(tmp_path):
    folder = unpacked(CITY, tmp_path)
    done, kept = FolderSource(folder).overview(), (folder / "run.db").read_bytes()
    change(folder, f"UPDATE rounds SET figures = NULL WHERE round = {done.round}")
    source = FolderSource(folder)
    open_now = source.overview()
    assert (open_now.state, open_now.total.messages) == ("stopped", done.total.messages)
    assert open_now.total.doi_measured_s < done.total.doi_measured_s
    assert sum(own.tasks for own in open_now.regions) == open_now.outcome["tasks"] < done.outcome["tasks"]
    assert not source.round(done.round).finished
    (folder / "run.db").write_bytes(kept)
    assert alike(source.overview().model_dump()) == alike(done.model_dump())


def test_a_region_on_another_node_has_no_picture_until_it_has_filed_a_round(tmp_path):
    folder = unpacked(CITY, tmp_path)
    true, far = FolderSource(folder).overview(), folder / "regions" / "1"
    filed = (far / "run.db").read_bytes()
    (far / "run.db").unlink()
    with closing(Store.create(far / "run.db")) as empty:
        empty.commit()
    source = FolderSource(folder)
    assert source.overview().total == true.total and source.streets()
    assert source.round(1).only_regions == [2] and source.round(1, region=1) is None
    before = all_news(source, Selection())
    report(folder, csv=True)
    with pytest.raises(InputError, match="holds no round"):
        open_run(far)
    (far / "run.db").write_bytes(filed)
    assert len(before) + len(all_news(source, Selection())) == true.total.messages
    assert alike(source.overview().model_dump()) == alike(true.model_dump())


def test_a_run_that_was_killed_is_read_as_far_as_it_came(tmp_path):
    folder = unpacked("format-6/regions-interrupted", tmp_path)
    source, run = FolderSource(folder), open_run(folder)
    assert (source.overview().state, source.overview().round, run.summary["rounds"]) == ("stopped", 2, 1)
    assert len(all_news(source, Selection())) == len(run.table("messages")) > run.summary["messages"]
    assert list(run.table("regions").welfare.isna()) == [False, False, True, True]
    report(folder, csv=True)
    assert set(embedded(folder / "report.html")["rounds"]) == {"1", "2"}


def test_what_cannot_be_read_is_named(tmp_path):
    run = open_run(unpacked(SNAPSHOT, tmp_path))
    for name, wanted, text in (
        ("messages", 9, "no region 9. It has 1 to 3"),
        ("messages", "1", "regions should be a number or several"),
        ("rounds", 1, "rounds is of the whole run"),
    ):
        with pytest.raises(InputError, match=text):
            run.table(name, regions=wanted)
    shutil.rmtree(run.folder / "regions" / "2")
    assert len(run.table("outcomes", regions=1)) > 0
    with pytest.raises(InputError, match="region 2 of this run is missing"):
        run.table("outcomes")


def test_the_terminal_names_the_regions(tmp_path, capsys):
    folder = unpacked(SNAPSHOT, tmp_path)
    print_summary(open_run(folder).summary)
    assert "actors in 3 regions" in capsys.readouterr().out
    show_totals(FolderSource(folder), once=True, as_json=False)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    for own in FolderSource(folder).overview().regions:
        figures = own.region, own.servers, own.tasks, round(own.welfare), own.messages, own.lost_rounds
        assert [*(f"{value:,}" for value in figures), own.node] in lines


def test_a_large_runs_own_report_reads_no_message(tmp_path, monkeypatch):
    folder = unpacked(SNAPSHOT, tmp_path)
    true = FolderSource(folder).overview().model_dump(mode="json")
    for part in folder.glob("regions/*"):
        change(part, "DROP TABLE messages")
    monkeypatch.setattr(html, "SPARING_MESSAGES", 10)
    monkeypatch.setattr(html, "SPARING_COUNTED_MESSAGES", 10)
    with closing(Store.open(folder).db) as db:
        html.write_report(Store(db), folder / "report.html")
    data = embedded(folder / "report.html")
    assert (data["overview"], data["rounds"]) == (true | {"busiest": []}, {})


@pytest.fixture(scope="module")
def browser():
    try:
        with chromium() as browser:
            yield browser
    except FileNotFoundError as missing:
        pytest.skip(str(missing))


def test_the_report_says_which_regions_it_leaves_out(browser, tmp_path, monkeypatch):
    folder = unpacked(CITY, tmp_path)
    overview = FolderSource(folder).overview()
    room = overview.day.timeslots * sum(own.servers for own in overview.regions[:1])
    monkeypatch.setattr(regions, "MAX_PICTURED_ES_TIMESLOTS", room)
    (tmp_path / "notebook.html").write_text(open_run(folder)._repr_html_(), "utf-8-sig")
    with visit(browser, (tmp_path / "notebook.html").as_uri()) as outer:
        page = outer.frames[1]
        expect(page.locator("#part")).to_contain_text("region 1 alone, out of 2", timeout=60_000)
        expect(page.locator("#map .border")).to_have_count(1)
        assert page.locator("#map .across").get_attribute("d")
        found = [cells[:3] for cells in table_rows(page, "#regions tbody tr")]
        assert found == [[f"{own.region}", f"{own.servers}", f"{own.tasks:,}"] for own in overview.regions]


@pytest.mark.slow
def test_the_live_page_shows_the_whole_or_one_region(browser, tmp_path):
    folder = unpacked(SNAPSHOT, tmp_path)
    last = open_run(folder).table("regions").tail(3)
    with started("watch", folder, "--web") as server, visit(browser, url_of(server)) as page:
        expect(page.locator("#range")).to_contain_text(f"of {last.messages.sum():,}", timeout=60_000)
        expect(page.locator("#map .border")).to_have_count(3)
        expect(page.locator("#part")).to_be_hidden()
        page.locator("#regions a", has_text="3").click()
        expect(page.locator("#part")).to_contain_text("region 3 alone", timeout=60_000)
        expect(page.locator("#range")).to_contain_text(f"of {last.messages.iloc[-1]:,}")
        page.fill("[name=actor]", "auctioneer")
        expect(page.locator("#messages-title")).to_contain_text("auctioneer")
        count, _ = FolderSource(folder).page(Selection(int(last["round"].max()), "auctioneer"), 0, 1)
        expect(page.locator("#range")).to_contain_text(f"of {count:,}")
