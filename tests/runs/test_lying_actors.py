"""Actors that are given false data, or that lie, fail the check. It takes its facts from the world."""

import pytest
from fusion_edge.actors.facts import Moved
from fusion_edge.actors.market.planner import Planner
from fusion_edge.actors.scheduling import provider
from fusion_edge.actors.uav import Uav
from fusion_edge.runtime.world.profiles import Profiles
from support.runs import play_in_memory, rows


def with_profiles(monkeypatch, kind, change):
    own = Profiles._profile

    def changed(profiles, *which):
        profile = own(profiles, *which)
        return profile.model_copy(update=change(profile)) if profile.kind == kind else profile

    monkeypatch.setattr(Profiles, "_profile", changed)


def findings(method="fusion"):
    return "\n".join(play_in_memory({"method": method})[0]["violations"])


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "pur-online"])
def test_an_es_with_three_times_its_slots_is_found_over_them(monkeypatch, method):
    with_profiles(monkeypatch, "es", lambda es: {"slots": 3 * es.slots})
    found = findings(method)
    assert "es-1 claims 24 slots at es-1, and has 8" in found
    assert "users with" in found


@pytest.mark.parametrize(
    ("method", "words"), [("fusion", "vehicle-1 has no ask"), ("pur-online", "uav-1-1 claims 4 slots")]
)
def test_a_vehicle_with_twice_its_slots_is_found_out(monkeypatch, method, words):
    with_profiles(
        monkeypatch, "vehicle", lambda v: {"carrier": v.carrier.model_copy(update={"slots_per_uav": 4})}
    )
    assert words in findings(method)


def test_a_uav_that_stays_on_board_at_its_depot_is_missed(monkeypatch):
    monkeypatch.setattr(Uav, "on_message", lambda *_: ())
    assert "uav-1-1 does not serve at its vehicle's depot" in findings("pur-online")


def test_an_es_that_bids_above_its_value_is_found_out(monkeypatch):
    with_profiles(monkeypatch, "es", lambda es: {"value": es.value + 0.1})
    assert "bid another price than a task is worth to it" in findings()


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "no-st", "random"])
@pytest.mark.parametrize("padding", [0.03, -0.03])
def test_a_vehicle_that_misreports_its_trip_cost_is_paid_no_more_and_is_found_out(
    monkeypatch, method, padding
):
    query, plan = "SELECT * FROM routes", Planner.plan
    honest = rows(play_in_memory({"method": method})[1].db, query)

    def padded(*question):
        own = plan(*question)
        return own.model_copy(update={"trip_cost": own.trip_cost + padding * bool(own.stops)})

    monkeypatch.setattr(Planner, "plan", padded)
    summary, store = play_in_memory({"method": method})
    assert rows(store.db, query) == honest != []
    assert "reported a trip cost of" in "\n".join(summary["violations"])


@pytest.mark.parametrize("change", [{"x_m": 5000}, {"speed_mps": 1}])
def test_a_vehicle_that_would_lengthen_its_trip_by_a_false_place_or_speed_is_left_out(monkeypatch, change):
    with_profiles(monkeypatch, "vehicle", lambda v: {"carrier": v.carrier.model_copy(update=change)})
    summary, _ = play_in_memory()
    assert summary["contracts"] == 0
    assert "not those in the register" in summary["events"][0]


def test_a_fixed_uav_at_another_station_is_found_out(monkeypatch):
    with_profiles(monkeypatch, "vehicle", lambda v: {"stations": dict.fromkeys(v.uavs, "es-1")})
    assert "does not serve at es-" in findings("fixed")


@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_provider_that_misprices_a_taken_slot_is_found_out(monkeypatch, factor):
    monkeypatch.setattr(provider, "Moved", lambda price=0, **move: Moved(price=factor * price, **move))
    summary, _ = play_in_memory({"method": "fusion-plus", "es.slots": 1, "vehicles.count": 0})
    assert any("which it was not worth to its holder" in text for text in summary["violations"])
