"""The audit clears the clock auction, and catches auctions that can be gamed or that lose money."""

import json

import pytest
from fusion_edge.actors.market.off_aic2 import OffAic2
from fusion_edge.actors.market.open_questions import OpenQuestions
from fusion_edge.actors.messages.market import PlanAnswer
from fusion_edge.configs import load_scenario
from fusion_edge.configs.errors import InputError
from fusion_edge.runtime.cli.audit import audit
from fusion_edge.runtime.experiments.audit.audit import audit_markets
from fusion_edge.runtime.experiments.audit.figures import _truthfulness
from fusion_edge.runtime.experiments.audit.findings import add_up, examine
from fusion_edge.runtime.experiments.audit.market import Market
from fusion_edge.runtime.experiments.audit.misreports import shortfall_gain, trip_gain
from fusion_edge.runtime.experiments.audit.plotted_winners import Curve, PlottedWinners
from fusion_edge.runtime.world.build import build_world
from support.markets import drawn_market, facts, finish, replay
from support.runs import fusion_json, play_in_memory


def findings(auction, markets, grid, **changes):
    settings = {"market.auction": auction, **changes}
    return add_up([examine(drawn_market(seed, settings), grid) for seed in range(markets)])


def figure_2_markets(auction):
    return [
        drawn_market(seed, {"market.auction": auction, "es.count": 8 + seed % 5 * 2}, f"fig2{'ab'[seed % 2]}")
        for seed in range(30)
    ]


@pytest.mark.slow
def test_off_aic2_has_more_welfare_by_serving_parts_of_needs(monkeypatch):
    in_parts = sum(market.outcome.welfare for market in figure_2_markets("off-aic2"))
    monkeypatch.setattr(OffAic2, "serves_parts", False)
    assert in_parts > 1.08 * sum(market.outcome.welfare for market in figure_2_markets("off-aic2"))


# The optimum sends large vehicles to large needs. In Off-AIC2 the cheapest picks first, whatever its size.
@pytest.mark.slow
@pytest.mark.parametrize(("auction", "least"), [("off-aic2", 0.88), ("clock", 0.92)])
def test_over_figure_2_sizes_no_winner_is_worse_off_and_efficiency_is_high(auction, least):
    markets = figure_2_markets(auction)
    found = add_up([examine(market, 0) for market in markets])
    assert (found["ir_violations"], found["deficits"], found["yardstick"]) == (0, 0, "exact")
    assert least <= found["efficiency"] < 1
    assert found["es_gainers"] is found["max_gain"] is None


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"routing.router": "printed", "routing.iterations": 1}])
@pytest.mark.parametrize("auction", ["clock", "uav-clock"])
def test_nobody_gains_by_a_false_price_or_trip_cost_at_a_clock_whatever_the_router(auction, changes):
    found = findings(auction, 2 if auction == "clock" else 1, 6, **changes)
    assert (found["es_gainers"], found["agp_gainers"], found["max_gain"]) == (0, 0, 0)
    assert (found["trip_gainers"], found["max_trip_gain"]) == (0, 0)
    assert (found["ir_violations"], found["deficits"]) == (0, 0)


def test_the_audit_catches_an_auctioneer_that_believes_a_trip_cost(monkeypatch):
    hear = OpenQuestions.hear

    def believing(questions, sender, answer):
        asked = questions._open.get((sender, answer.question))
        hear(questions, sender, answer)
        if isinstance(answer, PlanAnswer):
            questions._answers[asked] = answer.plan

    monkeypatch.setattr(OpenQuestions, "hear", believing)
    assert trip_gain(drawn_market(0, {"market.auction": "clock"}), "vehicle-1") >= 0.3


def test_a_false_shortfall_can_pay_and_the_audit_says_so():
    market = drawn_market(0, {"method": "fusion-plus"})
    assert max(shortfall_gain(market, es) for es in market.buyers) > 1


@pytest.mark.slow
def test_sellers_gain_by_lying_to_off_aic2():
    found = findings("off-aic2", 1, 4)
    assert found["agp_gainers"] > 0
    assert found["max_gain"] > 1


def test_the_audit_catches_pay_as_bid():
    found = findings("support.auctions:PayAsBid", 2, 12)
    assert min(found["es_gainers"], found["agp_gainers"]) > 0.4
    assert (found["ir_violations"], found["deficits"]) == (0, 0)


def test_the_audit_counts_winners_who_lose_and_markets_in_deficit():
    deals = drawn_market(0, {"market.auction": "support.auctions:PayAsBid"}).outcome.deals
    charged = findings("support.auctions:Overcharging", 1, 0)
    assert (charged["ir_violations"], charged["deficits"]) == (
        sum(name.startswith("es") for name in deals),
        0,
    )
    assert findings("support.auctions:Overpaying", 2, 0)["deficits"] == 2


def test_a_rerun_with_remembered_plans_equals_one_with_fresh_actors():
    market = drawn_market(2)
    lied = market.misreport("vehicle-1", 0.3)
    assert lied != market.outcome == market.misreport("vehicle-1", market.truth["vehicle-1"])
    market.profiles["vehicle-1"] = market.profiles["vehicle-1"].model_copy(update={"cost": 0.3})
    for award in facts(finish(replay(market))):
        assert lied.deals[award.vehicle].money == award.reward


def test_the_command_prints_its_keys_and_draws_the_four_figures(tmp_path):
    options = ("--method", "fusion-plus", "--markets", 1, "--grid", 3, "--out", tmp_path / "audit")
    found = fusion_json("audit", "quickstart", *options)
    clean = {
        "es_gainers": 0,
        "agp_gainers": 0,
        "trip_gainers": 0,
        "max_gain": 0,
        "ir_violations": 0,
        "deficits": 0,
    }
    assert found.items() >= (clean | {"auction": "uav-clock", "markets": 1, "yardstick": "bound"}).items()
    assert 0 < found["efficiency"] <= 1 + 1e-9
    assert json.loads((tmp_path / "audit/audit.json").read_text()) == found
    for letter in "cdef":
        assert (tmp_path / f"audit/fig3{letter}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("setting", ["vehicles.count=0", "es.slots=1000"])
def test_a_market_with_nothing_to_trade_has_no_efficiency(setting, tmp_path, capsys):
    audit("quickstart", markets=1, grid=2, settings=[setting], out=tmp_path)
    assert json.loads((tmp_path / "audit.json").read_text())["efficiency"] is None
    assert "Efficiency against the exact optimum" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [({"markets": 0}, "--markets"), ({"grid": 1}, "--grid"), ({"method": "pur-online"}, "no auction")],
)
def test_what_cannot_be_audited_is_refused_and_leaves_no_folder(arguments, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        audit(**arguments, out=tmp_path / "audit")
    assert not any(tmp_path.iterdir())


def test_an_audit_overwrites_nothing(tmp_path):
    (tmp_path / "audit.json").write_text("mine")
    with pytest.raises(InputError, match="not an empty folder"):
        audit_markets(load_scenario("quickstart"), 1, 0, tmp_path, print)
    assert (tmp_path / "audit.json").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fusion-plus", "fusion"])
def test_an_audit_of_the_city_finds_what_a_run_without_traffic_settles(method):
    changes = {"method": method, "rounds": 1, "vehicles.congestion": 1, "es.count": 6, "vehicles.count": 2}
    changes |= {"humans.count": 40, "machines.count": 40, "time.timeslots": 6}
    market = Market(build_world(load_scenario("city", changes)))
    summary, _ = play_in_memory(changes, "city")
    assert summary["contracts"] > 1
    assert market.outcome.welfare == pytest.approx(summary["offline_welfare"])
    assert market.outcome.surplus == pytest.approx(summary["auctioneer_surplus"], abs=1e-6)
    finding = examine(market, grid=3)
    assert 0 < finding.welfare <= finding.yardstick.welfare
    assert (finding.ir_violations, finding.deficit, max(finding.trip_gains)) == (0, False, 0)
    assert max(finding.shortfall_gains) > 0 or method == "fusion"
    if method == "fusion-plus":
        assert max(finding.es_gains + finding.agp_gains) < 1e-6


@pytest.mark.parametrize(("markets", "grid"), [(1, (1, 1)), (2, (1, 2)), (3, (2, 2)), (4, (2, 2))])
def test_the_curves_of_few_markets_fill_their_figure(markets, grid):
    curves = [Curve("es-1", seed, 1.0, {1.0: 2.0, 3.0: 0.0}, [1.0]) for seed in range(markets)]
    figure = _truthfulness(PlottedWinners(curves), "bid", min)
    assert [axes.get_gridspec().get_geometry() for axes in figure.axes] == [grid] * markets
