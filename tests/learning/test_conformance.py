"""The libraries' own checks, seeds, and what misuse is told."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from fusion_edge.configs import InputError, RunError
from fusion_edge.runtime.envs import OffloadingEnv, PlacementEnv
from fusion_edge.runtime.service.settings import for_service
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from support.policies import PLUGIN, episode, erratic, small_city, tiny

both = pytest.mark.parametrize("kind", [PlacementEnv, OffloadingEnv])


@pytest.fixture
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def test_gymnasium_accepts_the_placement(no_warnings):
    check_env(PlacementEnv(tiny()))


def test_stable_baselines_accepts_the_placement(no_warnings):
    from stable_baselines3.common.env_checker import check_env

    check_env(PlacementEnv(tiny({"es.count": 2}), placement="packed"))


def test_pettingzoo_accepts_the_offloading(no_warnings):
    parallel_api_test(OffloadingEnv(tiny()))
    parallel_seed_test(lambda: OffloadingEnv(tiny()))


def test_pettingzoo_accepts_agents_that_join_as_the_city_fills(no_warnings):
    warnings.filterwarnings("ignore", "No agents present but not all possible_agents")
    scenario = small_city({"rounds": 1})
    parallel_api_test(OffloadingEnv(scenario))
    parallel_seed_test(lambda: OffloadingEnv(scenario))


@both
def test_a_seed_repeats_and_resets_go_on_to_new_large_ones(kind):
    def seeds(env, first):
        infos = [env.reset(seed=seed)[1] for seed in (first, None, None)]
        return [info.get("user_0", info)["seed"] for info in infos]

    env = kind(tiny({"rounds": 1}))
    first, *drawn = seeds(env, 7)
    assert first == 7 and len(set(drawn)) == 2 and min(drawn) >= 2**32
    assert seeds(kind(tiny()), 7) == [first, *drawn]
    assert episode(env, erratic, 7) == episode(env, erratic, 7) != episode(env, erratic, drawn[0])


@both
def test_a_step_needs_an_episode(kind):
    env, action = kind(tiny({"rounds": 1})), {} if kind is OffloadingEnv else [0, 0, 0]
    for bring_about in (lambda: None, lambda: episode(env, erratic), lambda: (env.reset(), env.close())):
        bring_about()
        with pytest.raises(InputError, match=r"no episode is under way.*Call reset\(\)"):
            env.step(action)


def test_a_bad_placement_is_refused_and_the_round_is_still_to_play():
    env = PlacementEnv(tiny({"rounds": 1}))
    expected, _ = episode(env, lambda *_: [1, 1, 1])
    env.reset(seed=0)
    for action in ([1, 1], [1, 1, 16], [1, -1, 1], [1.0, 1, np.nan], None, [[1], 1, 1], "111", 2**70):
        with pytest.raises(InputError, match="an action is 3 whole numbers, one for each ES, from 0 to 15"):
            env.step(action)
    assert env.step([1, 1, 1])[1] == expected


def test_bad_choices_are_refused_and_the_turn_is_still_to_play():
    env = OffloadingEnv(tiny({"rounds": 1}))
    env.reset(seed=0)
    good = dict.fromkeys(env.agents, 0)
    for actions, words in (
        (good | {"user_2": 17}, "user_2: an action is one whole number from 0 to 16, not 17"),
        (good | {"user_2": 1.5}, "user_2: an action is one whole number"),
        (good | {"user_99": 0}, "'user_99' has an action, but is not one of the agents"),
        ({}, r"user_\d+ has a choice to make, and was given no action"),
        ([0, 0], "actions are a dict by agent"),
    ):
        with pytest.raises(InputError, match=words):
            env.step(actions)
    assert env.step(good)[4]["user_0"]["figures"]["local"] == 18


@both
def test_a_bad_seed_is_refused_and_numpys_is_taken(kind):
    env = kind(tiny())
    for seed in (-1, 2**63, 1.5, "1"):
        with pytest.raises(InputError, match="a seed must be a whole number from 0"):
            env.reset(seed=seed)
    _, info = env.reset(seed=np.int64(3))
    assert info.get("user_0", info)["seed"] == 3


@both
def test_advice_is_given_in_pythons_words(kind):
    with pytest.raises(InputError, match=r'changes=\{"data.roads"') as raised:
        kind(tiny({"users.mobility": "streets"}))
    assert "--" not in str(raised.value)


def test_what_cannot_be_played_is_refused():
    with pytest.raises(InputError, match="no UAVs to place"):
        PlacementEnv(tiny({"vehicles.count": 0}))
    with pytest.raises(InputError, match="placement is one of auto, dedicated, packed"):
        PlacementEnv(tiny(), placement="tight")
    with pytest.raises(InputError, match="the number of users has no limit"):
        OffloadingEnv(tiny({"demand.scale": "none"}))
    with pytest.raises(InputError, match="cannot choose in turns"):
        for_service(tiny({"scheduling.scheduler": PLUGIN[OffloadingEnv](erratic)}))


@both
def test_a_failed_check_raises_and_ends_the_episode(kind, monkeypatch):
    monkeypatch.setattr("fusion_edge.actors.es.EdgeServer._bid", lambda self, peak: ())
    env = kind(tiny({"method": "fusion-plus"}))
    with pytest.raises(RunError, match=r"failed its check\. In round 1 of seed 5: es-1 sent no outlook"):
        episode(env, erratic, seed=5)
    with pytest.raises(InputError, match="no episode"):
        env.step({})


def test_a_missing_extra_is_named():
    script = "import sys; sys.modules['gymnasium'] = None; import fusion_edge.runtime.envs"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "need gymnasium. In fusion-edge's folder, run `pip install '.[rl]'`" in done.stderr


@pytest.mark.parametrize("source", ["demand", "trace"])
def test_there_are_agents_for_all_the_users_of_a_file(source, tmp_path):
    if source == "demand":
        lines = ["time,a,b,c", *(f"2024-01-01 {hour:02}:00,{hour},5,1" for hour in range(24))]
        scenario, changes, most = (
            tiny,
            {"demand.scale": "none", "demand.start": "2024-01-01 20:00"},
            21 + 5 + 1,
        )
    else:
        fixes = ((user, minute) for user in range(5) for minute in range(10 * user, 60, 2))
        lines = ["id,time,x_m,y_m", *(f"u{n},2024-01-01 08:{m:02},{10 * n},{m}" for n, m in fixes)]
        scenario, changes, most = small_city, {"rounds": 1, "area.coverage_m": 600}, 5
    (tmp_path / "file.csv").write_text("\n".join(lines))
    env = OffloadingEnv(scenario(changes | {f"data.{source}": str(tmp_path / "file.csv")}))
    assert len(env.possible_agents) == most
    total, rounds = episode(env, erratic, seed=9)
    assert total == pytest.approx(sum(own["welfare"] for own in rounds)) and rounds[-1]["offloaded"]
