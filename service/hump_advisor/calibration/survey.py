"""What the fitted levels say of the profile: each section's error, and the places to survey or tamp."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from hump_advisor.calibration.pooling import Pooled
from hump_advisor.calibration.sections import Section, sections_along
from hump_advisor.calibration.unknowns import Unknowns
from hump_advisor.tracking.learned import Learned
from hump_config.layout import Layout
from hump_config.yard import MAX_ITEMS_PER_SEGMENT, Segment, Yard

# Assumed. 4 cm of height is 0.1 m/s at 4 m/s, and more than 0.25 m/s at the speed of coupling.
LEAST_DEFECT_M = 0.04
LEAST_SHIFT_M = 0.5  # of a circuit
SURE_SDS = 3.5  # some thousand stretches are tried, and none should be named on a true profile
LONGEST_STRETCH = 4  # sections
SEEN_SHARE = 0.7  # of the prior's sd: a section whose fall is known no better has not been measured
# Derived: a bend in mid-section leaves its ends off by an eighth of (change of grade × length).
UNRESOLVED_SHARE = 0.125
_SHORTEST_PIECE_M = 0.01

Kind = Literal["sag", "rise", "steeper", "flatter"]
Weights = Mapping[Section | None, float]  # of the levels at their ends; None is the crest


class SectionLevel(NamedTuple):
    level_m: Learned  # of its end, above the stated one, with the crest as the datum
    fall_m: Learned  # more than stated, from its start to its end
    measured: bool


class Defect(NamedTuple):
    kind: Kind
    segment: str  # in which `at_m` lies
    at_m: float
    from_m: float
    to_m: float
    size_m: Learned  # off the line between the ends; or, of a wrong grade, the error of the whole fall

    @property
    def text(self) -> str:
        size = f"{100 * self.size_m.mean:.0f} ± {100 * self.size_m.sd:.1f} cm"
        span = f"from {self.from_m:.0f} to {self.to_m:.0f} m"
        if self.kind in ("sag", "rise"):
            place = f"segment {self.segment}, at {self.at_m:.0f} m"
            return f"{place}: a {self.kind} of {size}. Survey {span}, and tamp if it is confirmed"
        permille = 1000 * self.size_m.mean / (self.to_m - self.from_m)
        return (
            f"segment {self.segment}, {span}: {permille:.1f} ‰ {self.kind} than stated, or {size}. Survey it"
        )


@dataclass(frozen=True)
class LevelSurvey:
    layout: Layout
    levels: Mapping[Section, SectionLevel]  # as far as cuts have rolled
    routes: Mapping[str, Sequence[Section]]  # by track: those of its sections that have a level
    defects: list[Defect]  # the largest first
    circuit_shifts_m: Mapping[str, Learned]  # downhill from the stated place

    def displaced_circuits(self) -> dict[str, Learned]:
        shifts = self.circuit_shifts_m.items()
        return {name: m for name, m in shifts if abs(m.mean) > max(LEAST_SHIFT_M, SURE_SDS * m.sd)}

    def document(self) -> dict[str, Any]:
        """Ready for JSON."""

        def plain(row: SectionLevel | Defect) -> dict[str, Any]:
            return {k: v.model_dump() if isinstance(v, Learned) else v for k, v in row._asdict().items()}

        return {
            "sections": [section._asdict() | plain(level) for section, level in self.levels.items()],
            "defects": [plain(defect) | {"text": defect.text} for defect in self.defects],
            "circuit_shifts_m": {name: shift.model_dump() for name, shift in self.circuit_shifts_m.items()},
        }

    def corrected_yard(self) -> Yard:
        """The fitted levels written into the profile. Past the last of them, the grades stay."""
        segments = tuple(map(self._relevelled, self.layout.yard.segments))
        return self.layout.yard.model_copy(update={"segments": segments})

    def _relevelled(self, segment: Segment) -> Segment:
        own = [section for section in self.levels if section.segment == segment.id]
        start_m = self.layout.segment_start_m[segment.id]
        breaks_m = accumulate((length_m for length_m, _ in segment.profile), initial=start_m)
        edges_m = sorted({m for section in own for m in (section.from_m, section.to_m)})
        falls_m = [0.0, *accumulate(self.levels[section].fall_m.mean for section in own)]
        if not own or len(segment.profile) + len(edges_m) > MAX_ITEMS_PER_SEGMENT:
            return segment
        profile = []
        for (from_m, to_m), (_, grade) in zip(pairwise(breaks_m), segment.profile, strict=True):
            inner_m = [
                round(m, 2) for m in edges_m if from_m + _SHORTEST_PIECE_M < m < to_m - _SHORTEST_PIECE_M
            ]
            for span_m in pairwise([from_m, *inner_m, to_m]):
                length_m, fall_m = span_m[1] - span_m[0], np.diff(np.interp(span_m, edges_m, falls_m)).item()
                profile.append((round(length_m, 6), round(grade + 1000 * fall_m / length_m, 3)))
        return segment.model_copy(update={"profile": tuple(profile)})


def survey(pooled: Pooled, unknowns: Unknowns) -> LevelSurvey:
    layout = unknowns.layout
    routes = {
        route.track.id: [section for section in sections_along(layout, route) if section in unknowns.levels]
        for route in layout.routes.values()
    }
    fitted = _FittedLevels(pooled, unknowns, routes.values())
    levels = {
        section: SectionLevel(fitted.sum_of({section: 1}), fitted.sum_of(fall), fitted.is_measured(fall))
        for section, before in fitted.before.items()
        for fall in [{before: 1.0, section: -1.0}]
    }
    stretches = dict.fromkeys(
        tuple(each[first : first + count])
        for each in routes.values()
        for first in range(len(each))
        for count in range(1, LONGEST_STRETCH + 1)
    )
    sure = [found for stretch in stretches for found in _defects_of(stretch, fitted)]
    shifts_m = {name: Learned.rounded(pooled.mean[k], pooled.sd[k]) for name, k in unknowns.places.items()}
    return LevelSurvey(layout, levels, routes, _largest_of_each_place(sure), shifts_m)


class _FittedLevels:
    def __init__(self, pooled: Pooled, unknowns: Unknowns, routes: Collection[Sequence[Section]]) -> None:
        self._pooled, self._columns, self._prior = pooled, unknowns.levels, unknowns.covariance()
        self.before = {s: each[k - 1] if k else None for each in routes for k, s in enumerate(each)}
        # Rails that bend from one section to the next bend within them too, which the fit cannot follow.
        self._unresolved_m = dict.fromkeys(self.before, 0.0)
        for each in filter(None, routes):
            lengths_m = np.array([section.to_m - section.from_m for section in each])
            grades = np.diff([0.0, *(pooled.mean[self._columns[section]] for section in each)]) / lengths_m
            bends_m = np.abs(np.diff(grades)) * np.minimum(lengths_m[1:], lengths_m[:-1])
            for k, section in enumerate(each):
                near_m = UNRESOLVED_SHARE * bends_m[max(k - 1, 0) : k + 2].max(initial=0.0)
                self._unresolved_m[section] = max(self._unresolved_m[section], near_m)

    def sum_of(self, weights: Weights) -> Learned:
        mean_m, sd_m = self._pooled.sum_of(self._by_column(weights))
        unresolved_m = (
            weight * self._unresolved_m[section] for section, weight in weights.items() if section
        )
        return Learned.rounded(mean_m, math.hypot(sd_m, *unresolved_m))

    def is_a_defect(self, weights: Weights) -> bool:
        """The test is against a true profile, which has no unresolved bends."""
        mean_m, sd_m = self._pooled.sum_of(self._by_column(weights))
        return abs(mean_m) > max(LEAST_DEFECT_M, SURE_SDS * sd_m)

    def is_measured(self, weights: Weights) -> bool:
        by_column = self._by_column(weights)
        columns, weight = list(by_column), np.array(list(by_column.values()))
        prior_sd_m = math.sqrt(weight @ self._prior[np.ix_(columns, columns)] @ weight)
        return self._pooled.sum_of(by_column)[1] < SEEN_SHARE * prior_sd_m

    def _by_column(self, weights: Weights) -> dict[int, float]:
        return {self._columns[section]: weight for section, weight in weights.items() if section}


class _Found(NamedTuple):
    defect: Defect
    centre: Section
    reach: frozenset[Section | None]


def _defects_of(stretch: Sequence[Section], fitted: _FittedLevels) -> Iterator[_Found]:
    """Each inner end against the line between the outer ones, and the whole fall against the stated one."""
    before, from_m, to_m = fitted.before[stretch[0]], stretch[0].from_m, stretch[-1].to_m
    middle = stretch[len(stretch) // 2]
    trials: list[tuple[Kind, Kind, Section, float, Weights]] = [
        ("flatter", "steeper", middle, (middle.from_m + middle.to_m) / 2, {before: 1, stretch[-1]: -1})
    ]
    for inner in stretch[:-1]:
        share = (inner.to_m - from_m) / (to_m - from_m)
        trials.append(("sag", "rise", inner, inner.to_m, {before: share - 1, inner: 1, stretch[-1]: -share}))
    for below, above, centre, at_m, weights in trials:
        if fitted.is_a_defect(weights):
            error_m = fitted.sum_of(weights)
            size_m = Learned(mean=abs(error_m.mean), sd=error_m.sd)
            defect = Defect(below if error_m.mean < 0 else above, centre.segment, at_m, from_m, to_m, size_m)
            yield _Found(defect, centre, frozenset({before, *stretch}))


def _largest_of_each_place(sure: list[_Found]) -> list[Defect]:
    """The flanks of a sag are wrong grades too, and its rims are rises. A person looks for the sag."""

    def rank(found: _Found) -> tuple[bool, float]:
        return found.defect.kind in ("sag", "rise"), found.defect.size_m.mean - found.defect.size_m.sd

    named: list[_Found] = []
    for found in sorted(sure, key=rank, reverse=True):
        if not any(found.centre in other.reach or other.centre in found.reach for other in named):
            named.append(found)
    return sorted((found.defect for found in named), key=lambda defect: -defect.size_m.mean)
