"""kill -9 in mid-train: a real service, Mosquitto, and the simulated hump in real time."""

import argparse
import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from tests.support.brokers import start_mosquitto
from tests.support.rehearsals import MQTT, rehearse, score_of, start_served
from tests.support.services import TOPICS

SEED = 1000
TRAIN = 'title = "A short train"\n[traffic]\nwagons = {}\nhead_m = -65\nfree_m = [60, 120]\n'
STAGES_WITHIN_S, FASTEST_COUPLING_MPS = 4.0, 2.5


def rolling(advice):
    return [cut["id"] for cut in advice["cuts"] if cut["state"] == "rolling"]


def brakes(advice):
    return any(retarder["stage"] for retarder in advice["retarders"].values())


def is_the_moment(advice):
    return len(rolling(advice)) >= 3 and brakes(advice) and advice["humping"]["speed_mps"] > 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="12 wagons in place of 20")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--wait", type=float, default=0.0, help="seconds from the kill to the new start")
    options = parser.parse_args()
    layout, wagons = Layout(load_yard("reference-32")), 12 if options.quick else 20
    with tempfile.TemporaryDirectory() as name, start_mosquitto(Path(name)) as broker:
        folder, client = Path(name), broker.listen(TOPICS.advice)
        (folder / "train.toml").write_text(TRAIN.format(wagons))
        arguments = ("--scenario", folder / "train.toml", "--seed", options.seed, "--trains", 1)
        with ThreadPoolExecutor(1) as pool, start_served(folder, broker, layout, MQTT) as first:
            rehearsal = pool.submit(rehearse, folder, *arguments, timeout=900)
            before = client.wait_for(TOPICS.advice, is_the_moment, timeout=300)
            killed_at = time.time()
            first.kill()
            time.sleep(options.wait)
            with start_served(folder, broker, layout, MQTT):
                score = score_of(rehearsal.result())
    after = [(m.received_at - killed_at, json.loads(m.payload)) for m in client.messages]
    after = [(s, advice) for s, advice in after if advice["t"] > killed_at]
    stages_s = next((s for s, advice in after if brakes(advice)), float("inf"))
    pushes_s = next((s for s, advice in after if advice["humping"]["speed_mps"]), float("inf"))
    faults = {kind: count for kind, count in score["faults"].items() if count}
    fastest_mps = score["fastest_coupling_mps"]
    print(f"Seed {options.seed}, killed with cuts {', '.join(rolling(before))} rolling")
    print(
        f"  first advice      {after[0][0]:.1f} s after the kill, with cuts {', '.join(rolling(after[0][1]))}"
    )
    print(f"  first stage       {stages_s:.1f} s (target {STAGES_WITHIN_S})")
    print(f"  pushing again     {pushes_s:.0f} s, after the operator's resume")
    print(f"  wagons humped     {score['wagons']} in {score['cuts']} cuts (target {wagons})")
    print(f"  fastest coupling  {fastest_mps:.2f} m/s (target {FASTEST_COUPLING_MPS})")
    print(f"  faults            {faults or 0} (target 0)")
    print(f"  warnings          {', '.join(' '.join(w).strip() for w in score['warnings']) or 'none'}")
    met = stages_s <= STAGES_WITHIN_S and fastest_mps <= FASTEST_COUPLING_MPS and score["wagons"] == wagons
    return 0 if met and not faults else 1


if __name__ == "__main__":
    sys.exit(main())
