"""Limits as both versions of cgroups show them, and the hosts that are planned within them."""

from collections import Counter
from types import SimpleNamespace

import pytest
from fusion_edge.configs import RunError
from fusion_edge.runtime.engines.placement import host_bytes
from fusion_edge.runtime.engines.ray.capacity import Capacity, own_capacity
from fusion_edge.runtime.engines.ray.plan import spread

MB = 10**6
NO_LIMIT = 9223372036854771712
ACTORS = ["auctioneer", *(f"{kind}-{n}" for kind in ("es", "group", "vehicle") for n in range(1, 5))]
VERSION_2 = "0::/jobs/one", "/ {} rw shared:4 - cgroup2 cgroup2 rw"


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    memory = SimpleNamespace(total=10_000 * MB, available=9_000 * MB)
    monkeypatch.setattr("psutil.virtual_memory", lambda: memory)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(8))
    return memory


def capacity_with(folder, membership, mount, files):
    top = folder / "control groups"
    for name, content in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(f"{content}\n")
    (folder / "cgroup").write_text(f"{membership}\n")
    (folder / "mountinfo").write_text("30 20 0:26 " + mount.format(str(top).replace(" ", r"\040")) + "\n")
    return own_capacity(folder)


@pytest.mark.parametrize("limit", ["memory.max", "memory.high"])
def test_version_2_limits_of_an_ancestor_bind_and_cached_files_count_as_free(tmp_path, limit):
    files = {
        "jobs/one/memory.max": "max",
        "jobs/one/memory.current": 10 * MB,
        "jobs/one/cpu.max": "max 100000",
        f"jobs/{limit}": 1000 * MB,
        "jobs/memory.current": 900 * MB,
        "jobs/memory.stat": f"anon {300 * MB}\nactive_file {200 * MB}\ninactive_file {400 * MB}",
        "jobs/cpu.max": "25000 50000",
    }
    assert capacity_with(tmp_path, *VERSION_2, files) == (
        600 * MB,
        0.5,
        "under the cgroup limit of 1,000 MB",
        False,
    )


def test_version_1_in_a_container_heeds_an_ancestor_that_it_cannot_see(tmp_path):
    files = {
        "memory.limit_in_bytes": NO_LIMIT,
        "memory.usage_in_bytes": 500 * MB,
        "memory.stat": f"hierarchical_memory_limit {4000 * MB}\ntotal_inactive_file {200 * MB}",
        "cpu.cfs_quota_us": -1,
        "cpu.cfs_period_us": 100_000,
    }
    mount = "/pod/box {} ro - cgroup cgroup rw,cpu,memory"
    capacity = capacity_with(tmp_path, "4:cpu,memory:/pod/box\n0::/", mount, files)
    assert capacity == (3500 * MB, 8, "under the cgroup limit of 4,000 MB", False)


def test_a_nearly_full_machine_binds_before_its_cgroup_as_far_as_ray_is_told_to_kill(
    tmp_path, machine, monkeypatch
):
    machine.available = 800 * MB
    files = {"jobs/memory.max": 4000 * MB, "jobs/memory.current": 0}
    assert capacity_with(tmp_path, *VERSION_2, files) == (300 * MB, 8, "of the machine's 10,000 MB", False)
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.98")
    assert own_capacity(tmp_path).free_bytes == 600 * MB
    monkeypatch.setenv("RAY_memory_monitor_refresh_ms", "0")
    assert own_capacity(tmp_path).free_bytes == 700 * MB


def test_a_system_without_cgroups_has_the_machines_capacity(tmp_path):
    assert own_capacity(tmp_path) == (8500 * MB, 8, "of the machine's 10,000 MB", False)


def plan(placement, pins=(), **free_mb):
    nodes = [{"NodeID": name, "Resources": {"CPU": 4}, "Labels": {"name": name}} for name in free_mb]
    capacities = {name: Capacity(size * MB, 4, "here") for name, size in free_mb.items()}
    notes = []
    hosts = spread([*pins, ({}, ACTORS)], nodes, placement, capacities, notes.append).values()
    assert Counter(actor for host in hosts for actor in host.actors) == Counter(
        [*ACTORS, *(actor for _, actors in pins for actor in actors)]
    )
    for name, size in free_mb.items():
        assert sum(host_bytes(host.actors) for host in hosts if host.node["NodeID"] == name) <= size * MB
    return Counter(host.node["NodeID"] for host in hosts), notes


@pytest.mark.parametrize(
    ("placement", "free_mb", "hosts", "noted"),
    [
        ("auto", 1400, 13, False),
        ("auto", 1200, 4, True),
        ("dedicated", 1200, 13, False),
        ("packed", 1200, 4, False),
        ("packed", 400, 2, True),
        ("auto", 150, 1, True),
    ],
)
def test_hosts_are_as_many_as_fit_and_fewer_than_usual_get_a_note(placement, free_mb, hosts, noted):
    counts, notes = plan(placement, a=free_mb)
    assert (counts["a"], len(notes)) == (hosts, noted)


def test_a_full_node_is_passed_over_unless_actors_are_pinned_to_it():
    assert plan("auto", a=10, b=5000) == ({"b": 13}, [])
    with pytest.raises(RunError, match=r"too little memory: .* on the fullest of 2 nodes 10 MB can be had"):
        plan("auto", pins=[({"name": "a"}, ["uav-1-1"])], a=10, b=5000)
