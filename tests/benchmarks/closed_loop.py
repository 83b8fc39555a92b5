"""Every closed-loop target, with the conventional controller on the same trains. Exits with 1 on a miss."""

import argparse
import math
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from hump_advisor.studies.closed_loop import in_shifts, run_closed_loop
from hump_config.yard_file import load_yard
from hump_hwio.sim.scenario import load_scenario
from hump_hwio.sim.score import DAMAGING_COUPLING_MPS, FAULT_KINDS, Score, share
from tests.support import forecast_honesty as honesty

FIRST_SEED = 3000  # lower seeds are for tuning
QUICK_WAGONS = 16
WORN_ALERTS = {"retarder_weak", "retarders_worn", "retarder_failed"}

SEPARATION = ("misroute", "catch_up", "side_contact", "stall", "no_progress")
SAFE = (*SEPARATION, "climb", "entry_speed")
# Label, factor and decimals.
RATES = {
    "wagons_per_hour": ("wagons/h", 1, 0),
    "couplings_over_5_kmh": ("couplings over 5 km/h, %", 100, 1),
    "couplings_over_2_5_mps": ("couplings over 2.5 m/s, %", 100, 2),
    "gap_m_per_wagon": ("gap per wagon, m", 1, 1),
    "stage_changes_per_cut": ("stage changes per cut", 1, 1),
    "skates_per_cut": ("skates per cut", 1, 2),
    "paused_s_per_train": ("paused per train, s", 1, 0),
    "warnings_per_train": ("warnings per train", 1, 2),
}


@dataclass(frozen=True)
class Case:
    scenario: str
    trains: int
    forbidden: tuple[str, ...]
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    speed_mps: float | None = None
    worn: bool = False
    honest: bool = False
    changes: dict = field(default_factory=dict)
    speed_steps_mps: tuple[float, ...] = ()


CASES = {
    "fixed-speed": Case("fair", 20, SEPARATION, speed_mps=1.7),
    "fair": Case(
        "fair",
        60,
        SAFE,
        {
            "couplings_over_5_kmh": (0, 7),
            "couplings_over_2_5_mps": (0, 0.3),
            "gap_m_per_wagon": (0, 8),
            "stage_changes_per_cut": (0, 12),
            "warnings_per_train": (0, 0.1),
        },
        honest=True,
    ),
    "winter": Case("winter", 15, SAFE),
    "tail-wind": Case("tail-wind", 15, SAFE),
    "person": Case("person", 15, SAFE),
    "skates": Case("skates", 15, (*SAFE, "missed_skateman", "skate_speed")),
    "mixed": Case("mixed", 50, ("climb", "no_progress")),
    "worn-40": Case("worn-40", 15, ("no_progress",), worn=True),
    "worn-25": Case("worn-25", 15, ("no_progress", "missed_skateman"), worn=True),
    "no-uncoupler": Case(
        "fair", 60, SAFE, {"wagons_per_hour": (520, math.inf)}, changes={"without_uncoupler": True}
    ),
    "people": Case(
        "person", 15, SAFE, {"wagons_per_hour": (380, math.inf)}, speed_steps_mps=(0.8, 1.1, 1.4, 1.6, 1.8)
    ),
    "as-built": Case("as-built", 12, SAFE, {"couplings_over_5_kmh": (0, 15), "warnings_per_train": (0, 3)}),
}


class Shift(NamedTuple):
    """What one advisor, which began knowing nothing, made of a few trains."""

    score: Score
    forecasts: dict[str, Counter]
    found_t: float  # of the first alert about a weak retarder
    orders: int  # changes of the speed order

    def cuts_until_found(self):
        """Those that had reached a retarder by then."""
        return sum(cut.braked_t is not None and cut.braked_t <= self.found_t for cut in self.score.cuts)

    def crashes(self, released_after_finding):
        return sum(
            cut.coupling_speed_mps > DAMAGING_COUPLING_MPS
            for cut in self.score.cuts
            if cut.released_t is not None and (cut.released_t > self.found_t) == released_after_finding
        )


def run_shift(scenario, seed, speed_mps, **which_trains):
    forecasts, found_t, orders_mps = honesty.ForecastHonesty(), math.inf, [0.0]

    def watch(hump, advisor, advice):
        nonlocal found_t
        forecasts(hump, advisor, advice)
        if advice["humping"]["speed_mps"] != orders_mps[-1]:
            orders_mps.append(advice["humping"]["speed_mps"])
        if any(alert["code"] in WORN_ALERTS for alert in advice["alerts"]):
            found_t = min(found_t, hump.now)

    score = run_closed_loop(scenario, seed, speed_mps=speed_mps, on_step=watch, **which_trains)
    forecasts.finish()
    return Shift(score, dict(forecasts.counts), found_t, len(orders_mps) - 1)


def row(label, measured, bounds=None, yardstick="", text=None):
    """Print one figure, and return whether it misses its target."""
    target, missed = "", False
    if bounds:
        low, high = bounds
        target = f">= {low:g}" if high == math.inf else f"{low:g} to {high:g}" if low else f"<= {high:g}"
        missed = measured is None or not low <= measured <= high
    verdict = "MISSED" if missed else "met" if bounds else ""
    print(f"  {label:54}{target:>8}{text or measured!s:>24}{yardstick:>24}  {verdict}")
    return missed


def with_interval(rate, factor, decimals):
    value, low, high = (
        "-" if rate[part] is None else f"{rate[part] * factor:.{decimals}f}"
        for part in ("value", "low", "high")
    )
    return value if low == "-" else f"{value} ({low} to {high})"


def rate_row(label, rate, factor, decimals, bounds, yardstick=""):
    measured = None if rate["value"] is None else rate["value"] * factor
    return row(label, measured, bounds, yardstick, with_interval(rate, factor, decimals))


def score_rows(case, trains, ours, theirs):
    yield row("trains", ours["trains"], (trains, math.inf), theirs["trains"])
    yield row("cuts that rolled", ours["cuts"], None, theirs["cuts"])
    yield row("cuts taken by the locomotive", ours["cuts_removed"], None, theirs["cuts_removed"])
    yield row("of those, held needlessly", ours["cuts_held_needlessly"], None, theirs["cuts_held_needlessly"])
    yield row("missed pins", ours["missed_pins"], (0, 0), theirs["missed_pins"])
    for key, (label, factor, decimals) in RATES.items():
        yardstick = with_interval(theirs["rates"][key], factor, decimals)
        yield rate_row(label, ours["rates"][key], factor, decimals, case.bounds.get(key), yardstick)
    least = [f"{side['least_stability'] or math.inf:.2f}" for side in (ours, theirs)]
    yield row("least stability coefficient (a climb is below 1)", least[0], None, least[1])
    for kind in FAULT_KINDS:
        if kind in case.forbidden or ours["faults"][kind] or theirs["faults"][kind]:
            bounds = (0, 0) if kind in case.forbidden else None
            yield row(kind, ours["faults"][kind], bounds, theirs["faults"][kind])


def worn_rows(shifts):
    until = [shift.cuts_until_found() for shift in shifts]
    yield row("advisors that never found it", sum(math.isinf(shift.found_t) for shift in shifts), (0, 0))
    yield row(f"cuts braked until found, most of {len(shifts)} advisors", max(until), (0, 5))
    yield row("over 2.5 m/s, cuts released before that", sum(shift.crashes(False) for shift in shifts))
    yield row("over 2.5 m/s, cuts released after that", sum(shift.crashes(True) for shift in shifts), (0, 0))


def honesty_rows(shifts, bounds):
    totals = defaultdict(Counter)
    for shift in shifts:
        for name, counts in shift.forecasts.items():
            totals[name].update(counts)
    for name in (honesty.INTERVALS, honesty.COUPLING_AT_RELEASE, honesty.COUPLING_WHEN_FREE):
        for word, side in (("above", "p95"), ("below", "p05")):
            rate = share(totals[name][f"beyond {side}"], totals[name][side])
            yield rate_row(f"{name}: {word} {side}, %", rate, 100, 1, bounds)


def measure(name, options):
    """Returns the number of targets missed."""
    case = CASES[name]
    scenario, trains = load_scenario(case.scenario), options.trains or (1 if options.quick else case.trains)
    scenario, yard = scenario.with_changes(case.changes), load_yard(scenario.yard)
    humping = yard.humping.model_copy(update={"speed_steps_mps": case.speed_steps_mps})
    yard = yard.model_copy(update={"humping": humping})
    if options.quick:
        scenario = scenario.with_changes({"traffic": {"wagons": QUICK_WAGONS}})
    seed = options.seed + list(CASES).index(name)
    speed_mps = options.speed or case.speed_mps
    shifts = in_shifts(
        partial(run_shift, scenario, seed, speed_mps, yard=yard), trains, workers=options.workers
    )
    conventional = partial(run_closed_loop, scenario, seed, controller="conventional")
    yardstick = Score.joined(in_shifts(conventional, trains, workers=options.workers))
    score = Score.joined([shift.score for shift in shifts])

    print(f"\n{name}: {scenario.title} ({scenario.yard}, seed {seed})")
    print(f"  {'':54}{'target':>8}{'advisor':>24}{'conventional':>24}")
    missed = sum(score_rows(case, trains, score.summary(), yardstick.summary()))
    per_cut = sum(shift.orders for shift in shifts) / max(score.summary()["cuts"], 1)
    missed += row("changes of the speed order per cut", per_cut, (0, 1), text=f"{per_cut:.2f}")
    missed += sum(worn_rows(shifts)) if case.worn else 0
    missed += sum(honesty_rows(shifts, (3, 8) if case.honest else None))
    for fault in score.faults[:10]:
        where = f"train {fault.train}, cuts {', '.join(fault.cuts)}, {fault.element or '-'}"
        print(f"  ! {fault.kind}: {where} at {fault.position_m:g} m: {fault.detail}")
    sys.stdout.flush()
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--quick", action="store_true", help="one short train each: only shows that it runs")
    parser.add_argument("--trains", type=int, help="in place of each case's own number")
    parser.add_argument("--speed", type=float, help="the advisor's top humping speed, m/s")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="of the first case; the others count up")
    parser.add_argument("--workers", type=int, help="by default one for each core")
    options = parser.parse_args()
    if unknown := set(options.names) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    missed = sum(measure(name, options) for name in options.names or CASES)
    print(f"\nTargets missed: {missed}")
    sys.exit(1 if missed and not options.quick else 0)


if __name__ == "__main__":
    main()
