"""The CPU time of the stage caps for a 57-wagon train, and of the slices into which it is spread."""

import argparse
import time

import numpy as np

from hump_advisor.forecast.stability import compute_caps, full_caps, quick_caps
from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from tests.support.stability import LETTERS, body_of, caps_arguments

WAGONS = 57
TRAINS = {
    "usual cuts": [1, 3, 1, 2, 5, 1, 1, 4, 2, 1, 8, 1, 3, 2, 1, 6, 1, 2, 4, 1, 5, 2],
    "single wagons": [1] * WAGONS,
    "long cuts": [19] * 3,
    "one cut": [WAGONS],
}


def measure(layout, lengths, seed):
    """The seconds of each slice of the coupled model, and of each cut's quick caps."""
    random, slices_s, quick_s = np.random.default_rng(seed), [], []
    for length in lengths:
        body = body_of("".join(random.choice(list(LETTERS), length)))
        arguments = caps_arguments(body, layout.routes[random.choice(list(layout.routes))])
        started_s = time.thread_time()
        quick_caps(*arguments)
        marks_s = [time.thread_time()]
        marks_s += (time.thread_time() for _ in compute_caps(*arguments))
        quick_s.append(marks_s[0] - started_s)
        slices_s += np.diff([*marks_s, time.thread_time()]).tolist()
    return slices_s, quick_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="One train of each kind, rather than five.")
    seeds, layout = range(1 if parser.parse_args().quick else 5), Layout(load_yard("reference-32"))
    full_caps(*caps_arguments(body_of("HE"), layout.routes["1"]))  # compiles
    print(f"{'train':15}{'CPU, s':>8}{'slices':>8}{'p99 slice, ms':>15}{'quick caps at worst, ms':>25}")
    print(f"{'target':15}{1:8}{'':8}{10:15}{10:25}")
    for name, lengths in TRAINS.items():
        slices_s, quick_s = (
            np.concatenate(part) for part in zip(*(measure(layout, lengths, s) for s in seeds), strict=True)
        )
        train_s, p99_ms = (slices_s.sum() + quick_s.sum()) / len(seeds), 1000 * np.quantile(slices_s, 0.99)
        slices, quick_ms = len(slices_s) // len(seeds), 1000 * quick_s.max()
        print(f"{name:15}{train_s:8.2f}{slices:8}{p99_ms:15.1f}{quick_ms:25.1f}")


if __name__ == "__main__":
    main()
