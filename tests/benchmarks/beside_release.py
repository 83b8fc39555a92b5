"""Today's code beside the release, in one run: `pipe`, `simulate`, the step, replay and extreme trains.

Every figure is CPU time, and a command's includes its start. Kernels are compiled before anything is timed.
"""

import argparse
import gzip
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.figures import show

RELEASE = "ba02480"
PACKAGES = ("config", "hwio", "service")
ROOT = Path(__file__).parents[2]
SEED = 1000
# A mean of 100 with a smaller limit makes most cuts as long as the limit.
EXTREME_TRAINS = {
    "1,000 single wagons": {"wagons": 1000, "mean_cut_wagons": 1, "max_cut_wagons": 1},
    "1,000 wagons in usual cuts": {"wagons": 1000},
    "1,000 wagons in cuts of up to 30": {"wagons": 1000, "mean_cut_wagons": 100, "max_cut_wagons": 30},
    "1,000 wagons in cuts of up to 100": {"wagons": 1000, "mean_cut_wagons": 100, "max_cut_wagons": 100},
}


class Tree:
    """One version of the code, run in processes of its own."""

    def __init__(self, root, folder, yard):
        self._yard = yard.resolve()
        self.root, self.folder = root.resolve(), folder
        folder.mkdir()
        paths = os.pathsep.join(str(self.root / package) for package in PACKAGES)
        self._environment = {**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def python(self, *arguments, source=os.devnull, output=subprocess.PIPE):
        """The CPU seconds, and what was printed."""
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        with Path(source).open("rb") as lines:
            done = subprocess.run(
                [sys.executable, "-P", *map(str, arguments)],
                stdin=lines,
                stdout=output,
                stderr=subprocess.PIPE,
                cwd=self.folder,
                env=self._environment,
                check=False,
            )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode:
            sys.exit(f"{self.root}: {arguments} failed:\n{done.stderr.decode()[-2000:]}")
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout

    def command(self, *arguments, **streams):
        return self.python("-m", "hump_advisor", *arguments, **streams)

    def pipe_s(self, source):
        return self.command("pipe", "--yard", self._yard, source=source, output=subprocess.DEVNULL)[0]

    def simulate_s(self, scenario, *more):
        return self.command(
            "simulate", "--yard", self._yard, "--scenario", scenario, "--trains", 1, "--seed", SEED, *more
        )[0]

    def replay_speed(self, scenario):
        """Of its own recording, which it must reproduce."""
        self.simulate_s(scenario, "--record", "train.mcap")
        took_s, printed = self.command("replay", "train.mcap", "--verify", "--json")
        tally = json.loads(printed)
        return (tally["end"] - tally["start"]) / took_s

    def steps(self, *runs):
        script = Path(__file__).with_name("timed_steps.py")
        result = json.loads(
            self.python(script, json.dumps([{"seed": SEED, "yard": str(self._yard), **run} for run in runs]))[
                1
            ]
        )
        assert Path(result["code"]).is_relative_to(self.root), "another copy of the code was measured"
        return result["runs"]


def unpacked_release(folder):
    archive = subprocess.run(
        ["git", "archive", RELEASE, *PACKAGES], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        sys.exit(f"{RELEASE} is not in this repository's history: {archive.stderr.decode()}")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def compare(label, figures, **target):
    show(f"{label}: release", figures[0])
    show(f"{label}: today", figures[1], **target)


def least_in_turns(trees, measure, repeats):
    """The versions take turns, so that a change in the machine's pace meets both."""
    turns = [[measure(tree) for tree in trees] for _ in range(repeats)]
    return [min(times_s) for times_s in zip(*turns, strict=True)]


def run(trees, folder, quick):
    repeats, wagons = (1, 16) if quick else (3, 57)
    lines = gzip.decompress((ROOT / "tests/data/session.jsonl.gz").read_bytes()).splitlines(keepends=True)
    session, scenario = folder / "session.jsonl", folder / "scenario.toml"
    session.write_bytes(b"".join(lines[: len(lines) // 4] if quick else lines))
    fair = (ROOT / "hwio/hump_hwio/sim/scenarios/fair.toml").read_text()
    scenario.write_text(f"{fair}\n[traffic]\nwagons = {wagons}\n")
    for tree in trees:
        tree.steps()
        tree.pipe_s(os.devnull)

    pipe_s = least_in_turns(trees, lambda tree: tree.pipe_s(session), repeats)
    compare("pipe on the sample session, s", pipe_s)
    show("pipe, share of the release's time", pipe_s[1] / pipe_s[0], at_most=0.5)
    simulate_s = least_in_turns(trees, lambda tree: tree.simulate_s(scenario), repeats)
    compare(f"simulate, {wagons} wagons, s", simulate_s)
    show("simulate, times as fast as the release", simulate_s[0] / simulate_s[1], at_least=2)
    compare("replay, times real time", [tree.replay_speed(scenario) for tree in trees], at_least=150)

    usual = [tree.steps({"traffic": {"wagons": wagons}, "seconds": None})[0] for tree in trees]
    for figure, most_ms in (("mean", 0.3), ("p99", 2), ("longest", 50)):
        compare(f"step with 256 members, {figure}, ms", [each[figure] for each in usual], at_most=most_ms)

    seconds = 20 if quick else 180
    print(f"The longest step in the first {seconds} s of a train, ms")
    runs = [{"traffic": {"head_m": -20, **train}, "seconds": seconds} for train in EXTREME_TRAINS.values()]
    runs.append({"one_cut_wagons": 100, "traffic": {"head_m": -20}, "seconds": seconds})
    names = [*EXTREME_TRAINS, "one cut of 100 wagons"]
    for name, *both in zip(names, *(tree.steps(*runs) for tree in trees), strict=True):
        compare(name, [each["longest"] for each in both], at_most=50)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="short runs, in which the start weighs more")
    parser.add_argument("--release", type=Path, help="a copy of the release, to use its compiled kernels")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = options.release or unpacked_release(folder / "source")
        yard = release / "config/hump_config/yards/reference-32.toml"  # today's has an uncoupler
        run(
            [Tree(release, folder / "release", yard), Tree(ROOT, folder / "today", yard)],
            folder,
            options.quick,
        )


if __name__ == "__main__":
    main()
