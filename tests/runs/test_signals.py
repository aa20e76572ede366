"""A signal ends a command even where Python drops the exception that it raises."""

import os
import shlex

import pytest
from support.runs import fusion, fusion_json

PLUG_IN = """
import signal, time

class Finaliser:
    def __del__(self):
        {fault}

class Forecaster:
    def forecast(self, history, next_time):
        Finaliser()
        time.sleep({wait_s})
        return [1.0]
"""


def run(folder, fault, wait_s):
    (folder / "struck.py").write_text(PLUG_IN.format(fault=fault, wait_s=wait_s))
    setting = "forecast.forecaster=struck:Forecaster"
    return fusion("run", "--engine", "local", "--rounds", 1, "--set", setting, cwd=folder)


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_that_strikes_in_a_finaliser_ends_the_run(tmp_path, name, code):
    done = run(tmp_path, f"signal.raise_signal(signal.{name})", wait_s=2)
    assert (done.returncode, "Exception ignored" in done.stderr) == (code, False)


def test_any_other_error_there_is_shown_and_the_run_goes_on(tmp_path):
    done = run(tmp_path, "1 / 0", wait_s=0)
    assert (done.returncode, "ZeroDivisionError" in done.stderr) == (0, True)


INTERRUPTS = """
import os, signal

class Forecaster:
    def forecast(self, history, next_time):
        if str(next_time.hour) == os.environ.get("HOUR"):
            signal.raise_signal(signal.SIGINT)
        return [1.0]
"""


def interrupted(folder, hour):
    (folder / "struck.py").write_text(INTERRUPTS)
    flags = "--engine", "local", "--set", "forecast.forecaster=struck:Forecaster", "--out", "my run"
    done = fusion("run", *flags, cwd=folder, env=os.environ | {"HOUR": str(hour)})
    assert done.returncode == 130
    return done.stderr


def test_ctrl_c_names_a_command_that_goes_on(tmp_path):
    kept, command = interrupted(tmp_path, hour=19).splitlines()[-1].split(" Go on with: ")
    assert kept == "The run is kept up to round 2."
    assert fusion_json(*shlex.split(command)[1:], cwd=tmp_path)["rounds"] == 3


def test_ctrl_c_in_the_first_round_promises_nothing(tmp_path):
    assert "kept" not in interrupted(tmp_path, hour=17)
