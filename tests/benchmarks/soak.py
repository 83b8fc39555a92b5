"""Many trains through one process, in fast time: memory and step time must stay flat."""

import argparse
import resource
import statistics
import tempfile
import time
from pathlib import Path

from hump_advisor import advisor
from hump_advisor.recording.recorder import FolderRecorder
from hump_advisor.runtime.commands import read_command
from hump_advisor.runtime.logs import configure_logs
from hump_advisor.runtime.outbox import Outbox
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.startup import warm_up
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.recording import RecordingSettings
from hump_config.yard_file import load_yard
from hump_hwio.sim import hump as simulation
from hump_hwio.sim.scenario import load_scenario
from hump_hwio.topics import Topics

SEED = 1000
MAX_GROWTH = 1.1


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def trains_through(session, hump):
    """For each train: the mean processor time of its steps in ms, and the memory after it in MB."""
    outbox = Outbox(session.yard, Topics(session.yard.name), parts=True, wall_time=None)
    advice, spent_s, steps, train = None, 0.0, 0, hump.run
    while not hump.done:
        events = hump.step(advice)
        started = time.thread_time()
        session.add(events)
        for command in hump.operator_commands():
            session.submit(read_command(command.model_dump(), session.layout), hump.now)
        advice = session.step(hump.now)
        outbox.offer(advice, session)
        outbox.gather()
        list(outbox.take()), list(outbox.take_refreshes())
        spent_s, steps = spent_s + time.thread_time() - started, steps + 1
        if hump.done or hump.run is not train:
            yield 1000 * spent_s / steps, resident_mb()
            spent_s, steps, train = 0.0, 0, hump.run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10 trains of 6 wagons")
    parser.add_argument("--trains", type=int, default=200)
    parser.add_argument("--wagons", type=int, default=57)
    parser.add_argument(
        "--one-advisor", action="store_true", help="no recording, so no fresh advisor per train"
    )
    options = parser.parse_args()
    trains, wagons = (10, 6) if options.quick else (options.trains, options.wagons)
    configure_logs("error")
    warm_up(advisor.warm_up, simulation.warm_up, say=print)
    yard, scenario = (
        load_yard("reference-32"),
        load_scenario("fair").with_changes({"traffic": {"wagons": wagons}}),
    )
    hump = simulation.SimulatedHump(yard, scenario, SEED, trains)
    with tempfile.TemporaryDirectory() as folder:
        recorder = (
            None if options.one_advisor else FolderRecorder(RecordingSettings(folder=folder, keep_mb=200))
        )
        session = Session(yard, AdvisorSettings(), recorder=recorder)
        session.begin()
        step_ms, memory_mb = zip(*trains_through(session, hump), strict=True)
        session.close()
    assert len(step_ms) == trains, f"train {len(step_ms)} made no progress: {hump.score.faults[-1]}"
    fifth = len(step_ms) // 5
    failed_steps, faults = session.counters["failed_steps"], len(hump.score.faults)
    print(f"{trains} trains of {wagons} wagons: {failed_steps} failed steps, {faults} faults")
    print(
        f"{'median by fifth of the run':28}{'1':>8}{'2':>8}{'3':>8}{'4':>8}{'5':>8}{'5 / 2':>8}{'target':>8}"
    )
    for name, values in (("step with its shell, ms", step_ms), ("resident memory, MB", memory_mb)):
        medians = [statistics.median(values[n * fifth : (n + 1) * fifth]) for n in range(5)]
        cells = "".join(f"{value:8.2f}" for value in (*medians, medians[4] / medians[1], MAX_GROWTH))
        print(f"{name:28}{cells}")


if __name__ == "__main__":
    main()
