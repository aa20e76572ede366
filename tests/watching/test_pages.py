"""The report and the live page in a real browser. `visit` fails on a console error or an outside request."""

import json
import sqlite3
from contextlib import closing

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.watch.report import html, messages
from playwright.sync_api import expect
from support.runs import fusion, rows
from support.watching import (
    COUNTS,
    fetch,
    metric,
    metrics_counts,
    page_counts,
    printed,
    sql_counts,
    started,
    table_rows,
    url_of,
    visit,
)

expect.set_options(timeout=30_000)


def ask(folder, query, *values):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return rows(db, query, *values)


def wait_for_round(page, number):
    expect(page.locator("body")).to_have_attribute("data-round", str(number))


def expect_count(page, folder, condition):
    [(count,)] = ask(folder, f"SELECT count(*) FROM messages WHERE {condition}")
    assert count
    expect(page.locator("#range")).to_contain_text(f" of {count:,}")


@pytest.fixture(scope="module")
def served(finished):
    with started("watch", finished, "--web") as server:
        yield url_of(server)


@pytest.fixture(params=["report", pytest.param("live", marks=pytest.mark.slow)])
def page(request, browser, finished, served):
    with visit(browser, served if request.param == "live" else (finished / "report.html").as_uri()) as page:
        wait_for_round(page, 3)
        yield page


def test_every_view_gives_the_counts_of_the_manuals_query(browser, finished, served):
    by_sql = sql_counts(finished)
    summary = json.loads((finished / "summary.json").read_text())
    as_json = json.loads(fusion("watch", finished, "--json").stdout)
    terminal, metrics = fusion("watch", finished).stdout, fetch(served + "metrics")
    lines = [line.split() for line in terminal.splitlines()]
    assert set(by_sql) == {"market", "pricing", "scheduling"}
    for stage, counts in by_sql.items():
        assert [summary["stages"][stage][name] for name in COUNTS] == pytest.approx(counts, rel=1e-12)
        assert [as_json["stages"][stage][name] for name in COUNTS] == pytest.approx(counts, rel=1e-12)
        assert metrics_counts(metrics, stage) == pytest.approx(counts, rel=1e-12)
        assert [stage, *printed(counts)] in lines

    publishes, retries = summary["publishes"], summary["overhead"]["retries"]
    assert retries and as_json["overhead"] == summary["overhead"]
    assert metric(metrics, "fusion_publishes_total") == as_json["publishes"] == publishes
    assert metric(metrics, "fusion_overhead_total", cause="retries") == retries
    assert metric(metrics, "fusion_host_up") == 22
    assert f"Publishes: {publishes:,}," in terminal and f" {retries:,} retries" in terminal
    assert "22 of 23 up; down: uav-1-1" in terminal

    expected = {stage: printed(counts) for stage, counts in by_sql.items()}
    expected["total"] = printed(summary[name] for name in COUNTS)
    for url in (served, (finished / "report.html").as_uri()):
        with visit(browser, url) as page:
            wait_for_round(page, 3)
            assert page_counts(page) == expected
            for name, value in {**summary, "retries": retries}.items():
                if name in (
                    "messages",
                    "doi_s",
                    "ecoi_j",
                    "doi_measured_s",
                    "ecoi_measured_j",
                    "missed_deadlines",
                    "publishes",
                    "retries",
                    "offloaded",
                    "contracts",
                ):
                    assert [page.inner_text(f"[data-figure={name}]")] == printed([value])
            assert page.inner_text("#hosts .down") == "uav-1-1: down"


def test_a_reader_picks_a_vehicle_and_sees_its_colony(page, finished):
    planners = dict(ask(finished, "SELECT vehicle, places FROM plans WHERE round = 3 AND ants"))
    assert sorted(page.locator("#colony-vehicle option").all_inner_texts()) == sorted(planners)
    assert len(planners) > 1
    for vehicle, places in planners.items():
        page.select_option("#colony-vehicle", vehicle)
        assert f"on a choice of {places} ES" in page.get_attribute("#colony .plot", "aria-label")
        expect(page.locator("#colony .js-line")).to_have_count(2)


def test_a_reader_steps_through_rounds_and_narrows_down_to_one_message(page, finished):
    page.click("#earlier")
    wait_for_round(page, 2)
    expect_count(page, finished, "round = 2")
    contracts = ask(finished, "SELECT es, vehicle FROM contracts WHERE round = 2")
    assert contracts and [tuple(row[:2]) for row in table_rows(page, "#contracts tbody tr")] == contracts
    assert page.locator("#map .route").count() == len({vehicle for _, vehicle in contracts})
    assert page.locator(".plot .cartesianlayer").count() == 11
    page.click("#next")
    expect(page.locator("#range")).to_contain_text("16\N{EN DASH}30 of")

    page.click("#map [data-actor=es-2]")
    expect(page.locator("#messages-title")).to_have_text("Conversation of es-2")
    condition = "round = 2 AND 'es-2' IN (sender, receiver)"
    expect_count(page, finished, condition)
    page.select_option("[name=kind]", "verdict")
    expect_count(page, finished, condition + " AND kind = 'verdict'")
    page.locator("#messages td.body button").first.click()
    [(body,)] = ask(
        finished, f"SELECT body FROM messages WHERE {condition} AND kind = 'verdict' ORDER BY at_s LIMIT 1"
    )
    assert json.loads(page.inner_text("#message-body").partition("\n")[2]) == json.loads(body)

    page.fill("[name=actor]", "' OR 1=1 --")
    expect(page.locator("#messages td.empty")).to_have_text("No message of this round matches.")


def test_site_names_stay_text_in_the_page(page, site_names):
    bar_width = page.locator("#forecast .nsewdrag").bounding_box()["width"] / len(site_names)
    for number, name in enumerate(site_names, 1):
        page.hover(f"#map [data-actor=es-{number}]")
        expect(page.locator("#tip")).to_contain_text(f"site {name}")
        page.hover("#forecast .nsewdrag", position={"x": bar_width * (number - 0.5), "y": 60})
        expect(page.locator("#tip")).to_contain_text(f"es-{number}, site {name}\nreal demand")
    # The data, the page's own script, and Plotly packed and unpacked.
    assert page.locator("script").count() == 4 and page.locator("img").count() == 0


def test_the_charts_hold_the_numbers_of_the_store_and_follow_the_window(page, finished):
    def drawn(chart):
        return page.eval_on_selector(f"#{chart} .js-plotly-plot", "plot => plot.data.map(({x, y}) => [x, y])")

    demand = [tasks for (tasks,) in ask(finished, "SELECT tasks FROM demand WHERE round = 3")]
    assert drawn("forecast")[0] == [[1, 2, 3, 4, 5], demand]
    asks = ask(finished, "SELECT price, tasks FROM asks WHERE round = 3 ORDER BY price")
    by_task = [price for price, tasks in asks for _ in range(tasks)]
    steps = [(x, y) for x, y in zip(*drawn("market")[1], strict=True) if y is not None]
    assert steps[-1][0] == len(by_task) and len(steps) > len(asks)
    assert [y for _, y in steps[:-1]] == [by_task[x] for x, _ in steps[:-1]]

    page.set_viewport_size({"width": 600, "height": 900})
    width = page.eval_on_selector("#market .plot", "frame => frame.clientWidth")
    expect(page.locator("#market .main-svg").first).to_have_attribute("width", str(width))


def test_the_live_page_follows_a_run_from_before_its_start_to_after_its_end(browser, tmp_path):
    folder, seen = tmp_path / "run", []

    def look(text):
        """The run stands still while the page is looked at."""
        if text == "round 2 of 2: scheduling":
            expect(page.locator("#state")).to_have_text("round 2: scheduling")
            wait_for_round(page, 2)
            expect_count(page, folder, "round = 2")
            assert page_counts(page).items() >= {s: printed(c) for s, c in sql_counts(folder).items()}.items()
            expect(page.locator("#potential .empty")).to_have_text("No user has moved yet.")
            assert page.locator("#map [data-actor^=uav]").count() and metric(
                fetch(url + "metrics"), "fusion_running"
            )
            seen.append(text)

    with started("watch", folder, "--web", "--wait") as server:
        url = url_of(server)
        with visit(browser, url) as page:
            expect(page.locator("#waiting")).to_be_visible()
            summary = run(
                load_scenario("quickstart", {"rounds": 2}), engine="local", out=folder, progress=look
            )
            expect(page.locator("#state")).to_have_text("finished")
            assert seen and page_counts(page)["total"] == printed(summary[name] for name in COUNTS)
            expect(page.locator("#potential .scatterlayer")).to_be_visible()


@pytest.mark.slow
def test_run_web_serves_the_page_and_a_killed_run_leaves_it_disconnected(browser, tmp_path):
    arguments = "run", "--web", "--engine", "local", "--rounds", 1000, "--out", tmp_path / "run"
    with started(*arguments) as process, visit(browser, url_of(process), may_lose_server=True) as page:
        expect(page.locator("#state")).to_contain_text("round ")
        expect(page.locator("[data-figure=messages]")).not_to_have_text("0")
        process.kill()
        expect(page.locator("#state")).to_have_text("disconnected")
        expect(page.locator("#trouble")).to_contain_text("does not answer")
    assert json.loads(fusion("watch", tmp_path / "run", "--json").stdout)["state"] == "stopped"


def test_a_report_that_leaves_rounds_and_messages_out_says_so(browser, finished, tmp_path, monkeypatch):
    monkeypatch.setattr(html, "MAX_ROUNDS", 2)
    monkeypatch.setattr(messages, "MAX_ROUND_MESSAGES", 100)
    store = Store.open(finished)
    with closing(store.db):
        html.write_report(store, tmp_path / "report.html")
    [(count,)] = ask(finished, "SELECT count(*) FROM messages WHERE round = 1")
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("#caveat")).to_contain_text("all 3 rounds. To stay small, this file holds 2")
        wait_for_round(page, 3)
        page.click("#earlier")
        wait_for_round(page, 1)
        expect(page.locator("#messages-title")).to_contain_text(f"the last {count - 100} of this round")
        assert page_counts(page)["market"] == printed(sql_counts(finished)["market"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "selector", "text"),
    [("pur-online", "#market", "No price was named"), ("fusion-plus", "#potential", "welfare, linear form")],
)
def test_other_methods_have_their_own_captions(browser, tmp_path, method, selector, text):
    run(load_scenario("quickstart", {"rounds": 1, "method": method}), engine="local", out=tmp_path)
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        wait_for_round(page, 1)
        expect(page.locator(selector)).to_contain_text(text)


def test_the_page_shows_latency_by_class_and_missed_deadlines(page, finished):
    query = """SELECT user_class, state, count(*), sum(missed) FROM outcomes
               JOIN users USING (round, user) JOIN assignments USING (round, user)
               WHERE round = 3 GROUP BY 1, 2"""
    with closing(sqlite3.connect(finished / "run.db")) as db:
        expected = [
            [name, state, str(tasks), str(missed) if name == "machine" else "no deadline"]
            for name, state, tasks, missed in db.execute(query)
        ]
    assert sorted(row[:4] for row in table_rows(page, "#outcomes tbody tr")) == expected
    assert page.inner_text("#latencies .legend").split() == ["humans", "machines"]
