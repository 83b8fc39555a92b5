"""A whole train in real time: sensors in over Modbus TCP, advice out through Mosquitto, the loop closed."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from tests.support.brokers import start_mosquitto
from tests.support.rehearsals import MODBUS, MQTT, rehearse, score_of, start_served

SEED = 1000
QUICK = 'title = "A short train"\n[traffic]\nwagons = 6\nhead_m = -65\nfree_m = [30, 60]\n'


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="6 wagons in place of 57")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--mqtt", action="store_true", help="sensors in over the field topic instead")
    options = parser.parse_args()
    layout = Layout(load_yard("reference-32"))
    with tempfile.TemporaryDirectory() as name, start_mosquitto(Path(name)) as broker:
        folder = Path(name)
        (folder / "quick.toml").write_text(QUICK)
        scenario = folder / "quick.toml" if options.quick else "fair"
        with start_served(folder, broker, layout, MQTT if options.mqtt else MODBUS):
            started = time.monotonic()
            arguments = ("--scenario", scenario, "--seed", options.seed, "--trains", 1)
            score = score_of(rehearse(folder, *arguments, timeout=3600))
    wagons = 6 if options.quick else 57
    faults = {kind: count for kind, count in score["faults"].items() if count}
    rates = {key: rate["value"] for key, rate in score["rates"].items()}
    print(f"One train, seed {options.seed}, in real time: {time.monotonic() - started:.0f} s")
    print(f"  wagons humped     {score['wagons']} in {score['cuts']} cuts (target {wagons})")
    print(f"  faults            {faults or 0} (target 0)")
    print(f"  fastest coupling  {score['fastest_coupling_mps']:.2f} m/s")
    print(f"  pauses            {rates['pauses_per_train']:.0f}, {rates['paused_s_per_train']:.0f} s in all")
    print(f"  warnings          {', '.join(' '.join(w).strip() for w in score['warnings']) or 'none'}")
    return 1 if faults or score["wagons"] < wagons else 0


if __name__ == "__main__":
    sys.exit(main())
