"""A signal ends a command even where Python drops the exception that it raises."""

import pytest
from support.runs import fusion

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
