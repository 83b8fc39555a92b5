"""What each signal is worth: `python -m tests.benchmarks.lacks YARD SCENARIO SEED TRAINS LACKS...`.

Each of LACKS is one run: `none`, or lacks joined by `+`, as in `pusher+track+weather+weigher`.
"""

import sys
from collections import Counter

from hump_advisor.studies.closed_loop import run_closed_loop
from tests.support.lacks import lacking

_RATES = ("wagons_per_hour", "couplings_over_5_kmh", "gap_m_per_wagon", "pauses_per_train")


def main(yard, scenario, seed, trains, *runs):
    for lacks in runs:
        score = run_closed_loop(
            scenario, int(seed), yard=lacking(yard, *lacks.split("+")), trains=int(trains)
        )
        summary = score.summary()
        rates = ", ".join(f"{name} {summary['rates'][name]['value']:.3f}" for name in _RATES)
        warnings = Counter(code for train in score.trains for code, _ in train.warnings)
        print(f"{yard} {scenario} without {lacks}: {summary['cuts']} cuts, {summary['cuts_removed']} held")
        print(f"  {rates}, fastest {summary['fastest_coupling_mps']:.2f} m/s")
        print(
            f"  faults {dict(Counter(f.kind for f in score.faults))}, warnings {dict(warnings)}", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
