"""Timing, and printing a figure beside its target."""

import time


def least_s(work, repeats):
    """The CPU time of the quickest of several calls."""
    times_s = []
    for _ in range(repeats):
        started_s = time.thread_time()
        work()
        times_s.append(time.thread_time() - started_s)
    return min(times_s)


def show(label, value, *, at_least=None, at_most=None):
    target, missed = "", False
    if at_least is not None:
        target, missed = f">= {at_least:g}", value < at_least
    if at_most is not None:
        target, missed = f"<= {at_most:g}", value > at_most
    verdict = "MISSED" if missed else "met" if target else ""
    print(f"{label:58}{value:12.{0 if value >= 100 else 2 if value >= 1 else 3}f}{target:>10}  {verdict}")
