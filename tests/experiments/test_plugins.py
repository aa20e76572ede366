"""A user's own class is found where it is expected, is really used, and is named when it fails."""

import shutil
import sys
from pathlib import Path

import fusion_edge.actors
import pytest
from fusion_edge.actors.plugins import find_plugin
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.rounds.simulate import simulate
from fusion_edge.runtime.world.build import build_world

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
PARTS = {
    "forecast.forecaster": "forecast(self, history, next_time)",
    "routing.router": "plan(self, problem, seed)",
    "market.auction": "clear(self, book)",
    "scheduling.scheduler": "choose(self, current, others, rng)",
    "radio.model": "loss_db(self, antenna, users_m)",
}


def plug_in(key, body, module="mine"):
    """Writes a class with this method body, and returns the setting that names it."""
    Path(f"{module}.py").write_text(f"class Own:\n    def {PARTS[key]}:\n        {body}\n")
    return {key: f"{Path(module).name}:Own"}


@pytest.mark.parametrize(
    ("key", "body", "gone"),
    [
        ("forecast.forecaster", "return [0]", "contracts"),
        ("routing.router", "return []", "contracts"),
        ("market.auction", "yield []; return []", "contracts"),
        ("scheduling.scheduler", "return current", "offloaded"),
    ],
)
def test_each_kind_of_plug_in_decides_its_part_of_a_run(compare, key, body, gone):
    plug_in(key, f"print('debugging'); {body}")
    means = compare("tiny.toml --methods fusion,fusion+mine:Own --trials 1")["methods"]
    assert means["fusion"][gone] > means["fusion+mine:Own"][gone] == 0


@pytest.mark.parametrize("key", PARTS)
@pytest.mark.parametrize(
    ("body", "kind"), [("1 / 0", "ZeroDivisionError"), ("raise SystemExit", "SystemExit")]
)
def test_an_exception_names_the_plug_in_and_its_line(key, body, kind):
    with pytest.raises(RunError, match=rf"plug-in mine:Own failed: {kind}.*\(mine.py, line 3\)"):
        simulate(build_world(load_scenario("tiny.toml", plug_in(key, body))))


@pytest.mark.parametrize(
    ("key", "body"),
    [
        *((key, "return None") for key in PARTS),
        ("forecast.forecaster", "return [float('nan')]"),
        ("routing.router", "return [1, 1]"),
        ("routing.router", "return [99]"),
        ("market.auction", "yield []; return [1]"),
        ("scheduling.scheduler", "return others[0]._replace(provider='es-99')"),
        ("radio.model", "return users_m"),
        ("radio.model", "return [-float('inf')] * len(users_m)"),
        ("radio.model", "return ['far'] * len(users_m)"),
        ("radio.model", "return [float('nan')] * len(users_m)"),
    ],
)
def test_an_unusable_answer_names_the_plug_in(key, body):
    with pytest.raises(RunError, match="plug-in mine:Own failed"):
        simulate(build_world(load_scenario("tiny.toml", plug_in(key, body))))


def test_a_radio_that_knows_no_depot_fails_before_the_run():
    changes = plug_in("radio.model", "return [int(antenna.site.removeprefix('es-'))] * len(users_m)")
    with pytest.raises(RunError, match=r"plug-in mine:Own failed: ValueError.*vehicle-1"):
        build_world(load_scenario("tiny.toml", changes))


def test_the_questions_of_an_auction_are_counted():
    body = (
        "yield [PlanQuestion(v, ((book.shortlists[v][0], n + 1.0),)) for n in range({}) for v in book.asks]"
    )
    counts = []
    for times in (1, 4):
        source = f"from fusion_edge.actors import PlanQuestion; {body.format(times)}; return []"
        changes = plug_in("market.auction", source, f"asks_{times}") | {"vehicles.uavs": 20}
        counts.append(
            simulate(build_world(load_scenario("tiny.toml", changes)))["stages"]["market"]["interactions"]
        )
    assert counts[1] - counts[0] == 3 * 2


def test_the_checker_holds_an_auction_to_the_budget():
    source = (EXAMPLES / "split_surplus.py").read_text()
    Path("lavish.py").write_text(source.replace("plan, prices, reward)", "plan, prices, 2 * reward)"))
    with pytest.raises(RunError, match="promised more than it is owed"):
        run(load_scenario("tiny.toml", {"market.auction": "lavish:SplitSurplus"}), engine="local")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent:Own", "the module absent is not installed, nor in"),
        ("mine:Other", "has no attribute 'Other'"),
        ("mine:Own", r"a class with a method plan\(\)"),
        ("broken:Own", "SyntaxError"),
        ("needy:Own", r"No module named 'absent' \(needy.py, line 1\)"),
        ("random:Own", "hidden by another module named random"),
        ("pip.__main__:Own", "names a program"),
    ],
)
def test_a_bad_name_is_refused_by_check_and_before_ray_starts(command, monkeypatch, name, cause):
    monkeypatch.setitem(sys.modules, "ray", None)
    plug_in("forecast.forecaster", "return [0]")
    plug_in("routing.router", "return []", "random")
    Path("broken.py").write_text("class Own(")
    Path("needy.py").write_text("import absent")
    for verb in ("check", "run", "compare"):
        with pytest.raises(InputError, match=f"routing.router: plug-in {name}.*{cause}"):
            command(f"{verb} tiny.toml --set routing.router={name}")
    assert not Path("runs").exists()


def test_a_process_that_loaded_no_scenario_finds_only_what_is_installed():
    plug_in("routing.router", "return []")
    with pytest.raises(InputError, match=r"the module mine is not installed\.$"):
        find_plugin("mine:Own", "plan")


def test_a_plug_in_beside_the_scenario_is_found_from_another_folder(compare):
    Path("study").mkdir()
    shutil.move("tiny.toml", "study")
    plug_in("routing.router", "return []", "study/mine")
    assert compare("study/tiny.toml --methods fusion+mine:Own --trials 1")["methods"]["fusion+mine:Own"][
        "tasks"
    ]


def test_an_edited_plug_in_is_played_again(compare):
    contracts = []
    for tasks in (0, 5):
        plug_in("forecast.forecaster", f"return [{tasks}]")
        found = compare("tiny.toml --methods fusion+mine:Own --trials 1")
        contracts.append(found["methods"]["fusion+mine:Own"]["contracts"])
        del sys.modules["mine"]
    assert contracts[1] > contracts[0] == 0


@pytest.mark.parametrize("verb", ["run --engine local", "compare --methods fusion --trials 2 --workers 1"])
def test_the_example_plug_ins_sign_contracts_and_pass_the_check(command, verb):
    shutil.copytree(EXAMPLES, "examples", ignore=shutil.ignore_patterns("__pycache__"))
    found = command(f"{verb} examples/own_parts.toml --json")
    assert found.get("methods", {"fusion": found})["fusion"]["contracts"] > 0 and not found["violations"]


def test_examples_are_short_and_public_names_exist():
    assert all(len(path.read_text().splitlines()) < 40 for path in EXAMPLES.glob("*.py"))
    assert all(hasattr(fusion_edge.actors, name) for name in fusion_edge.actors.__all__)
