"""From recordings to a calibration, the retarders that need repair and the rails that are off their level."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hump_advisor.calibration.cut_fit import CutEquations
from hump_advisor.calibration.file import PLAUSIBLE, Calibration, Repair
from hump_advisor.calibration.pooling import Change, Pooled, pool, pooled_again
from hump_advisor.calibration.survey import LevelSurvey, survey
from hump_advisor.calibration.traces import read_traces
from hump_advisor.calibration.unknowns import Unknowns
from hump_advisor.recording.source import PartStart, StepSource
from hump_advisor.recording.times import is_unix_time
from hump_advisor.tracking.learned import Learned, LearnedRetarder
from hump_config.errors import InputError

WEAK_BITE = 0.85
SLOW_LAG_SCALE = 1.4
FADED_BY = 0.15
LEAST_CUTS_TO_BLAME = 3  # with fewer, a weak retarder cannot be told from greasy rims
SURE_SDS = 1.645  # one-sided 95 %
# What no number of cuts takes away. Derived: the fit's own miss on simulated humps.
MODEL_ERROR = {"bite": 0.04, "bite_slope": 0.008, "turn_factor": 0.03}


@dataclass(frozen=True)
class Calibrated:
    calibration: Calibration
    start: PartStart
    passages: dict[str, int]  # by retarder
    cuts_by_track: Counter[str]
    left_out: dict[str, str]  # why, by cut
    suspects: list[Repair]  # seen by too few cuts, and so not in the calibration
    survey: LevelSurvey  # if it has defects, the calibration goes with its corrected yard
    radar_delay_s: Learned


def calibrate(sources: Sequence[StepSource], weak_bite: float = WEAK_BITE) -> Calibrated:
    start, models = _models(sources)
    unknowns = Unknowns(start, models)
    pooled = pool(models, unknowns)
    used = [cut.model.trace for cut in pooled.fitted_cuts if not cut.left_out]
    if not used:
        raise InputError(f"{_names(sources)}: the readings of none of the {len(models)} cuts fit this yard")
    surveyed = survey(pooled, unknowns)
    if not surveyed.defects:  # the yard file stays, so the other values must go with its profile
        unknowns.trust_profile()
        pooled = pooled_again(pooled, unknowns)
    cuts_by_track = Counter(trace.motion.route.track.id for trace in used)

    def learned(name: str, column: int) -> Learned:
        low, high = PLAUSIBLE[name]
        sd = math.hypot(pooled.sd[column], MODEL_ERROR.get(name, 0.0))
        return Learned.rounded(min(max(pooled.mean[column], low), high), sd)

    retarders = {
        name: LearnedRetarder(
            bite=learned("bite", column), lag_scale=learned("lag_scale", unknowns.lags[name])
        )
        for name, column in unknowns.bites.items()
        if pooled.passages.get(name)
    }
    found = list(_repairs(retarders, pooled, weak_bite))
    suspects = [repair for repair in found if pooled.passages[repair.retarder] < LEAST_CUTS_TO_BLAME]
    for suspect in suspects:
        retarders.pop(suspect.retarder, None)
    calibration = Calibration(
        format=1,
        yard=start.yard.name,
        files=[source.path.name for source in sources],
        cuts_used=len(used),
        repairs=[repair for repair in found if repair not in suspects],
        retarders=retarders,
        class_resistance_n_per_kn=[
            learned("class_resistance_n_per_kn", column) for column in unknowns.classes
        ],
        track_bias_n_per_kn={
            track: learned("track_bias_n_per_kn", column)
            for track, column in unknowns.tracks.items()
            if cuts_by_track[track]
        },
    ).model_copy(update={name: learned(name, column) for name, column in unknowns.single.items()})
    left_out = {cut.model.trace.name: cut.left_out for cut in pooled.fitted_cuts if cut.left_out}
    delay_s = Learned.rounded(*pooled.sum_of({unknowns.radar_delay: 1}))
    return Calibrated(
        calibration, start, pooled.passages, cuts_by_track, left_out, suspects, surveyed, delay_s
    )


def _names(sources: Sequence[StepSource]) -> str:
    return str(sources[0].path) + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")


def _models(sources: Sequence[StepSource]) -> tuple[PartStart, list[CutEquations]]:
    first: PartStart | None = None
    models: dict[tuple[float, bytes], CutEquations] = {}
    for source in sources:
        for start, traces in read_traces(source):
            first = first or start
            if _ground(start) != _ground(first):
                raise InputError(
                    f"{source.path}: its yard or rolling settings differ from those of the first file"
                )
            for trace in traces:
                # The same run given twice would count as two, and halve the stated variance.
                key = float(trace.motion.t[0]), trace.edges.t.tobytes() + trace.radar[1][:50].tobytes()
                if key in models:
                    source.warnings.add(
                        f"{source.path}: cuts that an earlier file holds too are counted once"
                    )
                else:
                    models[key] = CutEquations(trace, start)
    if first is None or not models:
        raise InputError(f"{_names(sources)}: no cut rolls, so there is nothing to fit")
    ordered = list(models.values())
    if all(is_unix_time(t) for t, _ in models):
        ordered.sort(key=lambda model: model.trace.motion.t[0])
    return first, ordered


def _ground(start: PartStart) -> tuple[object, ...]:
    """What the fitted values are relative to."""
    return start.yard.name, start.yard.segments, start.yard.retarder_types, start.settings.rolling


def _repairs(retarders: dict[str, LearnedRetarder], pooled: Pooled, weak_bite: float) -> Iterator[Repair]:
    for name, retarder in retarders.items():
        bite, lag, change = retarder.bite, retarder.lag_scale, pooled.changes.get(name)
        if bite:
            text = f"it gives {bite.mean:.0%} ± {bite.sd:.0%} of its rating{_history(change)}"
            if bite.mean + SURE_SDS * bite.sd < weak_bite:
                yield Repair(retarder=name, fault="weak", text=text)
            elif change and change.earlier_bite - bite.mean > FADED_BY:
                yield Repair(retarder=name, fault="fading", text=text)
        if lag and lag.mean - SURE_SDS * lag.sd > SLOW_LAG_SCALE:
            text = f"it takes {lag.mean:.1f} ± {lag.sd:.1f} times as long to move as the yard file says"
            yield Repair(retarder=name, fault="slow", text=text)


def _history(change: Change | None) -> str:
    if not change:
        return ""
    return f" over its last {change.passages_since} cuts; at first it gave {change.earlier_bite:.0%}"
