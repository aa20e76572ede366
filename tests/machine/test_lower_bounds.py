"""What the lowest declared versions need of us. `make lowest` tries those versions themselves."""

import importlib
import sys
from importlib.metadata import requires

import numpy as np
import prometheus_client
import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.checker import bound
from fusion_edge.runtime.watch.folder_source import FolderSource
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.lowest import lowest_versions


@pytest.mark.parametrize("package", ["amqtt", "ray"])
def test_no_bound_is_below_what_the_narrowly_bounded_packages_allow(package):
    ours = {canonicalize_name(name): version for name, version in lowest_versions().items()}
    shared = [need for need in map(Requirement, requires(package)) if need.name in ours and not need.marker]
    assert shared
    assert [str(need) for need in shared if ours[need.name] not in need.specifier] == []


def test_the_checker_gives_scipy_the_32_bit_indices_that_it_needs_before_1_15(monkeypatch):
    solve, seen = bound.min_weight_full_bipartite_matching, set()

    def spy(graph):
        seen.update((graph.indices.dtype.name, graph.indptr.dtype.name))
        return solve(graph)

    monkeypatch.setattr(bound, "min_weight_full_bipartite_matching", spy)
    best = bound.best_assignment(np.array([0, 1]), np.array([0, 0]), np.array([1.0, 2.0]), np.array([1]))
    assert (best, seen) == (2, {"int32"})


def test_the_page_and_metrics_need_no_name_from_prometheus_client_0_23(tmp_path, monkeypatch):
    name = "fusion_edge.runtime.watch.web"
    monkeypatch.delattr(prometheus_client, "CONTENT_TYPE_PLAIN_0_0_4", raising=False)
    monkeypatch.delitem(sys.modules, name, raising=False)
    run(load_scenario("quickstart", {"rounds": 1}), engine="local", out=tmp_path)
    browser = importlib.import_module(name).build_app(FolderSource(tmp_path), None).test_client()
    assert browser.get("/").text.startswith("<!doctype html>")
    metrics = browser.get("/metrics")
    assert metrics.content_type == "text/plain; version=0.0.4; charset=utf-8"
    assert "\nfusion_round 1.0\n" in metrics.text
