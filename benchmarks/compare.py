"""`fusion compare` on the paper's Figure 2(a), with two workers against one. Run it on a quiet machine.

Each command is timed from its start to its end, Ray and the figures included. A machine's speed can drift
by more than the difference that is sought, so the two commands are started together and take turns of a
second or two: while one runs, all processes of the other are stopped.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

FUSION = Path(sys.executable).with_name("fusion")
TURN_S = {1: 1.8, 2: 1.0}
"""By the number of workers. With these, both commands end at about the same time."""


class Comparison:
    """A command that runs only during its turns."""

    def __init__(self, folder: Path, trials: int, workers: int) -> None:
        self._folder, self._turn_s, self.seconds = folder, TURN_S[workers], 0.0
        options = ["--trials", str(trials), "--workers", str(workers), "--out", str(folder)]
        with folder.with_suffix(".log").open("w") as log:
            command = [FUSION, "compare", "--paper", "--only", "fig2a", *options]
            self.process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        self._stopped: list[psutil.Process] = []
        self._stop()

    def take_turn(self) -> None:
        self.resume()
        began = time.perf_counter()
        while self.process.poll() is None and time.perf_counter() - began < self._turn_s:
            time.sleep(0.02)
        self._stop()
        self.seconds += time.perf_counter() - began
        if self.process.returncode:
            sys.exit(self._folder.with_suffix(".log").read_text())

    def resume(self) -> None:
        while self._stopped:
            with suppress(psutil.NoSuchProcess):
                self._stopped.pop().resume()

    def rows(self) -> list[str]:
        return (self._folder / "fig2a" / "trials.csv").read_text().splitlines()[1:]

    def _stop(self) -> None:
        # Again until none is left, since one may have been starting another.
        with suppress(psutil.NoSuchProcess):
            while running := {self.process, *self.process.children(recursive=True)} - set(self._stopped):
                for process in running:
                    self._stopped.append(process)
                    with suppress(psutil.NoSuchProcess):
                        process.suspend()


def in_turns(trials: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        one, two = both = [Comparison(Path(scratch, str(workers)), trials, workers) for workers in (1, 2)]
        for own in both:
            stack.callback(own.resume)
        while unfinished := [own for own in both if own.process.returncode is None]:
            for own in unfinished:
                own.take_turn()
        if one.rows() != two.rows():
            sys.exit("one worker and two gave different numbers")
        return {"runs": len(one.rows()), "one_worker_s": one.seconds, "two_workers_s": two.seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="the whole figure has 100")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if arguments.trials < 2:
        parser.error("--trials should be 2 or more")

    with tempfile.TemporaryDirectory() as scratch:  # Numba compiles once for an installation.
        subprocess.run([FUSION, "run", "--engine", "local"], cwd=scratch, capture_output=True, check=True)
    least, whole = in_turns(1), in_turns(arguments.trials)
    cases = {
        "One trial": least,
        f"{arguments.trials} trials": whole,
        "The trials after the first": {key: whole[key] - least[key] for key in whole},
    }
    for case in cases.values():
        case["speed_up"] = case["one_worker_s"] / case["two_workers_s"]
    if arguments.json:
        return print(json.dumps(cases))
    print("| Case | Runs | One worker | Two workers | Speed-up |\n|---|--:|--:|--:|--:|")
    for name, case in cases.items():
        print("| {} | {:,} | {:.1f} s | {:.1f} s | {:.2f} |".format(name, *case.values()))
    return None


if __name__ == "__main__":
    main()
