"""Whether `calibrate` recovers what the simulated hump hides, and helps on trains that it did not see."""

import argparse
import math
from collections import defaultdict
from statistics import fmean

from hump_advisor.recording.calibration.calibrate import calibrate
from hump_config.yard_file import load_yard
from tests.support.calibration import WORN, SimulatedLog, exit_speed_error_mps, misses_in_sds, worn_scenario


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    humps, trains, wagons = (2, 2, 30) if options.quick else (8, 5, 57)
    yard, hidden = load_yard("reference-32"), {"track_grade_permille": 0.2}
    misses, errors = defaultdict(list), defaultdict(list)
    named = wrongly_named = 0
    for seed in range(options.first_seed, options.first_seed + humps):
        log = SimulatedLog(yard, worn_scenario(wagons, hidden=hidden), seed, trains)
        fitted = calibrate([log]).calibration
        for kind, found in misses_in_sds(fitted, log).items():
            misses[kind] += found
        repairs = {repair.retarder for repair in fitted.repairs}
        named, wrongly_named = named + len(repairs & WORN.keys()), wrongly_named + len(repairs - WORN.keys())
        for name, learned in (("without", None), ("with", fitted.model_dump(mode="json"))):
            unseen = worn_scenario(wagons // 3, hidden=hidden)
            errors[name].append(exit_speed_error_mps(yard, unseen, seed, trains, learned))

    print(f"{humps} humps, {trains} trains of {wagons} wagons each")
    print("Fitted less hidden, in stated standard deviations (target: about 1, and 95 % within 2)")
    for kind, found in misses.items():
        spread, within = math.sqrt(fmean(m**2 for m in found)), fmean(abs(m) <= 2 for m in found)
        print(f"  {kind:16}{len(found):4} values: rms {spread:.2f}, {within:.0%} within 2")
    print(
        f"Worn retarders named: {named} of {humps * len(WORN)}; sound ones named: {wrongly_named} (target: 0)"
    )
    without, calibrated = (math.sqrt(fmean(e**2 for e in errors[name])) for name in ("without", "with"))
    print(
        f"Exit speed error on an unseen train: {calibrated:.2f} m/s (target: below the {without:.2f} without)"
    )


if __name__ == "__main__":
    main()
