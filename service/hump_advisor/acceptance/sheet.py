"""From the evidence to the tables and the verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from scipy.special import bdtrc

from hump_advisor.acceptance.comparisons import REST, Comparison
from hump_advisor.acceptance.evidence import Evidence
from hump_advisor.calibration.calibrate import LEAST_CUTS_TO_BLAME
from hump_advisor.safety.alerts import alert_table

SHEET_FORMAT = 1
# Assumed. An honest forecast leaves 5 % on each side.
MOST_OUTSIDE = 0.10
FAILS_BELOW_CHANCE = 0.001  # some hundred rows and sides are tried
LEAST_IN_ALL, LEAST_BY_POSITION, LEAST_BY_CLASS, LEAST_BY_TRACK = 300, 50, 20, 5
_MOST_NAMED = 12

Verdict = Literal["pass", "not yet", "fail"]
_MEANING: dict[Verdict, str] = {
    "pass": "The yard file and the forecasts agree with the sensors. A supervised trial can begin, "
    "apart from what is listed as not yet known.",
    "not yet": "Nothing is shown to be wrong, but too little is shown to be right. Go on recording.",
    "fail": "Do not follow the advice on this hump yet.",
}


@dataclass(frozen=True)
class ForecastRow:
    name: str
    count: int
    below_p05: int
    above_p95: int
    speed_miss_mps: float | None  # the median of measured less p50
    rest_miss_m: float | None

    @property
    def outside(self) -> int:
        """On the worse side."""
        return max(self.below_p05, self.above_p95)

    @property
    def fails(self) -> bool:
        return bool(self.outside and bdtrc(self.outside - 1, self.count, MOST_OUTSIDE) < FAILS_BELOW_CHANCE)

    @property
    def text(self) -> str:
        return (
            f"{self.name}: of {self.count} measurements, {self.below_p05} were below the forecast's p05 "
            f"and {self.above_p95} above its p95; at most {MOST_OUTSIDE:.0%} may be on either side"
        )


@dataclass(frozen=True)
class CapRow:
    retarder: str
    passages: int
    above_cap: int


@dataclass(frozen=True)
class WarningRow:
    code: str
    count: int
    consequence: str
    first_text: str


@dataclass(frozen=True)
class Sheet:
    format: int
    yard: str
    files: int
    trains: int
    cuts: int
    verdict: Verdict
    meaning: str
    reasons: list[str]
    by_position: list[ForecastRow]  # the first is of all forecasts
    by_weight_class: list[ForecastRow]
    by_track: list[ForecastRow]
    caps: list[CapRow]
    warnings: list[WarningRow]
    repairs: list[str]
    not_yet_known: list[str]


def make_sheet(evidence: Evidence) -> Sheet:
    calibrated, found = evidence.calibrated, evidence.comparisons
    layout, classes = calibrated.survey.layout, calibrated.start.settings.rolling.weight_classes
    positions = sorted({retarder.position for retarder in layout.retarders.values()})
    speeds = {p: _row(f"Speed at position {p}", [c for c in found if c.position == p]) for p in positions}
    everything, rest = (
        _row("All forecasts", found),
        _row("Place of rest", [c for c in found if c.position == REST]),
    )
    class_names = [*(f"Wagons up to {each.up_to_t:g} t" for each in classes[:-1]), "Heavier wagons"]
    by_class = [_row(name, [c for c in found if c.weight_class == k]) for k, name in enumerate(class_names)]
    by_track = {
        track: _row(f"Track {track}", [c for c in found if c.track == track]) for track in layout.tracks
    }

    rows = [everything, *speeds.values(), rest, *by_class, *by_track.values()]
    failures = [row.text for row in rows if row.fails]
    failures += [f"The yard file is wrong in {defect.text}" for defect in calibrated.survey.defects]
    with_radar = {
        retarder.position
        for route in layout.routes.values()
        for retarder in route.retarders
        if any(radar.from_m < retarder.from_m < radar.to_m for radar in route.radars)
    }
    doubts = list(_doubts(everything, [speeds[position] for position in sorted(with_radar)]))
    verdict: Verdict = "fail" if failures else "not yet" if doubts else "pass"
    return Sheet(
        format=SHEET_FORMAT,
        yard=layout.yard.name,
        files=evidence.files,
        trains=evidence.trains,
        cuts=evidence.cuts,
        verdict=verdict,
        meaning=_MEANING[verdict],
        reasons=failures or doubts,
        by_position=[everything, *speeds.values(), rest],
        by_weight_class=by_class,
        by_track=list(by_track.values()),
        caps=[CapRow(name, evidence.passages[name], evidence.above_cap[name]) for name in layout.retarders],
        warnings=[
            WarningRow(code, count, kind.consequence if kind else "unknown", evidence.first_texts[code])
            for code, count in evidence.warnings.most_common()
            for kind in [alert_table().get(code)]
        ],
        repairs=[f"{repair.retarder}: {repair.text}" for repair in calibrated.calibration.repairs],
        not_yet_known=list(_unknown(evidence, [*speeds.values(), rest, *by_class], by_track)),
    )


def _row(name: str, found: Sequence[Comparison]) -> ForecastRow:
    def miss(*, at_rest: bool) -> float | None:
        misses = [c.measured - c.forecast["p50"] for c in found if (c.position == REST) == at_rest]
        return round(median(misses), 3) if misses else None

    below, above = sum(c.below for c in found), sum(c.above for c in found)
    return ForecastRow(name, len(found), int(below), int(above), miss(at_rest=False), miss(at_rest=True))


def _doubts(everything: ForecastRow, speeds: Sequence[ForecastRow]) -> Iterator[str]:
    for row, least in ((everything, LEAST_IN_ALL), *((row, LEAST_BY_POSITION) for row in speeds)):
        if row.count < least:
            yield f"{row.name}: {row.count} measurements, of the {least} that are needed"
        elif row.outside > MOST_OUTSIDE * row.count:
            yield f"{row.text}, but this may be chance"


def _unknown(
    evidence: Evidence, kinds: Sequence[ForecastRow], by_track: dict[str, ForecastRow]
) -> Iterator[str]:
    calibrated = evidence.calibrated
    layout, levels = calibrated.survey.layout, calibrated.survey.levels
    reached = {section.segment for section in levels}
    unmeasured = {s.segment for s, level in levels.items() if not (level.measured or s.in_track)}
    lacking = {
        f"Forecasts with fewer than {LEAST_BY_CLASS} measurements": [
            row.name.lower() for row in kinds if row.count < LEAST_BY_CLASS
        ],
        f"Tracks with fewer than {LEAST_BY_TRACK} measurements": [
            track for track, row in by_track.items() if row.count < LEAST_BY_TRACK
        ],
        f"Retarders that braked fewer than {LEAST_CUTS_TO_BLAME} cuts enough to show their bite": [
            name for name in layout.retarders if calibrated.passages.get(name, 0) < LEAST_CUTS_TO_BLAME
        ],
        "Segments whose level on the descent is not measured throughout": [
            name for name in layout.segments if name in unmeasured or name not in reached
        ],
    }
    for what, names in lacking.items():
        if names:
            more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            yield f"{what}: {', '.join(names[:_MOST_NAMED])}{more}"
