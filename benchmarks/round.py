"""The processor time of a `table5` round in memory, against that of another commit.

python benchmarks/round.py [COMMIT_OR_FOLDER] [--turns 5]

Each side has a process of its own. They play in turns, after a first round that loads and compiles what they
need. The timed span runs from the loaded scenario to its summary: drawing the world, setting up the actors,
the round, recording it in a store in memory, and checking it. Each side does all that it does by default, so
the present code also finds the ceiling, each task's outcome and the measured DoI, which the first release did
not. Both get the same router, auction and scheduler, and the threshold of garbage collection that the first
release's command set.
"""

import argparse
import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "a25a6c5"
FOLDERS = ("actors", "configs", "edge", "onnx_models", "runtime")
# The first release has no ants, and its `fusion-plus` has the auction `clock`.
CASES = {
    "`fusion`": {"method": "fusion", "routing.router": "colony"},
    "`fusion-plus` with `clock`": {
        "method": "fusion-plus",
        "market.auction": "clock",
        "routing.router": "colony",
    },
}


def play_on_request():
    """In a side's own process: for each line of settings that comes, a round, and a line about it."""
    from fusion_edge.configs import load_scenario

    try:
        from fusion_edge.runtime.rounds.simulate import simulate as play_world
        from fusion_edge.runtime.world.build import build_world

        def simulate(scenario):
            return play_world(build_world(scenario))
    except ModuleNotFoundError:
        from fusion_edge.runtime.runner import simulate

    gc.set_threshold(50_000)
    for line in sys.stdin:
        scenario = load_scenario("table5", json.loads(line))
        gc.collect()
        began = time.process_time()
        summary = simulate(scenario)
        seconds = time.process_time() - began
        if summary["violations"]:
            sys.exit(f"The round failed its check: {summary['violations'][0]}")
        print(json.dumps([seconds, summary["messages"]]), flush=True)


def check_out(commit, folder):
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit, *FOLDERS], capture_output=True)
    if archive.returncode:
        sys.exit(
            f"{commit} is neither a folder nor a commit of this clone: {archive.stderr.decode().strip()}"
        )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def start_side(checkout, stack):
    """A process in which `fusion_edge` is that checkout, whatever is installed."""
    if missing := [name for name in FOLDERS if not (checkout / name).is_dir()]:
        sys.exit(f"{checkout} is no checkout of fusion-edge: it has no folder {missing[0]}.")
    package = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "fusion_edge"
    package.mkdir()
    for name in FOLDERS:
        (package / name).symlink_to(checkout / name)
    top_level = checkout / "configs" / "top_level" / "__init__.py"
    (package / "__init__.py").write_text(top_level.read_text() if top_level.exists() else "")
    command, paths = [sys.executable, __file__, "--side"], {"PYTHONPATH": str(package.parent)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return stack.enter_context(subprocess.Popen(command, env=os.environ | paths, text=True, **pipes))


def play(side, settings):
    print(json.dumps(settings), file=side.stdin, flush=True)
    return json.loads(side.stdout.readline() or sys.exit("One side has ended. Its error is above."))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "other", nargs="?", default=FIRST_RELEASE, help="a commit, or a folder with a checkout"
    )
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--side", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.side:
        return play_on_request()
    with ExitStack() as stack:
        other = Path(arguments.other).resolve()
        if not other.is_dir():
            other = check_out(arguments.other, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        sides = [start_side(checkout, stack) for checkout in (other, ROOT)]
        for side in sides:
            play(side, next(iter(CASES.values())))
        print(f"| Method | {arguments.other} | This code | Times as fast (least to most) | Messages |")
        print("|---|--:|--:|--:|--:|")
        for name, settings in CASES.items():
            turns = [[play(side, settings) for side in sides] for _ in range(arguments.turns)]
            ratios = [then[0] / now[0] for then, now in turns]
            then_s, now_s = (median(turn[side][0] for turn in turns) for side in (0, 1))
            spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            messages = " and ".join(f"{count:,}" for _, count in turns[0])
            print(f"| {name} | {then_s:.2f} s | {now_s:.2f} s | {spread} | {messages} |", flush=True)
    return None


if __name__ == "__main__":
    main()
