"""A model of movement as a plug-in."""

import shutil

import pytest
from fusion_edge.configs import InputError, RunError
from support.runs import fusion
from support.timed import EXAMPLES, as_flags, scenes, small_world


@pytest.fixture
def world_moved_by(tmp_path):
    def build(code, method="move"):
        module = tmp_path.name
        (tmp_path / f"{module}.py").write_text(
            f"class Own:\n    def {method}(self, users, seconds, rng):\n        {code}\n"
        )
        return small_world({"users.mobility": f"{module}:Own", "data.plugins": str(tmp_path)})

    return build


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("return 1 / 0", r"ZeroDivisionError.*\.py, line 3"),
        ("pass", r"must return a row of east and north for each of the \d+ users"),
        ("return users.xy_m[:, 0]", "must return a row of east and north"),
        ("return users.xy_m * float('nan')", "must return finite positions"),
        ("users.memory[:] = float('inf'); return users.xy_m", "only finite numbers in memory"),
        ("return users.xy_m + (2 * seconds, 0)", "at 2 m/s, and users.speed_mps allows 1.5"),
        ("users.xy_m[:, 0] += 2 * seconds; return users.xy_m", "at 2 m/s"),
    ],
)
def test_a_fault_in_it_is_blamed_on_it(world_moved_by, code, cause):
    with pytest.raises(RunError, match=f"plug-in .*:Own failed: .*{cause}"):
        list(scenes(world_moved_by(code)))


def test_a_class_that_cannot_move_is_refused_before_the_run(world_moved_by):
    with pytest.raises(
        InputError, match=r"users.mobility: plug-in .* must be a class with a method move\(\)"
    ):
        world_moved_by("pass", method="walk")


def test_it_can_change_nothing_but_positions_and_memory(world_moved_by):
    world = world_moved_by("users.ids[:] = users.sites_m[:] = users.speed_mps[:] = 0; return users.xy_m")
    standing = small_world({"users.mobility": "standing"})
    assert [scene.users for scene in scenes(world)] == [scene.users for scene in scenes(standing)]


@pytest.mark.slow
def test_compare_sweeps_over_it_and_does_not_take_it_for_a_method(tmp_path):
    shutil.copy(EXAMPLES / "drift.py", tmp_path)
    flags = ("compare", "city", *as_flags({"time.timeslots": 4}), "--trials", 1, "--workers", 1)
    sweep = ("--sweep", "users.mobility=standing,drift:Drift", "--methods", "pur-online")
    done = fusion(*flags, *sweep, "--out", "c", cwd=tmp_path)
    assert (done.returncode, "drift:Drift" in done.stdout) == (0, True), done.stderr
    refused = fusion(*flags, "--methods", "fusion+drift:Drift", cwd=tmp_path)
    assert (refused.returncode, "--sweep, as a value of users.mobility" in refused.stderr) == (2, True)
