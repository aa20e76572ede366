"""`--ray-address`, on a cluster that has a token, little memory, and what Ray makes of half a CPU."""

import json
import subprocess
import sys

import pytest
from support.cgroups import memory_limit
from support.processes import Command
from support.ray_cluster import ADDRESS, ray_cluster
from support.uv_project import make_uv_project, uv_run_fusion

pytestmark = pytest.mark.slow

JOIN = ("--ray-address", ADDRESS, "--rounds", 1, "--json")
TRY_TWICE = f"""
import shutil, sys
from pathlib import Path
from fusion_edge.configs import InputError
from fusion_edge.runtime.engines.ray.session import ray_session

try:
    with ray_session("{ADDRESS}"):
        sys.exit("it joined with a wrong token")
except InputError:
    shutil.copy(sys.argv[1], Path.home() / ".ray")
with ray_session("{ADDRESS}") as ray:
    print(len(ray.nodes()))
"""


@pytest.fixture(scope="module")
def cluster():
    with memory_limit(1700) as group, ray_cluster("--num-cpus=0", limits=group.as_a_service()) as cluster:
        yield cluster


def home_with_token(folder, token):
    (folder / ".ray").mkdir()
    if token:
        (folder / ".ray" / "auth_token").touch(0o600)
        (folder / ".ray" / "auth_token").write_text(token)
    return {"HOME": str(folder)}


def test_a_run_joins_with_the_generated_token_and_heeds_the_nodes_memory(cluster, tmp_path):
    with Command("run", *JOIN, prefix=cluster.prefix, env=cluster.env, cwd=tmp_path) as run:
        assert run.finish() == 0, run.stderr
    assert "note: the actors are packed into 2 hosts to save memory" in run.stderr
    assert "cgroup limit of 1,700 MB" in run.stderr
    assert json.loads(run.stdout)["events"] == []


def test_a_comparison_under_uv_plays_on_nodes_that_have_no_whole_cpu(cluster, tmp_path):
    arguments = ("compare", "--methods", "fusion", "--trials", 2, *JOIN)
    done = uv_run_fusion(*arguments, prefix=cluster.prefix, env=cluster.env, cwd=make_uv_project(tmp_path))
    assert done.returncode == 0, done.stderr
    assert "2 of 2 runs" in done.stderr


@pytest.mark.parametrize(
    ("in_file", "variables", "words"),
    [
        (None, {}, "it has no token"),
        ("wrong", {}, "token is missing or incorrect"),
        (None, {"RAY_AUTH_TOKEN": "wrong"}, "refused the token in RAY_AUTH_TOKEN"),
    ],
)
def test_a_missing_or_wrong_token_is_named_with_the_remedy(cluster, tmp_path, in_file, variables, words):
    env = cluster.env | home_with_token(tmp_path, in_file) | variables
    with Command("run", *JOIN, prefix=cluster.prefix, env=env, cwd=tmp_path) as run:
        assert run.finish() == 2
    message = run.stderr.splitlines()[-1]
    assert message.startswith(f"fusion: cannot join the Ray cluster at {ADDRESS}")
    assert words in message
    assert "ray get-auth-token" in message


def test_a_program_can_join_once_its_wrong_token_is_put_right(cluster, tmp_path):
    command = [*cluster.prefix, sys.executable, "-c", TRY_TWICE, f"{cluster.env['HOME']}/.ray/auth_token"]
    env = cluster.env | home_with_token(tmp_path, "wrong")
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120, check=False)
    assert done.stdout == "1\n", done.stderr
