"""Why a cut ended as it did: the departures from its advice, the largest first.

Each departure is weighed as energy height, the one currency in which braking, speed and distance compare.
"""

import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hump_advisor.physics.air import air_n_per_kn
from hump_advisor.report.braking import PositionPassage, ReportedValue
from hump_advisor.report.outcomes import ReportedCut
from hump_advisor.report.story import AlertSpan, CutStory, Part, TrainStory
from hump_advisor.report.words import Words

NOTABLE_HEIGHT_M = 0.15
WEAK_BITE, STRONG_BITE = 0.75, 1.3
EXIT_TOLERANCE_MPS = 0.15
NOTABLE_SHIFT_M = 25.0
MASS_TOLERANCE = 0.15
WIND_MEAN_S = 5.0
NOTABLE_WIND_MPS = 4.0
_CAP_REASONS = ("shoe", "rail", "squeeze", "guard")


class Cause(NamedTuple):
    height_m: float  # positive if it left the cut faster
    text: str


def mishaps(cut: ReportedCut, train: TrainStory, w: Words) -> Iterator[str]:
    """What went wrong apart from its speed."""
    if cut.carrier:
        yield w("cause.joined", cut=cut.carrier.id)
    if cut.parts and train.has_parted(cut.id):
        yield w("cause.parted", cuts=", ".join(cut.parts))
    if cut.listed and cut.misrouted:
        yield w("cause.misrouted", listed=cut.listed.track, track=cut.track)
    if cut.was_humped_against_listing:
        yield w("cause.humped")


def causes(cut: ReportedCut, cuts: Sequence[ReportedCut], part: Part, w: Words) -> list[str]:
    """Only what could have had the effect: extra speed for a hard coupling, speed lost before a stop."""
    if not cut.story or not cut.motion:
        return []
    stalled_m = cut.stalled_m
    end_m = cut.story.last["position_m"] if stalled_m is None else stalled_m
    passed = [passage for passage in cut.passages if passage.from_m <= end_m]
    found = [
        *_of_the_cut(cut, cuts, w),
        *_of_the_bite(cut, passed, cuts, w),
        *_of_the_wind(cut, end_m, part, w),
    ]
    for passage in passed:
        found += _of_the_braking(cut, passage, w)
    found += _of_the_last_stretch(cut, cut.story, passed[-1] if passed else None, end_m, w)
    sign = -1 if cut.ending == "stopped short" or stalled_m is not None else 1
    found = [cause for cause in found if sign * cause.height_m > 0]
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


def _of_the_cut(cut: ReportedCut, cuts: Sequence[ReportedCut], w: Words) -> Iterator[Cause]:
    if not cut.wagons or not cut.motion:
        return
    listed_t = sum(wagon.mass_t for c in cuts if c is cut or c.carrier is cut for wagon in c.wagons)
    found_t = cut.motion.body.mass_t
    if abs(found_t - listed_t) > MASS_TOLERANCE * listed_t:
        text = w("cause.mass", listed=w.number(listed_t), found=w.number(found_t))
        yield Cause(NOTABLE_HEIGHT_M * (1 if found_t > listed_t else -1), text)
    if cut.forecast_mps and (forecast_mps := cut.forecast_mps["p50"]) > cut.limit_mps:
        yield Cause(
            _height_m(cut, forecast_mps, cut.limit_mps), w("cause.foreseen", speed=w.kmh(forecast_mps))
        )


def _of_the_braking(cut: ReportedCut, passage: PositionPassage, w: Words) -> Iterator[Cause]:
    advice, position = passage.advice, passage.position
    excess_m = _height_m(cut, passage.exit_mps.value, advice["exit_speed_mps"]) if advice else 0.0
    if out := [use.id for use in passage.retarders if use.unavailable]:
        yield Cause(max(excess_m, 3 * NOTABLE_HEIGHT_M), w("cause.out", ids=", ".join(out)))
    missing_m = passage.advised_m - passage.applied_m
    differing = [u for u in passage.retarders if u.advised_stage != u.applied_stage and not u.unavailable]
    stages = (w("cause.stage", id=u.id, applied=u.applied_stage, advised=u.advised_stage) for u in differing)
    text = w("cause.stages", position=position, stages="; ".join(stages) or w("cause.mistimed"))
    if abs(missing_m) > max(NOTABLE_HEIGHT_M, 0.2 * passage.advised_m) and (differing or not out):
        yield Cause(missing_m, text)
    elif excess_m > NOTABLE_HEIGHT_M and any(use.applied_stage < use.advised_stage for use in differing):
        yield Cause(excess_m, text)
    if advice and (limit := advice.get("limit")) and limit["cause"] in _CAP_REASONS:
        at_cap = passage.applied_stage >= advice["max_stage"]
        if at_cap and passage.exit_mps.value > advice["exit_speed_mps"] + EXIT_TOLERANCE_MPS:
            why = {"wagon": limit["wagon"], "reason": w(f"cap.{limit['cause']}")}
            yield Cause(excess_m / 4, w("cause.cap", position=position, stage=advice["max_stage"], **why))


def _of_the_bite(
    cut: ReportedCut, passed: Sequence[PositionPassage], cuts: Sequence[ReportedCut], w: Words
) -> Iterator[Cause]:
    """One cause for all the positions that took too little, and one for those that took too much."""
    weak = [p for p in passed if p.bite and p.bite.value < WEAK_BITE]
    strong = [p for p in passed if p.bite and p.bite.value > STRONG_BITE]
    for odd in filter(None, (weak, strong)):
        applied_m, taken_m = sum(p.applied_m for p in odd), sum(p.taken.value for p in odd)
        share = ReportedValue(taken_m / applied_m, all(p.taken.measured for p in odd))
        blamed = {"cut": "greasy" if odd is weak else "grips", "retarders": "retarders", "": "bite"}
        ids = ", ".join(use.id for passage in odd for use in passage.retarders)
        text = w(f"cause.{blamed[_blame(cut, odd, cuts)]}", share=w.reading(share, 100, 0), ids=ids)
        yield Cause(applied_m - taken_m, text)


def _blame(cut: ReportedCut, odd: Sequence[PositionPassage], cuts: Sequence[ReportedCut]) -> str:
    """Set these passages beside other cuts in the same retarders, and beside this cut in others."""
    firsts = {passage.retarders[0].id for passage in odd}
    others = (p for other in cuts if other is not cut for p in other.passages)
    here = [p.bite.value for p in others if p.bite and p.retarders[0].id in firsts]
    elsewhere = [p.bite.value for p in cut.passages if p.bite and p.retarders[0].id not in firsts]
    verdicts = set()
    if here:
        verdicts.add("cut" if WEAK_BITE <= statistics.median(here) <= STRONG_BITE else "retarders")
    if elsewhere and WEAK_BITE <= statistics.median(elsewhere) <= STRONG_BITE:
        verdicts.add("retarders")
    elif elsewhere or (len(odd) > 1 and not here):
        verdicts.add("cut")
    return verdicts.pop() if len(verdicts) == 1 else ""


def _of_the_wind(cut: ReportedCut, end_m: float, part: Part, w: Words) -> Iterator[Cause]:
    """What the air took on the way, against what it would have taken had the wind stayed as at release."""
    motion, released_t = cut.motion, cut.released_t
    if not motion or released_t is None:
        return
    if not (before := part.history.weather(released_t - 6 * WIND_MEAN_S, released_t)):
        return
    azimuth_deg, air_factor = part.start.yard.azimuth_deg, part.start.settings.rolling.air_factor
    gained_m, head_winds_mps = 0.0, [before.head_and_side_wind_mps(azimuth_deg)[0]]
    end_t = motion.t[np.argmax(motion.position_m >= min(end_m, motion.position_m.max()))]
    for t in np.arange(released_t, end_t, WIND_MEAN_S):
        weather = part.history.weather(t, t + WIND_MEAN_S) or before
        speed_mps = np.array([motion.speed_at(t + WIND_MEAN_S / 2)])
        expected, met = (
            air_n_per_kn(motion.body, speed_mps, x, azimuth_deg, air_factor) for x in (before, weather)
        )
        gained_m += float(((expected - met) * np.abs(speed_mps))[0]) * WIND_MEAN_S / 1000
        head_winds_mps.append(weather.head_and_side_wind_mps(azimuth_deg)[0])
    after_mps = min(head_winds_mps) if gained_m > 0 else max(head_winds_mps)
    if abs(gained_m) > NOTABLE_HEIGHT_M and abs(after_mps - head_winds_mps[0]) > NOTABLE_WIND_MPS:
        yield Cause(gained_m, w("cause.wind", before=w.number(head_winds_mps[0]), after=w.number(after_mps)))


def _of_the_last_stretch(
    cut: ReportedCut, story: CutStory, last: PositionPassage | None, end_m: float, w: Words
) -> Iterator[Cause]:
    if last and last.complete and last.advice:
        advised_mps = last.advice["exit_speed_mps"]
        if abs(last.exit_mps.value - advised_mps) > EXIT_TOLERANCE_MPS:
            yield Cause(
                _height_m(cut, last.exit_mps.value, advised_mps) / 2,  # as a rule the result of another cause
                w(
                    "cause.exit",
                    position=last.position,
                    speed=w.reading(last.exit_mps),
                    advised=w.kmh(advised_mps),
                ),
            )
        if last.advice.get("purpose") == "separation":
            yield Cause(NOTABLE_HEIGHT_M, w("cause.separation", position=last.position))
    if story.skate and story.skate["count"]:
        text = w("cause.skates", count=story.skate["count"], skateman=story.skate["skateman"])
        yield Cause(NOTABLE_HEIGHT_M / 2, text)
    free = next((s for s in story.samples if last and s.t >= last.to_t and s.coupling_mps), None)
    if last and free and free.coupling_mps and cut.coupling_mps:
        expected_mps = free.coupling_mps["p50"]
        short_m = free.rest_m["p50"] - story.last["position_m"] if free.rest_m else 0.0
        foreseen_mps = expected_mps if cut.too_hard else free.coupling_mps["p95"]
        values = {"position": last.position, "speed": w.kmh(expected_mps), "short": w.number(short_m)}
        if cut.coupling_mps.value > foreseen_mps + EXIT_TOLERANCE_MPS:
            key = "cause.met" if expected_mps > 0 and short_m > NOTABLE_SHIFT_M else "cause.free"
            yield Cause(_height_m(cut, cut.coupling_mps.value, expected_mps), w(key, **values))
        elif cut.ending == "stopped short" and short_m > NOTABLE_SHIFT_M:
            yield Cause(-NOTABLE_HEIGHT_M, w("cause.short", **values))
    resistance = story.last.get("resistance_n_per_kn")
    if cut.motion and resistance is not None:
        usual = cut.motion.body.resistance_n_per_kn
        if abs(resistance - usual) > 2.5 * cut.motion.body.resistance_sd_n_per_kn:
            # Until its last retarder the advice can make up for a good runner, but never for a bad one.
            free_m = end_m - (last.to_m if last and resistance < usual else 0.0)
            text = w("cause.resistance", found=w.number(resistance, 1), usual=w.number(usual, 1))
            yield Cause((usual - resistance) * max(free_m, 0.0) / 1000, text)


def _height_m(cut: ReportedCut, speed_mps: float, reference_mps: float) -> float:
    return (speed_mps**2 - reference_mps**2) / (2 * cut.motion.body.gravity_mps2) if cut.motion else 0.0
