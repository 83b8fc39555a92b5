"""Replay's speed and memory, and what a killed service loses."""

import argparse
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_hwio.sim.scenario import load_scenario
from tests.support.brokers import start_mosquitto
from tests.support.services import TOPICS, Gateway, recorded_steps, settings_for, start_service

SEED = 1000
LEAST_SPEED = 150
MOST_GROWTH = 1.1
MOST_LOSS_S = 0.5
# A child's ru_maxrss would begin at this process's own.
WITH_PEAK_MEMORY = """
import atexit, sys
from hump_advisor.cli.app import run
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
run()
"""


def replayed(path):
    """The command's tally, its wall and processor seconds with its start, and its peak memory in MB."""
    began = os.times()
    arguments = [sys.executable, "-c", WITH_PEAK_MEMORY, "replay", path, "--verify", "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    peak_kb = int(re.search(r"VmHWM:\s*(\d+)", done.stderr)[1])
    _, _, user_s, system_s, wall_s = (now - then for now, then in zip(os.times(), began, strict=True))
    return json.loads(done.stdout), wall_s, user_s + system_s, peak_kb / 1000


def lost_s(folder, wait_s):
    """From the last advice in the file to the kill."""
    with start_mosquitto(folder) as broker:
        client = broker.listen(TOPICS.all)
        with start_service(folder, settings_for(broker)) as service, Gateway(client) as gateway:
            service.wait_for(client, TOPICS.status, lambda status: status["state"] == "online")
            gateway.send_train()
            service.wait_for(client, TOPICS.advice, lambda advice: advice["cuts"])
            time.sleep(wait_s)
            killed_t = time.time()
            service.kill()
    return killed_t - max(advice["t"] for _, advice in recorded_steps(folder))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="trains of 4 wagons, and one kill")
    wagons, longest, kills = (4, 2, 1) if parser.parse_args().quick else (57, 5, 10)
    scenario = load_scenario("fair").with_changes({"traffic": {"wagons": wagons}})
    with tempfile.TemporaryDirectory() as folder:
        memories_mb = []
        for trains in (1, longest):
            path = Path(folder, f"{trains}.mcap")
            run_closed_loop(scenario, SEED, trains=trains, record=path)
            tally, took_s, processor_s, memory_mb = replayed(path)
            memories_mb.append(memory_mb)
            length_s = tally["end"] - tally["start"]
            print(f"{trains} × {wagons} wagons: {length_s:.0f} s, {path.stat().st_size / 1e6:.1f} MB")
            print(f"  times real time: {length_s / took_s:.0f} (target: {LEAST_SPEED} or more)")
            print(f"  by processor time: {length_s / processor_s:.0f}")
            print(f"  steps that differ: {tally['differing_steps']} of {tally['steps']} (target: 0)")
            print(f"  peak memory: {memory_mb:.0f} MB")
        print(f"Memory growth: {memories_mb[1] / memories_mb[0]:.2f} (target: {MOST_GROWTH} at most)")
        chance = random.Random(SEED)
        losses_s = [lost_s(Path(tempfile.mkdtemp(dir=folder)), chance.uniform(1, 2)) for _ in range(kills)]
        print(f"Lost to kill -9, worst of {kills}: {max(losses_s):.2f} s (target: {MOST_LOSS_S} at most)")


if __name__ == "__main__":
    main()
