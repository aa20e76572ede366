"""A comparison from Python: its tables against single runs, its figures against its tables, and its page."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.runtime import compare, open_run, run
from fusion_edge.runtime.cli.app import app
from fusion_edge.runtime.experiments.compare import figures
from fusion_edge.runtime.experiments.compare.grid import Grid
from fusion_edge.runtime.experiments.compare.latency import QUANTILES, pool
from fusion_edge.runtime.experiments.compare.methods import split_methods
from fusion_edge.runtime.experiments.compare.results import Results, Trial
from scipy import stats
from support.watching import table_rows, visit
from typer.testing import CliRunner

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
TINY = STORED / "scenario.toml"
ODD = '=_$\\x$ <img src="x">'
SWEEP = {"vehicles.count": np.array([2, 1]), "es.slots": [2, (3, 4)]}


class Reluctant:
    def __init__(self, margin):
        self.margin = margin

    def choose(self, current, others, rng):
        best = max(others, key=lambda option: option.utility, default=current)
        return best if best.utility > current.utility + self.margin else current


def fusion(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "draw_figures", lambda *arguments: [])
        methods = {"Paper": "fusion", ODD: ("fusion", "perfect", Reluctant(4))}
        scenario, out = load_scenario(TINY, {"rounds": 1}), tmp_path_factory.mktemp("grid")
        return compare(scenario, methods, sweep=SWEEP, trials=3, workers=1, out=out)


def test_a_point_of_the_grid_has_the_numbers_and_the_latencies_of_single_runs(grid):
    changes = {"rounds": 1, "vehicles.count": 1, "es.slots": [3, 4], "forecast.forecaster": "perfect"}
    changes["scheduling.scheduler"] = Reluctant(4)
    runs = [run(load_scenario(TINY, changes | {"seed": n}), engine="local", out=False) for n in (1, 2, 3)]
    there = "method == @ODD and `sweep.vehicles.count` == 1 and `sweep.es.slots` == '[3,4]'"
    assert list(grid.table("trials").query(there).welfare) == [own["welfare"] for own in runs]

    tasks, latencies = pd.concat(own.table("outcomes") for own in runs), grid.table("latencies").query(there)
    for name, own in (("all", tasks), *tasks.groupby("user_class")):
        rows = latencies[latencies.user_class == name]
        exact = np.quantile(own.latency_s, rows["quantile"], method="inverted_cdf")
        assert list(rows.latency_s) == pytest.approx(exact, rel=0.005)
        assert set(rows.tasks) == {len(own)}
    point = grid.summary["points"][3]
    assert (point["value"], point["values"]) == ("1; [3,4]", {"vehicles.count": "1", "es.slots": "[3,4]"})
    assert point["latencies"][ODD]["all"]["max_s"] == pytest.approx(tasks.latency_s.max(), rel=0.005)


def test_failed_tasks_are_counted_and_have_no_place_among_the_quantiles():
    found = pool([{"human": {"2": 1, "failed": 5}, "machine": {"failed": 1}}, {"human": {"10": 3}}])
    assert found["machine"] == (1, 1, ())
    assert found["all"] == (10, 6, tuple(2 if quantile <= 0.25 else 10 for quantile in QUANTILES))


def test_its_folder_opens_as_the_same_comparison(grid):
    opened = open_run(grid.folder)
    assert opened.summary == grid.summary == json.loads((grid.folder / "summary.json").read_text())
    for name in grid.tables:
        pd.testing.assert_frame_equal(opened.table(name), grid.table(name), check_exact=True)
        assert set(pd.read_csv(grid.folder / f"{name}.csv").method) == {"Paper", f"'{ODD}"}


def test_the_command_finds_a_scripts_runs_and_a_script_needs_no_folder(grid, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(figures, "draw_figures", lambda *arguments: [])
    alone = compare(load_scenario(TINY, {"rounds": 1}), ["fusion"], sweep=SWEEP, trials=1, workers=1)
    assert (alone.folder, alone.summary["out"], list(tmp_path.iterdir())) == (None, None, [])
    shutil.copytree(grid.folder, "out")
    line = "--rounds 1 --methods fusion --sweep vehicles.count=2,1 --sweep es.slots=2,[3,4] --trials 1 --json"
    found = json.loads(fusion("compare", TINY, *line.split(), "--out", "out"))
    assert (found["points"], found["reuse"]["fusion"]["reused"]) == (alone.summary["points"], 4)


def test_a_figure_of_differences_draws_scipys_paired_intervals(grid):
    figure, trials = grid.figure("online_welfare", differences=True), grid.table("trials")
    assert [axes.get_title() for axes in figure.axes] == ["es.slots = 2", "es.slots = [3,4]"]
    ((line, _, (bars,)),) = figure.axes[1].containers
    assert list(line.get_xdata()) == [1, 2]
    for count, ((_, low), (_, high)) in zip((1, 2), bars.get_segments(), strict=True):
        own = trials[trials.point == f"{count}; [3,4]"]
        paired = stats.ttest_rel(*(own.online_welfare[own.method == name] for name in (ODD, "Paper")))
        assert (low, high) == pytest.approx(tuple(paired.confidence_interval()))
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_fixed_keys_choose_what_a_figure_shows(grid):
    at = {"vehicles.count": 1.0, "es.slots": (3, 4)}
    (axes,) = grid.figure("offloaded", at=at).axes
    means = grid.table("summary").query("point == '1; [3,4]' and measure == 'offloaded'")["mean"]
    assert [bar.get_width() for bar in axes.patches] == list(means)
    (axes,) = grid.latency_figure("human", at=at).axes
    rows = grid.table("latencies").query("point == '1; [3,4]' and user_class == 'human' and method == @ODD")
    assert axes.lines[1].get_xydata().tolist() == rows[["latency_s", "quantile"]].to_numpy().tolist()


def test_figures_in_a_folder_are_renewed_or_removed_but_a_users_own_stay(grid, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "HEADLINES", ())
    monkeypatch.setattr(figures, "MAX_PANELS", 1)
    old = shutil.copytree(STORED / "comparison", tmp_path / "old")
    (old / "local.pdf").write_text("mine")
    printed = fusion("report", old, "--figure", "tasks")
    assert str(old / "tasks-differences.pdf") in printed and (old / "tasks.png").exists()
    fusion("report", grid.folder, "--figure", "offloaded", "--out", old)
    assert [path.name for path in old.glob("*.p??")] == ["local.pdf"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"methods": [Reluctant(1)]}, r'as in \("fusion", Reluctant\)'),
        ({"methods": [("fusion", Reluctant(1)), ("fusion", Reluctant(2))]}, "a label of its own"),
        ({"methods": [("fusion", len)]}, "exactly one of"),
        ({"methods": []}, "methods= should name at least one"),
        ({"sweep": {"es.count": 3}}, "a list of values"),
        ({"sweep": ["es.count=3"]}, "should map settings"),
        ({"sweep": {"scheduling.scheduler": [Reluctant(1), Reluctant(2)]}}, "Give the values labels"),
        ({"sweep": {"seed": [1]}}, "sweep= cannot vary seed. Use trials="),
        ({"trials": 2.5}, "trials should be a whole number"),
        ({"workers": 0}, "workers= should be 1 or more"),
        ({"again": ["Ours"]}, "again= cannot name it"),
        ({"out": TINY.parent}, "another with out="),
        ({"scenario": {"rounds": 1}}, "a loaded scenario"),
    ],
)
def test_a_bad_argument_is_refused_in_pythons_words(arguments, cause):
    with pytest.raises(InputError, match=cause) as raised:
        compare(**{"scenario": TINY} | arguments)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda own: own.table("trial"), "Did you mean trials"),
        (lambda own: own.figure("welfar"), "Did you mean welfare"),
        (lambda own: own.figure(at={"es.count": 2}), "not a swept key"),
        (lambda own: own.figure(at={"vehicles.count": 7}), "They are 2, 1"),
        (lambda own: own.latency_figure("humans"), "Did you mean human"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(grid, ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(grid)


def test_swept_plug_ins_go_by_their_labels_and_a_failed_check_is_a_warning():
    class Late:
        def plan(self, problem, seed):
            return [1]

    sweep = {"scheduling.scheduler": {0.5: Reluctant(0.5), 999: Reluctant(999)}}
    scenario = load_scenario(TINY, {"es.peak_start_s": 0, "rounds": 1})
    with pytest.warns(RuntimeWarning, match=r"their check.*fusion\+Late, scheduling.scheduler=0.5") as heard:
        trials = compare(scenario, [("fusion", Late)], sweep=sweep, trials=1, workers=1).table("trials")
    assert [own.filename for own in heard if own.category is RuntimeWarning] == [__file__]
    assert list(trials["sweep.scheduling.scheduler"]) == [0.5, 999]
    assert trials.offloaded[0] > trials.offloaded[1] == 0


def test_the_values_of_linspace_are_exact_in_tables_and_short_in_titles():
    losses, scenario = np.linspace(0, 0.4, 5)[3:], load_scenario(TINY, {"rounds": 1})
    found = compare(scenario, ["no-pg"], sweep={"network.loss": losses}, trials=1, workers=1)
    assert losses[0] != 0.3 and list(found.table("trials")["sweep.network.loss"]) == list(losses)
    titles = [axes.get_title() for axes in found.latency_figure().axes]
    assert titles == ["network.loss = 0.3", "network.loss = 0.4"]
    (bar,) = found.figure("publishes", at={"network.loss": losses[0]}).axes[0].patches
    assert bar.get_width() == found.summary["points"][0]["methods"]["no-pg"]["publishes"]


@pytest.mark.parametrize("at", [{"es.slots": "few"}, {}], ids=["ranking", "bars"])
def test_an_error_bar_shows_on_the_black_bar_too(at):
    trials = {("few", "fixed"): [Trial({"welfare": own}, 0) for own in (9, 10, 11)]}
    results = Results(Grid({"es.slots": ["few"]}), {"fixed": "fixed"}, range(3), trials, {})
    (axes,) = figures.measure_figure(results, "welfare", at=at).axes
    (bar,), (error_bar,) = axes.patches, axes.collections
    assert sum(bar.get_facecolor()[:3]) == 0 and 1 < sum(error_bar.get_color()[0][:3]) < 2


def test_labels_and_parameters_do_not_split_each_other():
    own = "fusion+mine:Own(a=[1, 2], b='),+=')"
    found = split_methods(f"""Bob's = fusion, FUSION+ (new, fast)={own},"a, b=c"=no-pg,{own}""")
    assert found == {"Bob's": "fusion", "FUSION+ (new, fast)": own, "a, b=c": "no-pg", own: own}


def test_a_comparison_of_the_first_release_opens_with_its_own_numbers():
    old = open_run(STORED / "comparison")
    for name in ("trials", "summary"):
        stored = pd.read_csv(STORED / "comparison" / f"{name}.csv", dtype={"point": str})
        pd.testing.assert_frame_equal(old.table(name)[stored.columns], stored, check_dtype=False)
    assert old.table("latencies").empty
    with pytest.raises(InputError, match="kept no latencies"):
        old.latency_figure()


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("trials.csv", "point,method\n", "damaged"),
        ("summary.json", "[", "damaged"),
        ("summary.json", '{"format": 1, "studies": {"..": {}}}', "damaged"),
        ("summary.json", '{"format": 2}', "has format 2"),
    ],
)
def test_a_damaged_or_later_comparison_is_refused(tmp_path, file, text, cause):
    folder = shutil.copytree(STORED / "comparison", tmp_path / "old")
    (folder / file).write_text(text)
    with pytest.raises(InputError, match=cause):
        open_run(folder)


def test_a_comparison_opens_as_it_was_after_a_spreadsheet_saved_its_tables(grid, tmp_path):
    folder = shutil.copytree(grid.folder, tmp_path / "copy")
    for path in folder.glob("*.csv"):
        pd.read_csv(path).round(2).to_csv(path, sep=";", decimal=",", index=False)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert all(open_run(folder).table(name).equals(grid.table(name)) for name in grid.tables)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_without_the_saved_runs_the_tables_serve_unless_a_number_has_changed(grid, tmp_path):
    folder = shutil.copytree(grid.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("trials.db"))
    for name in grid.tables:
        pd.testing.assert_frame_equal(open_run(folder).table(name), grid.table(name))
    pd.read_csv(folder / "trials.csv").round({"welfare": 0}).to_csv(folder / "trials.csv", index=False)
    with pytest.raises(InputError, match=r"trials\.csv is damaged, or no longer agrees"):
        open_run(folder)


def test_no_label_becomes_a_formula_and_a_negative_one_stays_a_number(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "draw_figures", lambda *arguments: [])
    labels, sweep = [" =1+1", "\N{FULLWIDTH EQUALS SIGN}2"], {"es.slots": {-1: 2}}
    scenario, methods = load_scenario(TINY, {"rounds": 1}), dict.fromkeys(labels, "no-pg")
    compare(scenario, methods, sweep=sweep, trials=1, workers=1, out=tmp_path)
    written = pd.read_csv(tmp_path / "trials.csv")
    assert (list(written.method), list(written.point)) == ([f"'{own}" for own in labels], [-1, -1])
    (tmp_path / "trials.db").unlink()
    assert list(open_run(tmp_path).table("trials").method) == labels


def test_a_comparison_that_broke_off_leaves_the_last_whole_one_to_open(tmp_path, monkeypatch):
    def play(*parts):
        scenario = load_scenario(TINY, {"rounds": 1})
        return compare(scenario, dict(zip("AB", parts, strict=True)), trials=1, workers=1, out=tmp_path)

    monkeypatch.setattr(figures, "draw_figures", lambda *arguments: [])
    whole = play("fusion", "fusion-plus")
    with pytest.raises(RunError):
        play(("fusion", Reluctant(999)), ("fusion", Reluctant(None)))
    (tmp_path / "trials.csv").unlink()
    assert open_run(tmp_path).table("trials").equals(whole.table("trials"))


@pytest.mark.parametrize(("label", "notes"), [("Größe", 0), ("方法", 1)])
def test_letters_that_the_font_lacks_get_a_note(label, notes, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "HEADLINES", ())
    heard, scenario = [], load_scenario(TINY, {"rounds": 1})
    compare(scenario, {label: "fusion"}, trials=1, workers=1, out=tmp_path, progress=heard.append)
    assert sum("font lacks some letters" in text for text in heard) == notes


def shown(page, table):
    """The label, the mean and the half-width in each row."""
    rows = table_rows(page, f"#{table} tbody tr")
    return [(label, *(float(own.replace(",", "")) for own in text.split(" ±"))) for label, text, _ in rows]


def test_the_page_shows_the_chosen_numbers_and_labels_as_text_at_any_width(grid, browser):
    with visit(browser, (grid.folder / "report.html").as_uri()) as page:
        page.get_by_label("Measure").select_option("online_welfare")
        page.get_by_label("es.slots", exact=True).select_option("[3,4]")
        point = grid.summary["points"][1]
        for table, means, halves in (
            ("means", "methods", "ci95"),
            ("differences", "differences", "differences_ci95"),
        ):
            assert shown(page, table) == [
                (
                    name,
                    *(pytest.approx(point[key][name]["online_welfare"], abs=0.5) for key in (means, halves)),
                )
                for name in point[means]
            ]
        drawn = page.eval_on_selector("#sweep-0-means .js-plotly-plot", "plot => plot.data[1].y")
        assert drawn == [grid.summary["points"][at]["methods"][ODD]["online_welfare"] for at in (3, 1)]
        page.get_by_label("Of", exact=True).select_option("machines")
        label, median, *_ = table_rows(page, "#quantiles tbody tr")[1]
        assert (label, float(median)) == (ODD, point["latencies"][ODD]["machine"]["p50_s"])
        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
        assert page.locator("img").count() == 0


def test_the_papers_studies_share_a_page_also_with_one_of_the_first_release(tmp_path, browser, monkeypatch):
    monkeypatch.setattr(figures, "draw_figures", lambda *arguments: [])
    small = [f"--set={key}=3" for key in ("humans.count", "machines.count", "es.count")]
    line = "compare --paper --only loss --trials 1 --rounds 1 --methods no-pg --workers 1 --json"
    summary = json.loads(fusion(*line.split(), *small, "--out", tmp_path))
    shutil.copytree(STORED / "comparison", tmp_path / "fleet")
    summary["studies"]["fleet"] = json.loads((tmp_path / "fleet" / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary))

    paper = open_run(tmp_path)
    assert paper.studies["loss"].table("trials").equals(open_run(tmp_path / "loss").table("trials"))
    with pytest.raises(InputError, match="choose one of the studies loss, fleet"):
        paper.figure()
    with visit(browser, Path(fusion("report", tmp_path).strip()).as_uri()) as page:
        page.get_by_text("There is only one method.").first.wait_for()
        page.get_by_label("Study").select_option("fleet")
        assert [row[0] for row in shown(page, "means")] == ["fusion", "fusion-plus"]
        assert "kept no latencies" in page.inner_text("#latency")
        assert page.locator("#sweep-0-differences .js-plotly-plot").count() == 1
