"""Whether `calibrate` recovers what the simulated hump hides, and helps on trains that it did not see."""

import argparse
import math
from collections import defaultdict
from statistics import fmean

from hump_advisor.calibration.calibrate import calibrate
from hump_config.yard_file import load_yard
from hump_hwio.sim.scenario import load_scenario
from tests.support.calibration import (
    WORN,
    SimulatedLog,
    blind_speed_error_mps,
    misses_in_sds,
    worn_scenario,
)
from tests.support.profiles import fall_misses_in_sds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--humps", type=int, default=8)
    parser.add_argument("--trains", type=int, default=4)
    parser.add_argument("--as-built", action="store_true", help="With the errors of the scenario as-built.")
    options = parser.parse_args()
    humps, trains, wagons = (1, 1, 20) if options.quick else (options.humps, options.trains, 57)
    yard, hidden = load_yard("reference-32"), {"track_grade_permille": 0.2}
    if options.as_built:
        hidden |= load_scenario("as-built").hidden.model_dump(exclude_unset=True)
    misses, errors = defaultdict(list), defaultdict(list)
    named = wrongly_named = defects = 0
    for seed in range(options.first_seed, options.first_seed + humps):
        log = SimulatedLog(yard, worn_scenario(wagons, hidden=hidden), seed, trains)
        result, truth = calibrate([log]), log.hump.truth
        fitted, defects = result.calibration, defects + len(result.survey.defects)
        misses["section's fall"] += fall_misses_in_sds(result.survey, truth.yard(), truth.track_bias_permille)
        for kind, found in misses_in_sds(fitted, log).items():
            misses[kind] += found
        repairs = {repair.retarder for repair in fitted.repairs}
        named, wrongly_named = named + len(repairs & WORN.keys()), wrongly_named + len(repairs - WORN.keys())
        unseen = worn_scenario(wagons // 2, hidden=hidden)
        unseen_log = SimulatedLog(yard, unseen, seed, 1, longest_s=400, first_train=trains)
        for calibrated, learned in enumerate((None, fitted.model_dump(mode="json"))):
            errors[calibrated].append(blind_speed_error_mps(unseen_log, learned))

    print(f"{humps} humps, {trains} trains of {wagons} wagons each")
    print("Fitted less hidden, in stated standard deviations (target: about 1, and 95 % within 2)")
    for kind, found in misses.items():
        spread, within = math.sqrt(fmean(m**2 for m in found)), fmean(abs(m) <= 2 for m in found)
        print(f"  {kind:16}{len(found):4} values: rms {spread:.2f}, {within:.0%} within 2")
    print(
        f"Worn retarders named: {named} of {humps * len(WORN)}; sound ones named: {wrongly_named} (target: 0)"
    )
    print(f"Places named as off their level: {defects} (target: 0, unless as built)")
    without, with_it = (math.sqrt(fmean(e**2 for e in errors[calibrated])) for calibrated in (0, 1))
    print("Speed through positions 1 and 2 on an unseen train, forecast with the radars withheld")
    print(f"  rms error: {with_it:.3f} m/s (target: below the {without:.3f} m/s without a calibration)")


if __name__ == "__main__":
    main()
