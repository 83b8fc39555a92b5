"""The tracker against the simulator's truth: python -m tests.benchmarks.tracking [--quick]"""

import argparse

import numpy as np

from hump_advisor.tracking.tracker import warm_up
from hump_config.yard_file import load_yard
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from tests.support.watched_hump import Watcher, rms


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one train in place of thirty")
    parser.add_argument("--scenario", default="fair")
    parser.add_argument("--seed", type=int, default=1000)
    options = parser.parse_args()
    scenario, trains = load_scenario(options.scenario), 1 if options.quick else 30
    warm_up()
    watcher = Watcher(SimulatedHump(load_yard(scenario.yard), scenario, options.seed, trains)).run()
    errors = np.abs(watcher.errors)
    misses, sds = np.array(list(watcher.resistances.values())).T
    for name, value, target in (
        ("samples within 2 m and 0.25 m/s, %", 100 * np.mean((errors <= (2, 0.25)).all(axis=1)), "99"),
        ("samples of a lost cut", np.isinf(errors[:, 0]).sum(), "0"),
        ("phantom cuts", len(watcher.phantoms), "0"),
        ("warnings per train", len(watcher.warnings) / trains, "0.1"),
        ("resistance at the last brake, rms error, N/kN", rms(misses), "0.15"),
        ("the same in stated standard deviations", rms(misses / sds), "1"),
        ("mean step, µs", 1e6 * watcher.cpu_s / watcher.steps, "100"),
    ):
        print(f"{name:48}{value:8.4g}   target {target}")
    for warning in sorted(watcher.warnings):
        print(*warning)


if __name__ == "__main__":
    main()
