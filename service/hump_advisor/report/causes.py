"""Why a cut ended as it did: the departures from its advice, the largest first.

Each departure is weighed as energy height, the one currency in which braking, speed and distance compare.
"""

import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hump_advisor.report.braking import PositionPassage
from hump_advisor.report.figures import counted, kmh, spoken
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.story import AlertSpan, CutStory, TrainStory

NOTABLE_HEIGHT_M = 0.15
WEAK_BITE, STRONG_BITE = 0.75, 1.3
EXIT_TOLERANCE_MPS = 0.15
NOTABLE_SHIFT_M = 25.0
MASS_TOLERANCE = 0.15
ALWAYS_FIRST_M = 100.0
_CAP_REASONS = {
    "shoe": "could have climbed the retarder's shoe",
    "rail": "could have climbed the rail",
    "squeeze": "could have been squeezed out",
    "guard": "is too light for more",
}


class Cause(NamedTuple):
    height_m: float  # positive if it left the cut faster
    text: str


def causes(cut: ReportedCut, cuts: Sequence[ReportedCut]) -> list[str]:
    """Those that worked towards the ending: extra speed for a hard coupling, lost speed for a stop."""
    if not cut.story or not cut.motion:
        return []
    found = list(_of_the_cut(cut))
    for passage in cut.passages:
        found += _of_the_braking(cut, passage, cuts)
    found += _of_the_last_stretch(cut, cut.story)
    sign = -1 if cut.ending in ("stalled", "stopped short") else 1
    found = [c for c in found if sign * c.height_m > 0 or c.height_m == ALWAYS_FIRST_M]
    return [cause.text for cause in sorted(found, key=lambda cause: -abs(cause.height_m))]


def alerts_about(cut: ReportedCut, train: TrainStory) -> list[AlertSpan]:
    """The alerts that were up while it ran, and name it or a device on its route."""
    if not cut.story:
        return []
    devices: set[str] = set()
    if cut.motion:
        route = cut.motion.route
        devices = {d.id for group in (route.retarders, route.radars, route.circuits) for d in group}
        devices |= {turnout.switch.id for turnout in route.turnouts}
    from_t = cut.story.released_t or cut.story.last_t
    found = []
    for span in train.alerts:
        code, subject = span.alert["code"], span.alert["subject"]
        during = span.from_t <= cut.story.last_t and (span.to_t is None or span.to_t >= from_t)
        if code.startswith("track_"):  # tracks and cuts are both numbered: only the code tells them apart
            about = during and subject == cut.track
        else:
            about = subject == cut.id or (during and subject in devices)
        if about:
            found.append(span)
    return found


def _of_the_cut(cut: ReportedCut) -> Iterator[Cause]:
    if not cut.listed or not cut.motion:
        return
    if cut.misrouted:
        yield Cause(
            ALWAYS_FIRST_M, f"It was listed for track {cut.listed.track}, but ran onto track {cut.track}."
        )
    if cut.listed.must_not_roll:
        yield Cause(ALWAYS_FIRST_M, "It was listed as not to be humped, and rolled all the same.")
    listed_t, found_t = sum(wagon.mass_t for wagon in cut.listed.wagons), cut.motion.body.mass_t
    if abs(found_t - listed_t) > MASS_TOLERANCE * listed_t:
        text = f"It was listed at {listed_t:.0f} t, but found to weigh {found_t:.0f} t."
        yield Cause(NOTABLE_HEIGHT_M * (1 if found_t > listed_t else -1), text)
    if cut.forecast_mps and cut.forecast_mps["p50"] > cut.limit_mps:
        height_m = _height_m(cut, cut.forecast_mps["p50"], cut.limit_mps)
        yield Cause(
            height_m, f"This was foreseen: at release the forecast was {kmh(cut.forecast_mps['p50'])} km/h."
        )


def _of_the_braking(
    cut: ReportedCut, passage: PositionPassage, cuts: Sequence[ReportedCut]
) -> Iterator[Cause]:
    where = f"position {passage.position} ({', '.join(use.id for use in passage.retarders)})"
    advice = passage.advice
    excess_m = _height_m(cut, passage.exit_mps.value, advice["exit_speed_mps"]) if advice else 0.0
    if out := [use.id for use in passage.retarders if use.unavailable]:
        yield Cause(max(excess_m, 3 * NOTABLE_HEIGHT_M), f"{', '.join(out)} was out of use when it passed.")
    missing_m = passage.advised_m - passage.applied_m
    differing = [u for u in passage.retarders if u.advised_stage != u.applied_stage and not u.unavailable]
    stages = "; ".join(f"{u.id} was at stage {u.applied_stage}, advised {u.advised_stage}" for u in differing)
    if abs(missing_m) > max(NOTABLE_HEIGHT_M, 0.2 * passage.advised_m) and (differing or not out):
        yield Cause(
            missing_m,
            f"The stages at {where} were not as advised: {stages or 'they came at other times'}. "
            f"That is {abs(missing_m):.2f} m of energy height {'less' if missing_m > 0 else 'more'}.",
        )
    elif excess_m > NOTABLE_HEIGHT_M and any(use.applied_stage < use.advised_stage for use in differing):
        yield Cause(excess_m, f"The stages at {where} were not as advised: {stages}.")
    if (bite := passage.bite) and not WEAK_BITE <= bite.value <= STRONG_BITE:
        yield Cause(
            passage.applied_m - passage.taken_m,
            f"{where[0].upper()}{where[1:]} took {spoken(bite, 100, 0)} % of what its stages are rated for: "
            f"{max(passage.taken_m, 0):.2f} m of {passage.applied_m:.2f} m.{_blame(cut, passage, cuts)}",
        )
    if advice and (limit := advice.get("limit")) and limit["cause"] in _CAP_REASONS:
        at_cap = max(use.applied_stage for use in passage.retarders) >= advice["max_stage"]
        if at_cap and passage.exit_mps.value > advice["exit_speed_mps"] + EXIT_TOLERANCE_MPS:
            reason = f"wagon {limit['wagon']} {_CAP_REASONS[limit['cause']]}"
            yield Cause(
                excess_m / 4, f"At {where} stage {advice['max_stage']} was the most allowed: {reason}."
            )


def _blame(cut: ReportedCut, passage: PositionPassage, cuts: Sequence[ReportedCut]) -> str:
    """Set this passage beside other cuts in the same retarders, and beside this cut in others."""
    first = passage.retarders[0].id
    here = [
        p.bite.value
        for other in cuts
        if other is not cut
        for p in other.passages
        if p.bite and p.retarders[0].id == first
    ]
    elsewhere = [p.bite.value for p in cut.passages if p is not passage and p.bite]
    facts, verdicts = [], set()
    if here:
        facts.append(f"{counted(len(here), 'other cut')} got {statistics.median(here) * 100:.0f} % there")
        verdicts.add("the cut" if WEAK_BITE <= statistics.median(here) <= STRONG_BITE else "the retarders")
    if elsewhere:
        facts.append(f"this cut got {statistics.median(elsewhere) * 100:.0f} % elsewhere")
        verdicts.add(
            "the retarders" if WEAK_BITE <= statistics.median(elsewhere) <= STRONG_BITE else "the cut"
        )
    if not facts:
        return ""
    text = ", and ".join(facts)
    return f" {text[0].upper()}{text[1:]}" + (
        f", which points to {verdicts.pop()}." if len(verdicts) == 1 else "."
    )


def _of_the_last_stretch(cut: ReportedCut, story: CutStory) -> Iterator[Cause]:
    last = cut.passages[-1] if cut.passages else None
    if last and last.complete and last.advice:
        advised_mps = last.advice["exit_speed_mps"]
        if abs(last.exit_mps.value - advised_mps) > EXIT_TOLERANCE_MPS:
            yield Cause(
                _height_m(cut, last.exit_mps.value, advised_mps) / 2,  # as a rule the result of another cause
                f"It left position {last.position} at {spoken(last.exit_mps)} km/h; "
                f"{kmh(advised_mps)} was advised.",
            )
        if last.advice.get("purpose") == "separation":
            yield Cause(
                NOTABLE_HEIGHT_M, f"Its speed from position {last.position} was chosen for separation."
            )
    if story.skate and story.skate["count"]:
        order = f"{counted(story.skate['count'], 'skate')} from skateman {story.skate['skateman']}"
        yield Cause(
            NOTABLE_HEIGHT_M / 2, f"The advice counted on {order}; no sensor tells whether it was laid."
        )
    free = next((s for s in story.samples if last and s.t >= last.to_t and s.coupling_mps), None)
    if last and free and free.coupling_mps and cut.coupling_mps:
        expected_mps = free.coupling_mps["p50"]
        surprise_m = _height_m(cut, cut.coupling_mps.value, expected_mps)
        short_m = free.rest_m["p50"] - story.last["position_m"] if free.rest_m else 0.0
        foreseen_mps = expected_mps if cut.too_hard else free.coupling_mps["p95"]
        if cut.coupling_mps.value > foreseen_mps + EXIT_TOLERANCE_MPS:
            how = "It rolled more freely in its track than forecast"
            if expected_mps > 0 and short_m > NOTABLE_SHIFT_M:
                how = f"It met the standing wagons {short_m:.0f} m sooner than expected"
            yield Cause(
                surprise_m,
                f"{how}: on leaving position {last.position} the forecast was {kmh(expected_mps)} km/h.",
            )
        elif cut.ending == "stopped short" and short_m > NOTABLE_SHIFT_M:
            yield Cause(
                -NOTABLE_HEIGHT_M,
                f"It stopped {short_m:.0f} m sooner than forecast on leaving position {last.position}.",
            )
    resistance = story.last.get("resistance_n_per_kn")
    if cut.motion and resistance is not None:
        body = cut.motion.body
        if abs(resistance - body.resistance_n_per_kn) > 2.5 * body.resistance_sd_n_per_kn:
            # Until its last retarder the advice can make up for a good runner, but never for a bad one.
            from_m = last.to_m if last and resistance < body.resistance_n_per_kn else 0.0
            free_m = story.last["position_m"] - from_m
            yield Cause(
                (body.resistance_n_per_kn - resistance) * free_m / 1000,
                f"Its rolling resistance was about {resistance:.1f} N/kN; "
                f"{body.resistance_n_per_kn:.1f} is usual for its weight.",
            )


def _height_m(cut: ReportedCut, speed_mps: float, reference_mps: float) -> float:
    return (speed_mps**2 - reference_mps**2) / (2 * cut.motion.body.gravity_mps2) if cut.motion else 0.0
