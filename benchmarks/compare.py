"""Time `fusion compare` on Figure 2(a), and two workers against one. Run it on a quiet machine.

python benchmarks/compare.py [--trials 100] [--scaling-trials 20] [--json]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FUSION = Path(sys.executable).with_name("fusion")


def timed(folder: Path, trials: int, workers: int) -> tuple[float, list[str]]:
    """Seconds from the command's start to its end, Ray and the figures included, and the rows of its runs."""
    options = ["--trials", str(trials), "--workers", str(workers), "--out", str(folder)]
    started = time.perf_counter()
    command = [str(FUSION), "compare", "--paper", "--only", "fig2a", *options]
    if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit("fusion compare failed")
    seconds = time.perf_counter() - started
    return seconds, (folder / "fig2a" / "trials.csv").read_text().splitlines()[1:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="for the whole figure; 0 leaves it out")
    parser.add_argument("--scaling-trials", type=int, default=20, help="for two workers against one")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        timed(Path(scratch, "warm"), 1, 1)  # Numba compiles once for an installation, not for each timing.
        one_s, one_rows = timed(Path(scratch, "one"), arguments.scaling_trials, 1)
        two_s, two_rows = timed(Path(scratch, "two"), arguments.scaling_trials, 2)
        found = {
            "scaling_runs": len(one_rows),
            "one_worker_s": one_s,
            "two_workers_s": two_s,
            "speed_up": one_s / two_s,
            "same_numbers": one_rows == two_rows,
        }
        if arguments.trials:
            same_size = arguments.trials == arguments.scaling_trials
            seconds, rows = (
                (two_s, two_rows) if same_size else timed(Path(scratch, "all"), arguments.trials, 2)
            )
            found |= {"figure_runs": len(rows), "figure_s": seconds}

    if arguments.json:
        print(json.dumps(found))
    else:
        for name, value in found.items():
            print(f"{name:<16}{value:.2f}" if isinstance(value, float) else f"{name:<16}{value}")
    sys.exit(0 if found["same_numbers"] else "one worker and two gave different numbers")


if __name__ == "__main__":
    main()
