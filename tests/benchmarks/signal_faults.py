"""The whole sweep of signal faults. Give patterns, such as 'radar-*-mid', to run a part of it."""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from functools import partial

from tests.benchmarks.figures import show
from tests.support.signal_sweep import cases, run


def _run(numbered, first_seed, yard):
    number, case = numbered
    return run(case, first_seed + number, yard)


def _listed(pairs):
    return ", ".join(" ".join(pair).strip() for pair in pairs[:6]) + f" (+{len(pairs) - 6})" * (
        len(pairs) > 6
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--seed", type=int, default=70_000, help="each case adds its number in the sweep")
    parser.add_argument("--yard", default="reference-32")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    chosen = [(k, c) for k, c in enumerate(cases()) if any(fnmatch(str(c), p) for p in arguments.patterns)]
    by_stream = defaultdict(list)
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = pool.map(partial(_run, first_seed=arguments.seed, yard=arguments.yard), chosen)
        for (number, case), result in zip(chosen, results, strict=True):
            by_stream[case.stream].append(result)
            verdict = "HARM" if result.harms else "ok" if result.quiet else "NOISY"
            parts = {"harms": result.harms, "too early to help": result.excused}
            parts |= {"named by": result.naming, "others": result.others}
            details = "; ".join(f"{name}: {_listed(pairs)}" for name, pairs in parts.items() if pairs)
            rolled = f"{result.released}/{result.cuts}"
            print(f"{verdict:6}{case!s:34}seed {arguments.seed + number} {rolled:>6}  {details}", flush=True)
    print("\n| Stream | Cases | Harm | Harm too early to help | Named | Over four alerts | Cuts humped |")
    for stream, results in by_stream.items():
        counts = [
            sum(map(bool, flags)) for flags in zip(*((*r[:3], not r.quiet) for r in results), strict=True)
        ]
        humped = sum(r.released for r in results) / sum(r.cuts for r in results)
        print("", f"`{stream}`", len(results), *counts, f"{100 * humped:.0f} %", "", sep=" | ")
    results = [result for each in by_stream.values() for result in each]
    show("cases with harm after the fault could be noticed", sum(bool(r.harms) for r in results), at_most=0)
    show("cases with more than four alerts", sum(not r.quiet for r in results), at_most=0)


if __name__ == "__main__":
    main()
