"""A run with time in a real browser. `visit` fails on a console error or an outside request."""

import json
import math
import os

import numpy as np
import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.edge.mqtt.broker_address import PASSWORD_VARIABLE
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.brokers.own_broker import own_broker
from fusion_edge.runtime.runner import start_run
from playwright.sync_api import expect
from support.brokers import InThreads
from support.watching import SMALL_CITY, ask, started, table_rows, url_of, visit

expect.set_options(timeout=30_000)

ROUND_S, TIMESLOT_S, FULL_J = 3600, 600, 360_000
PIXEL = """([x, y]) => {
  const { left, top } = document.querySelector("#map").getBoundingClientRect();
  const [across, down] = page.viewer.map.pixel(x, y);
  return [left + across, top + down];
}"""
SYMBOL = """id => {
  const { left, top } = document.querySelector("#map").getBoundingClientRect();
  const { symbols } = page.viewer.map.fleetLayer;
  const { pixel, tell } = symbols.find(({ actors }) => actors.some((own) => own.id === id));
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(document.querySelector("#fleet"), -Math.floor(pixel[0]), -Math.floor(pixel[1]));
  const alpha = copy.getImageData(0, 0, 1, 1).data[3];
  return { pixel: [left + pixel[0], top + pixel[1]], isPainted: alpha > 0, words: tell() };
}"""


def expect_moment(page, number, timeslot):
    expect(page.locator("#moment-facts")).to_contain_text(f"round {number}, timeslot {timeslot} of")
    expect(page.locator("body")).to_have_attribute("data-round", str(number))
    expect(page.locator("body")).to_have_attribute("data-timeslot", str(timeslot))


def go_to(page, number, into_s):
    page.locator("#slider").fill(f"{(number - 1) * ROUND_S + into_s:g}")
    expect_moment(page, number, int(into_s // TIMESLOT_S) + 1)


def figures(folder):
    stored = ask(folder, "SELECT round, timeslot, figures FROM timeslots")
    return {(number, timeslot): json.loads(text) for number, timeslot, text in stored}


def drawn(page, chart):
    return page.eval_on_selector(f"#{chart} .js-plotly-plot", "plot => plot.data.map(({x, y}) => [x, y])")


def wait_until_shown(page):
    page.wait_for_selector("body[data-timeslot]")
    return page


@pytest.fixture
def page(browser, day):
    with visit(browser, (day / "report.html").as_uri()) as page:
        yield wait_until_shown(page)


def test_it_opens_at_the_busiest_timeslot_and_shows_the_figures_of_each(browser, day):
    stored = figures(day)
    with started("watch", day, "--web") as server:
        for url in (url_of(server), (day / "report.html").as_uri()):
            with visit(browser, url) as page:
                expect_moment(page, *max(stored, key=lambda key: stored[key]["tasks"]))
                for number, timeslot in ((1, 2), (2, 1), (2, 6)):
                    go_to(page, number, (timeslot - 0.5) * TIMESLOT_S)
                    own = stored[number, timeslot]
                    assert f"{own['offloaded']} of {own['tasks']} tasks" in page.inner_text("#moment-facts")
                    assert page.get_attribute("#map .handover", "d").count("M") == own["handovers"]
                    assert page.get_attribute("#map .byUav", "d").count("M") == own["offloaded_to_uavs"]
                    assert page.inner_text("#shown").endswith(f"{7 + number:02}:{timeslot - 1}5:00")
                page.select_option("[name=timeslot]", "3")
                [(count,)] = ask(day, "SELECT count(*) FROM messages WHERE round = 2 AND timeslot = 3")
                expect(page.locator("#range")).to_contain_text(f" of {count:,}")
                assert {row[0] for row in table_rows(page, "#messages tbody tr")} == {"3"}
                handovers = sum(own["handovers"] for own in stored.values())
                assert page.inner_text("[data-figure=handovers]") == f"{handovers:,}"


@pytest.mark.slow
def test_keys_step_and_play_to_the_end_but_not_while_a_reader_types(page):
    page.focus("#slider")
    for key, moment in (
        ("Home", (1, 1)),
        ("ArrowRight", (1, 2)),
        ("Shift+ArrowRight", (2, 2)),
        ("ArrowLeft", (2, 1)),
        ("ArrowLeft", (1, 6)),
        ("End", (2, 6)),
        ("PageDown", (1, 6)),
    ):
        page.keyboard.press(key)
        expect_moment(page, *moment)
    page.focus("[name=actor]")
    page.keyboard.press("ArrowLeft")
    expect_moment(page, 1, 6)
    page.select_option("#speed", "fastest")
    page.focus("#slider")
    page.keyboard.press("Space")
    expect(page.locator("#shown")).to_contain_text("09:59:59")
    expect(page.locator("#play")).to_have_attribute("aria-label", "Play")
    expect_moment(page, 2, 6)


def test_a_vehicle_is_where_its_track_has_it(page, day):
    legs = ask(day, "SELECT round, vehicle, destination, track FROM legs")
    assert legs
    for number, vehicle, destination, text in legs[:4]:
        times_s, east_m, north_m = np.array(json.loads(text)).T
        at_s = round(0.6 * times_s[0] + 0.4 * times_s[-1])
        go_to(page, number, at_s)
        symbol = page.evaluate(SYMBOL, vehicle)
        place_m = [np.interp(at_s, times_s, axis) for axis in (east_m, north_m)]
        assert math.dist(symbol["pixel"], page.evaluate(PIXEL, place_m)) < 2 and symbol["isPainted"]
        assert f"{vehicle}: driving to {destination}" in symbol["words"]


def test_a_uav_is_over_its_site_with_the_charge_of_the_store_and_charges_on_board(page, day):
    query = """SELECT uav, flights.site, x_m, y_m, take_off_s, landing_s, before_j, after_j FROM flights
               JOIN es ON es.id = flights.site
               WHERE round = 1 AND take_off_s NOT NULL ORDER BY take_off_s"""
    flights = ask(day, query)
    uav, site, x_m, y_m, take_off_s, landing_s, before_j, after_j = flights[0]
    go_to(page, 1, round((take_off_s + landing_s) / 2))
    symbol = page.evaluate(SYMBOL, uav)
    assert math.dist(symbol["pixel"], page.evaluate(PIXEL, [x_m, y_m])) < 40 and symbol["isPainted"]
    page.mouse.move(*symbol["pixel"])
    expect(page.locator("#tip")).to_contain_text(f"{uav}: on station at {site}, charge ")
    told = int(page.inner_text("#tip").partition("charge ")[2].partition("%")[0])
    assert told == pytest.approx(50 * (before_j + after_j) / FULL_J, abs=1)
    page.mouse.click(*symbol["pixel"])
    expect(page.locator("#messages-title")).to_have_text(f"Conversation of {uav}")

    at_the_end = """() => Object.fromEntries(page.viewer.held.get(1).fleet.flatMap(
      (vehicle) => vehicle.uavs.map((uav) => [uav.id, uavAt(vehicle, uav, 3600).charge])))"""
    ends = dict(ask(day, f"SELECT uav, end_j / {FULL_J} FROM batteries WHERE round = 1"))
    assert page.evaluate(at_the_end) == pytest.approx(ends, abs=0.002)


@pytest.mark.slow
def test_a_user_tells_of_its_handover(page, day):
    query = """SELECT now.timeslot, user, x_m, y_m, now.provider, before.provider
               FROM assignments now JOIN users USING (round, timeslot, user)
               JOIN assignments before USING (round, user)
               WHERE round = 1 AND before.timeslot = now.timeslot - 1 AND now.provider != before.provider
               ORDER BY (SELECT min(abs(es.x_m - users.x_m) + abs(es.y_m - users.y_m)) FROM es) DESC"""
    timeslot, user, x_m, y_m, provider, former = ask(day, query)[0]
    go_to(page, 1, (timeslot - 0.5) * TIMESLOT_S)
    page.mouse.click(*page.evaluate(PIXEL, [round(x_m), round(y_m)]))
    expect(page.locator("#tip")).to_contain_text(f"served by {provider}\nHanded over from {former}")
    expect(page.locator("[name=user]")).to_have_value(str(user))
    expect(page.locator("#map .former")).not_to_have_attribute("d", "")


@pytest.mark.slow
def test_demand_against_supply_has_every_timeslot_and_moves_the_slider(page, day):
    stored, curves = list(figures(day).values()), drawn(page, "supply")
    for name, at in (("es_slots", 0), ("uav_slots", 1), ("offloaded", 3), ("tasks", 4), ("handovers", 5)):
        assert curves[at][1][:-1] == [own[name] for own in stored]
    [(forecast,)] = ask(day, "SELECT sum(tasks) FROM forecasts")
    assert sum(curves[2][1][:-1]) == pytest.approx(forecast, abs=1)
    page.locator("#supply").scroll_into_view_if_needed()
    area = page.locator("#supply .nsewdrag").bounding_box()
    page.mouse.click(x := area["x"] + area["width"] * 3.5 / 12, area["y"] + 20)
    expect_moment(page, 1, 4)
    assert page.locator("#supply .cursor").bounding_box()["x"] == pytest.approx(x, abs=3)


def test_the_cards_are_of_the_timeslot_shown_and_site_names_stay_text(page, day, site_names):
    go_to(page, 2, 2.5 * TIMESLOT_S)
    cells = dict(
        ask(day, "SELECT user_group, count(*) FROM users WHERE round = 2 AND timeslot = 3 GROUP BY 1")
    )
    forecasts = dict(ask(day, "SELECT es, json_extract(timeslots, '$[2]') FROM forecasts WHERE round = 2"))
    demand, *_, forecast = drawn(page, "forecast")
    assert demand[1] == [cells.get(f"group-{n}", 0) for n in range(1, 6)]
    assert forecast[1] == pytest.approx([forecasts[f"es-{n}"] for n in range(1, 6)], abs=0.051)
    query = (
        "SELECT first_timeslot, last_timeslot, tasks / (last_timeslot - first_timeslot + 1) FROM contracts"
    )
    contracts = ask(day, query + " WHERE round = 2")
    assert drawn(page, "market")[-1][0][-1] == sum(
        slots for first, last, slots in contracts if first <= 3 <= last
    )
    assert [row[2:4] for row in table_rows(page, "#contracts tbody tr")] == [
        [f"09:{first - 1}0\N{EN DASH}{9 + last // 6:02}:{last % 6}0", str(slots)]
        for first, last, slots in contracts
    ]
    expect(page.locator("#potential")).to_be_hidden()
    for number, name in enumerate(site_names, 1):
        page.hover(f"#map [data-actor=es-{number}]")
        expect(page.locator("#tip")).to_contain_text(f"site {name}")
    assert page.locator("script").count() == 4 and page.locator("img").count() == 0


@pytest.mark.slow
def test_a_timeline_tells_what_its_vehicle_does_and_spans_the_day_on_request(page, day):
    vehicle, destination, text = ask(day, "SELECT vehicle, destination, track FROM legs WHERE round = 1")[0]
    track = json.loads(text)
    go_to(page, 1, round((track[0][0] + track[-1][0]) / 2))
    name = page.locator("#timeline-names button", has_text=vehicle)
    page.mouse.move(page.locator("#timeline-cursor").bounding_box()["x"] + 1, name.bounding_box()["y"] + 8)
    expect(page.locator("#tip")).to_contain_text(f"{vehicle}: driving to {destination}")
    name.click()
    expect(page.locator("#map .route")).to_have_count(1)
    page.select_option("#timeline-span", "day")
    expect(page.locator("#timeline-axis span").last).to_have_text("10:00")
    canvas = page.locator("#timeline").bounding_box()
    page.mouse.click(canvas["x"] + canvas["width"] - 20, canvas["y"] + 8)
    expect_moment(page, 2, 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"method": "fusion", "network.crashes": [{"actors": ["uav-1-1", "es-2"], "round": 1}]},
        {"method": "parked", "vehicles.count": 14},
        {"method": "fixed", "uavs.battery_wh": None},
        {"vehicles.count": 0, "vehicles.depots": None},
        {"time.timeslots": 1, "uavs.battery_wh": 400},
    ],
    ids=["losses", "parked", "no batteries", "no vehicles", "one timeslot"],
)
def test_other_worlds_play_to_their_end_on_a_phone(browser, tmp_path, changes):
    run(load_scenario("city", SMALL_CITY | {"rounds": 1} | changes), engine="local", out=tmp_path)
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        wait_until_shown(page).set_viewport_size({"width": 390, "height": 800})
        expect(page.locator("#timeline-names button")).to_have_count(changes.get("vehicles.count", 3))
        page.locator("#slider").fill("0")
        page.select_option("#speed", "fastest")
        page.click("#play")
        expect(page.locator("#shown")).to_contain_text("08:59:59")
        expect(page.locator("#trouble")).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_the_live_page_follows_a_round_under_way(browser, tmp_path):
    folder, seen = tmp_path / "run", []

    def look(text):
        """The run stands still while the page is looked at."""
        if text == "round 1 of 2: market":
            expect(page.locator("#supply .empty")).to_be_visible()
        if text == "round 2 of 2: scheduling":
            expect(page.locator("#moment-facts")).to_have_text("round 2, timeslot 1 of 6 · not played yet")
            assert len(drawn(page, "supply")[0][0]) == 6 + 1
            seen.append(text)

    with started("watch", folder, "--web", "--wait") as server, visit(browser, url_of(server)) as page:
        expect(page.locator("#waiting")).to_be_visible()
        run(load_scenario("city", SMALL_CITY), engine="local", out=folder, progress=look)
        expect(page.locator("#state")).to_have_text("finished")
        expect_moment(page, 2, 6)
        assert seen and len(drawn(page, "supply")[0][0]) == 12 + 1


@pytest.mark.slow
def test_the_day_plays_from_a_broker_alone(browser, tmp_path):
    with own_broker() as broker:
        url = f"mqtt://{broker.username}@{broker.host}:{broker.port}"
        secret = os.environ | {PASSWORD_VARIABLE: broker.password}
        with (
            started("watch", "--broker", url, "--web", env=secret) as server,
            visit(browser, url_of(server)) as page,
        ):
            threads = InThreads(placement="packed", broker=url.replace("@", f":{broker.password}@"))
            start_run(load_scenario("city", SMALL_CITY), threads, tmp_path, lambda _: None)
            expect(page.locator("#state")).to_have_text("finished")
            go_to(page, 1, 2.5 * TIMESLOT_S)
            own = figures(tmp_path)[1, 3]
            assert f"{own['offloaded']} of {own['tasks']} tasks" in page.inner_text("#moment-facts")
            expect(page.locator("#timeline-names button")).to_have_count(3)
