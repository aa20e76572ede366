"""The map of the page, in a real browser: streets, routes along them, and what a city's map leaves out."""

import json
import sqlite3
from contextlib import closing

from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from playwright.sync_api import expect
from support.town import FIXTURES, sites_csv
from support.watching import started, url_of, visit

STREET_HALFWAY = """servers => {
  const [a, b] = servers.map((es) => document.querySelector(`[data-actor=${es}]`).getBBox());
  const [x, y] = [(a.x + b.x + a.width) / 2, (a.y + b.y + a.height) / 2];
  const pixel = new OffscreenCanvas(1, 1).getContext("2d");
  pixel.drawImage(document.querySelector("#streets"), -Math.floor(x), -Math.floor(y));
  return pixel.getImageData(0, 0, 1, 1).data[3] > 0;
}"""


def ask(folder, query):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return db.execute(query).fetchall()


def drawn(page, selector):
    expect(page.locator("body")).to_have_attribute("data-round", "1", timeout=30_000)
    return page.eval_on_selector_all(selector, "lines => lines.map(line => line.getAttribute('d'))")


def test_the_report_and_the_live_page_draw_streets_and_routes_along_them(browser, tmp_path):
    (tmp_path / "sites.csv").write_text(sites_csv())
    changes = {"rounds": 1, "data.sites": tmp_path / "sites.csv", "data.roads": FIXTURES / "town.osm"}
    run(load_scenario("quickstart", changes), engine="local", out=(folder := tmp_path / "run"))
    legs = [json.loads(shape) for (shape,) in ask(folder, "SELECT shape FROM drives")]
    with started("watch", folder, "--web") as server:
        for url in (url_of(server), (folder / "report.html").as_uri()):
            with visit(browser, url) as page:
                points = "".join(drawn(page, ".route > :first-child")).count(",")
                assert points == sum(map(len, legs)) > 2 * len(legs)
                assert page.evaluate(STREET_HALFWAY, ["es-1", "es-2"])
                assert not page.evaluate(STREET_HALFWAY, ["es-1", "es-4"])  # Only a footway joins these.


def test_a_map_of_many_sites_draws_links_only_on_request(browser, tmp_path):
    run(load_scenario("quickstart", {"rounds": 1, "es.count": 31}), engine="local", out=tmp_path)
    served = [name for (name,) in ask(tmp_path, "SELECT provider FROM assignments WHERE provider NOT NULL")]
    es = max(served, key=served.count)
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:

        def links():
            return "".join(drawn(page, "#map .links")).count("L")

        assert links() == 0
        page.fill("[name=actor]", es)
        expect(page.locator("#messages-title")).to_have_text(f"Conversation of {es}")
        assert links() == served.count(es)
        page.check("[data-layer=links]")
        assert links() == len(served)


def test_one_truck_stands_for_a_depot_and_picks_its_vehicles_in_turn(browser, tmp_path):
    changes = {"rounds": 1, "method": "parked", "vehicles.depots": 1}
    run(load_scenario("quickstart", changes), engine="local", out=tmp_path)
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        assert len(drawn(page, "[data-actor^=uav]")) == len(drawn(page, "[data-actor^=vehicle]")) == 1
        for number in (1, 2, 3, 1):
            page.locator("[data-actor^=vehicle]").dispatch_event("click")
            expect(page.locator("#messages-title")).to_have_text(f"Conversation of vehicle-{number}")
