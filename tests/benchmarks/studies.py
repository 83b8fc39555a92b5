"""How long each study takes as a command, and placement against exhaustive search at 12 slots a route."""

import argparse
import json
import subprocess
import sys
import time

from tests.benchmarks.figures import show
from tests.support.placement import descent_of, exhaustive_layouts, searched_layouts
from tests.support.studies import pruned

OTHERS = (
    "height",
    "intervals",
    "region",
    "capacity --trains 0",
    "capacity --trains 0 --power 0.45",
    "staffing",
)
# reference-32 has room for 18 slots of the usual length on a route, and for 24 short ones.
PLACEMENT = "placement --slots 24 --slot-length 4.5"
TWELVE_SLOTS = (("reference-32", ["1", "2"], 1.5), ("skates-16", ["1", "2"], 1.2))


def timed(arguments, yard="reference-32"):
    command = [sys.executable, "-m", "hump_advisor", "study", *arguments.split(), "--yard", yard, "--json"]
    started = time.perf_counter()
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - started, json.loads(output)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two studies, and fewer slots")
    quick = parser.parse_args().quick
    timed("height", "skates-16")  # compiles the kernel
    for arguments in OTHERS[:2] if quick else OTHERS:
        show(f"{arguments}, s", timed(arguments)[0], at_most=10)

    arguments = "placement --slots 6 --list 1" if quick else PLACEMENT
    seconds, study = timed(arguments, "skates-16" if quick else "reference-32")
    show(f"{arguments}, s", seconds, at_most=60)
    show("  slots on a route", study["slots_per_route"], at_least=6 if quick else 24)
    show(f"  cost at {study['humping_speed_mps']:g} m/s", study["cost"])
    failed = sum(not layout["monte_carlo"]["holds"] for layout in study["layouts"])
    show("  layouts that fail Monte Carlo", failed, at_most=0)

    slots = 6 if quick else 12
    for name, tracks, speed_mps in TWELVE_SLOTS:
        descent = descent_of(pruned(name, tracks), slots, speed_mps)
        cost, layouts, _ = searched_layouts(descent)
        least_cost, best = exhaustive_layouts(descent, up_to_cost=cost)
        show(f"{slots} slots on a route of {name}: cost", cost, at_most=least_cost)
        show("  layouts of exhaustive search that were found", len(best & layouts), at_least=len(best))


if __name__ == "__main__":
    main()
