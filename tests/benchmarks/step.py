"""The time of the advisor's step in closed loop, and of the first plan for a train."""

import argparse
import time

import numpy as np

from hump_advisor.advisor import Advisor, plan_train, warm_up
from hump_advisor.planning.braking.obstacles import tails_leaving_free_m
from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from hump_hwio.events import TrackEvent, TrainEvent
from hump_hwio.sim.hump import SimulatedHump
from tests.benchmarks.figures import least_s, show

SEED = 1000


def step_times_ms(yard, trains):
    """Of every step, and whether a cut was still waiting then."""
    hump, advisor, advice = SimulatedHump(yard, "fair", SEED, trains), Advisor(yard), None
    times_ms, humping = [], []
    while not hump.done:
        events = hump.step(advice) + hump.operator_commands()
        started_s = time.perf_counter()
        advice = advisor.step(hump.now, events)
        times_ms.append(1000 * (time.perf_counter() - started_s))
        humping.append(any(cut["state"] == "waiting" for cut in advice["cuts"]))
    return np.array(times_ms), np.array(humping)


def plan_s(yard, trains, repeats):
    """For one list made of the cuts of several 57-wagon trains."""
    cuts = []
    for number in range(trains):
        events = SimulatedHump(yard, "fair", SEED, first_train=number).step(None)
        listed = next(event for event in events if isinstance(event, TrainEvent)).cuts
        cuts += [cut.model_copy(update={"id": f"{number}-{cut.id}"}) for cut in listed]
    tails_m = tails_leaving_free_m(Layout(yard), cuts, 100.0)
    fill = [TrackEvent(t=0, id=track, occupied_from_m=tail_m) for track, tail_m in tails_m.items()]
    return least_s(lambda: plan_train(yard, cuts, conditions=fill), repeats)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one train, and no repeats")
    repeats, yard = 1 if parser.parse_args().quick else 3, load_yard("reference-32")
    warm_up()
    one_s, ten_s = plan_s(yard, 1, repeats), plan_s(yard, 10, repeats)
    show("first plan for 57 wagons, with caps, s of CPU", one_s, at_most=1)
    show("570 wagons, times that", ten_s / one_s, at_most=15)
    times_ms, humping = step_times_ms(yard, repeats)
    for name, part_ms in (("whole trains", times_ms), ("while cuts wait", times_ms[humping])):
        show(f"step with 256 members, {name}: mean, ms", part_ms.mean(), at_most=0.3)
        show(f"step with 256 members, {name}: p99, ms", np.quantile(part_ms, 0.99), at_most=2)
    show("longest step, ms", times_ms.max(), at_most=50)


if __name__ == "__main__":
    main()
