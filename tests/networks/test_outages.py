"""Time without a broker is not the hosts' silence."""

import signal
import threading

import pytest
from fusion_edge.configs import RunError, load_scenario
from fusion_edge.runtime.runner import resume_run, start_run
from support.brokers import InThreads, Mosquitto
from support.processes import Command
from support.runs import play_in_memory

OUTAGE_S = 8


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["killed", "frozen"])
def test_an_outage_far_longer_than_the_patience_with_hosts_costs_nobody_the_round(tmp_path, kind):
    scenario, said = load_scenario("quickstart", {"rounds": 1, "network.lost_after_s": 1}), []

    def strike(text):
        said.append(text)
        if text.endswith("scheduling") and kind == "killed":
            broker.kill()
            threading.Timer(OUTAGE_S, broker.start).start()
        elif text.endswith("scheduling"):
            broker.process.send_signal(signal.SIGSTOP)
            threading.Timer(OUTAGE_S, broker.process.send_signal, [signal.SIGCONT]).start()

    with Mosquitto(tmp_path) as broker:
        summary = start_run(
            scenario, InThreads(placement="packed", broker=broker.url), tmp_path / "r", strike
        )
    assert (summary["absences"], summary["failed"]) == ([], 0)
    assert summary["contracts"] == play_in_memory()[0]["contracts"]
    if kind == "killed":
        assert summary["events"] == ["round 1: the broker went out of reach", "round 1: the broker is back"]
        assert "note: the broker went out of reach. Waiting up to 900 s for it" in said


def test_the_wait_has_a_limit_and_the_run_can_be_resumed(tmp_path):
    scenario = load_scenario("quickstart", {"rounds": 2, "network.broker_wait_s": 2})
    with Mosquitto(tmp_path) as broker:
        options = InThreads(placement="packed", broker=broker.url)
        with pytest.raises(RunError, match=r"gave up on the broker after 2 s \(network.broker_wait_s\)"):
            start_run(
                scenario, options, tmp_path / "r", lambda t: t == "round 2 of 2: market" and broker.kill()
            )
        broker.start()
        assert resume_run(tmp_path / "r", lambda engine: options, print)["rounds"] == 2


@pytest.mark.slow
def test_nobody_waits_for_the_runs_own_broker_which_cannot_come_back(tmp_path):
    with Command("run", "--placement", "packed", "--rounds", 500, cwd=tmp_path) as run:
        run.read_until("round 2")
        [keeper] = [p for p in run.process.children() if "broker_keeper" in " ".join(p.cmdline())]
        for process in (*keeper.children(), keeper):
            process.kill()
        assert run.finish() == 1
        assert "the run's own broker has ended" in run.stderr
