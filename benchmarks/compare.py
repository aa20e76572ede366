"""`fusion compare` on the paper's Figure 2(a), with two workers against one. Run it on a quiet machine.

Each command is timed from its start to its end, Ray and the figures included. Two separate commands, each
with one worker and half the trials, show the most that a second core gives. A machine's speed can drift by
more than the difference that is sought, so the cases are started together and take turns of a second or
two: while one runs, all processes of the others are stopped.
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
"""By the number of busy cores. With these, all cases end at about the same time."""


class Comparison:
    """Commands that run only during their turns."""

    def __init__(self, folder: Path, trials: int, workers: int, commands: int = 1) -> None:
        folder.mkdir()
        self._folder, self._turn_s, self.seconds = folder, TURN_S[workers * commands], 0.0
        command = [FUSION, "compare", "--paper", "--only=fig2a", f"--trials={trials}", f"--workers={workers}"]
        with (folder / "log").open("w") as log:
            self._processes = [
                psutil.Popen([*command, f"--out={folder / str(n)}"], stdout=subprocess.DEVNULL, stderr=log)
                for n in range(commands)
            ]
        self._stopped: list[psutil.Process] = []
        self._stop()

    @property
    def is_over(self) -> bool:
        return all(process.poll() is not None for process in self._processes)

    def take_turn(self) -> None:
        self.resume()
        began = time.perf_counter()
        while not self.is_over and time.perf_counter() - began < self._turn_s:
            time.sleep(0.02)
        self._stop()
        self.seconds += time.perf_counter() - began
        if any(process.returncode for process in self._processes):
            sys.exit((self._folder / "log").read_text())

    def resume(self) -> None:
        while self._stopped:
            with suppress(psutil.NoSuchProcess):
                self._stopped.pop().resume()

    def rows(self) -> list[str]:
        tables = self._folder.glob("*/fig2a/trials.csv")
        return [row for table in tables for row in table.read_text().splitlines()[1:]]

    def _stop(self) -> None:
        for process in self._processes:
            # Again until none is left, since one may have been starting another.
            with suppress(psutil.NoSuchProcess):
                while running := {process, *process.children(recursive=True)} - set(self._stopped):
                    for member in running:
                        self._stopped.append(member)
                        with suppress(psutil.NoSuchProcess):
                            member.suspend()


def in_turns(trials: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        one, two = (Comparison(Path(scratch, str(workers)), trials, workers) for workers in (1, 2))
        apart = Comparison(Path(scratch, "apart"), trials // 2, workers=1, commands=2)
        for own in (one, two, apart):
            stack.callback(own.resume)
        while unfinished := [own for own in (one, two, apart) if not own.is_over]:
            for own in unfinished:
                own.take_turn()
        if one.rows() != two.rows():
            sys.exit("one worker and two gave different numbers")
        times_s = {"one_worker_s": one.seconds, "two_workers_s": two.seconds, "two_commands_s": apart.seconds}
        return {"runs": len(one.rows()), **times_s}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="the whole figure has 100")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if arguments.trials < 4 or arguments.trials % 2:
        parser.error("--trials should be even, and 4 or more")

    with tempfile.TemporaryDirectory() as scratch:  # Numba compiles once for an installation.
        subprocess.run([FUSION, "run", "--engine", "local"], cwd=scratch, capture_output=True, check=True)
    least, whole = in_turns(2), in_turns(arguments.trials)
    cases = {
        "2 trials": least,
        f"{arguments.trials} trials": whole,
        "The trials after the second": {key: whole[key] - least[key] for key in whole},
    }
    for case in cases.values():
        case["speed_up"] = case["one_worker_s"] / case["two_workers_s"]
        case["speed_up_of_two_commands"] = case["one_worker_s"] / case["two_commands_s"]
    if arguments.json:
        return print(json.dumps(cases))
    print("| Case | Runs | One worker | Two workers | Two commands | Speed-up | Of two commands |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, case in cases.items():
        print("| {} | {:,} | {:.1f} s | {:.1f} s | {:.1f} s | {:.2f} | {:.2f} |".format(name, *case.values()))
    return None


if __name__ == "__main__":
    main()
