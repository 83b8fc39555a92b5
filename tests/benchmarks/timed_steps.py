"""CPU times of the advisor's steps in closed loop, as JSON, for `beside_release`.

This runs on the release too, so it uses only names that the release has.
"""

import json
import sys
import time

import numpy as np

from hump_advisor import advisor
from hump_advisor.runtime.startup import warm_up
from hump_config.yard_file import load_yard
from hump_hwio.sim import hump as simulation
from hump_hwio.sim.scenario import load_scenario


def step_figures(seed, yard, traffic, seconds, one_cut_wagons=0):
    train = [{"track": "1", "wagons": "gondola:80 " * one_cut_wagons}] if one_cut_wagons else []
    scenario = load_scenario("fair").with_changes({"traffic": traffic, "train": train})
    yard = load_yard(yard)
    hump, stepper = simulation.SimulatedHump(yard, scenario, seed), advisor.Advisor(yard)
    advice, times_ms = None, []
    while not hump.done and (seconds is None or hump.now < seconds):
        events = hump.step(advice) + hump.operator_commands()
        started_s = time.thread_time()
        advice = stepper.step(hump.now, events)
        times_ms.append(1000 * (time.thread_time() - started_s))
    failures = sum(count for name, count in stepper.counters.items() if name.endswith("failures"))
    assert not failures, "a step that fails is not a quick step"
    return {"mean": np.mean(times_ms), "p99": np.quantile(times_ms, 0.99), "longest": max(times_ms)}


if __name__ == "__main__":
    warm_up(advisor.warm_up, simulation.warm_up, say=lambda _: None)
    runs = json.loads(sys.argv[1])
    print(json.dumps({"code": advisor.__file__, "runs": [step_figures(**run) for run in runs]}))
