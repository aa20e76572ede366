"""A provider's side, with real worker processes."""

import queue
import secrets

import psutil
import pytest
from fusion_edge.edge.delivery.work_orders import Lease, WorkTerms
from fusion_edge.edge.work.packets import TaskError, pack, unpack
from fusion_edge.edge.work.pool import Pool
from fusion_edge.edge.work.task_server import TaskServer
from support.processes import wait_until
from support.workloads import LIMITS


def terms(*workloads, **changes):
    return WorkTerms(service="s", workloads=workloads, model_sha256=None, **LIMITS | changes)


class Provider:
    def __init__(self, **changes):
        own = terms("workloads:Moody", **changes)
        self.pool, self.replies = Pool(own, b""), queue.SimpleQueue()
        self.server = TaskServer(own, self.pool, lambda to, payload: self.replies.put((to, *unpack(payload))))
        self.seat("ann", "bob")

    def seat(self, *names, slots=2):
        self.server.lease({"es-1": Lease(slots=slots, holders=tuple((name, 0) for name in names))})
        self.pool.wait_until_ready()

    def send(self, sender, key, data=b"abc", **header):
        self.server.hear(sender, pack({"id": key, **header}, data))

    def next(self):
        to, header, data = self.replies.get(timeout=30)
        return to, header["id"], header.get("error") or header.get("state") or data

    def ask(self, *task, **header):
        self.send(*task, **header)
        return self.next()[2]


@pytest.fixture
def provider(request):
    own = Provider(**getattr(request, "param", {}))
    yield own
    own.pool.close()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"raise", "failed"),
        (b"text", "failed"),
        (b"big", "failed"),
        (b"die", "died"),
        (b"hang", "time_limit"),
    ],
)
def test_a_workload_that_goes_wrong_fails_that_one_task(provider, data, cause):
    provider.send("ann", "1", data)
    provider.send("ann", "2")
    assert (provider.next(), provider.next()) == (("ann", "1", cause), ("ann", "2", b"cba"))
    assert sorted(own[:3] for own in provider.server.take_counts()) == [
        ("es-1", "done", 1),
        ("es-1", "failed", 1),
    ]
    assert provider.server.take_counts() == ()


def test_a_worker_that_is_frozen_is_killed_at_the_limit_and_a_large_task_does_not_block(provider):
    provider.seat("ann", slots=1)
    frozen = psutil.Process(int(provider.ask("ann", "pid", b"pid")))
    frozen.suspend()
    assert provider.ask("ann", "1", bytes(200_000)) == "time_limit"
    assert provider.ask("ann", "2", b"x" * 200_000) == b"x" * 200_000
    wait_until(lambda: not frozen.is_running(), 10)


def test_only_holders_are_served_and_only_with_what_is_installed(provider):
    assert provider.ask("eve", "1") == provider.ask("ann", "1", user=5) == "no_slot"
    for name in ("compute", "os:system", ["workloads:Moody"]):
        assert provider.ask("ann", "2", workload=name) == "unknown_workload"
    assert provider.ask("ann", "3", bytes(200_001)) == "too_large"
    assert provider.ask("ann", "4", v=2) == "version"
    for junk in (b"", b"[" * 5000, b'{"id": 1}\n', b'{"id": "1", "user": []}\n', b"\xff\n"):
        provider.server.hear("ann", junk)
    assert provider.ask("ann", "5", workload="workloads:Moody") == b"cba"


def test_a_task_that_comes_again_runs_once_and_only_its_sender_gets_its_result(provider, tmp_path):
    task = b"wait %s" % bytes(tmp_path / "go")
    provider.send("ann", "1", task)
    assert provider.ask("ann", "1", task) == provider.ask("ann", "1", b"", ask=True) == "working"
    (tmp_path / "go").touch()
    assert provider.next()[2] == provider.ask("ann", "1", b"other") == task[::-1]
    assert {provider.ask(name, "1", b"", ask=True) for name in ("ann", "bob")} == {"unknown"}
    provider.seat("bob")
    assert provider.ask("ann", "1") == "no_slot"
    assert [own[:3] for own in provider.server.take_counts()] == [("es-1", "done", 1), ("", "refused", 1)]


def test_what_a_workload_has_started_ends_with_its_worker(provider):
    provider.seat("ann", slots=1)
    child = psutil.Process(int(provider.ask("ann", "1", b"spawn")))
    assert provider.ask("ann", "2", b"die") == "died"
    wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, 10)


def test_a_holder_whose_tasks_crash_leaves_the_others_their_workers(provider):
    provider.send("ann", "1", b"die")
    provider.send("ann", "2", b"pid")
    provider.next()
    provider.send("bob", "1", b"pid")
    assert len({provider.next()[2] for _ in range(2)}) == 2


def test_a_further_worker_that_cannot_start_costs_no_task(provider, monkeypatch):
    monkeypatch.setenv("_FUSION_PLUGIN_FOLDERS", "")
    provider.seat("ann", "bob", "cy", slots=3)
    for name in ("ann", "bob", "cy") * 2:
        provider.send(name, secrets.token_hex(4))
    assert [provider.next()[2] for _ in range(6)] == [b"cba"] * 6


@pytest.mark.parametrize("provider", [{"time_limit_s": 60}], indirect=True)
def test_a_full_queue_is_refused_at_once_and_delays_no_other_holder(provider, tmp_path):
    provider.send("ann", "0", b"wait %s" % bytes(tmp_path / "go"))
    for key in "1234":
        provider.send("ann", key)
    assert provider.next() == ("ann", "4", "busy")
    assert provider.ask("bob", "1") == b"cba"
    (tmp_path / "go").touch()
    assert [provider.next()[1] for _ in range(4)] == list("0123")


@pytest.mark.parametrize("provider", [{"max_rate_per_s": 2, "max_queue": 100}], indirect=True)
def test_tasks_that_come_too_fast_are_refused(provider):
    for key in range(20):
        provider.send("ann", str(key))
    answers = [provider.next()[2] for _ in range(20)]
    assert answers.count(b"cba") >= 2
    assert answers.count("busy") > 10


@pytest.mark.parametrize("provider", [{"time_limit_s": 60}], indirect=True)
def test_never_more_run_than_there_are_slots_even_as_they_change_hands(provider, tmp_path):
    provider.seat("ann", slots=1)
    provider.send("ann", "running", b"wait %s" % bytes(tmp_path / "go"))
    provider.send("ann", "queued")
    provider.seat("bob", slots=1)
    assert provider.next() == ("ann", "queued", "no_slot")
    provider.send("bob", "next")
    with pytest.raises(queue.Empty):
        provider.replies.get(timeout=0.3)
    (tmp_path / "go").touch()
    assert {provider.next()[1] for _ in range(2)} == {"running", "next"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nowhere:Thing", "not installed"),
        ("workloads:LIMITS", "must be a class"),
        ("onnx", "onnx cannot be used"),
    ],
)
def test_a_workload_that_cannot_be_loaded_is_named(name, words):
    pool = Pool(terms(name), b"no model")
    pool.want(1)
    with pytest.raises(TaskError, match=words):
        pool.wait_until_ready()
    pool.close()
