"""The hump as it stands: the level of its rails, the places of its circuits and the delay of its radars.

A cut's filter starts from what is known of its route, and what its sensors add is its lesson. Routes share
their upper stretches, so the lessons meet in a tree, and each stretch hands up what it says of those above.
How far this hump is off its file in general is learned too, and that sets the doubt on tracks not yet tried.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.physics.levels import Levels
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.learned import LearnedStretch, LearnedSurvey
from hump_advisor.tracking.learning.stretches import (
    CIRCUIT,
    DELAY,
    DESCENT,
    KINDS,
    TRACK,
    Information,
    RoutePlan,
    SurveyedStretch,
    route_plans,
)
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout, Route

_LEAST_GAIN = 1e-3  # share of a variance
_TELLING_GAIN = 0.02


@dataclass(eq=False)
class SurveyTie:
    """A cut's copy of the survey. Its filter counts each circuit's place from where it was laid out."""

    plan: RoutePlan
    origin: Floats
    mean: Floats  # as of its last lesson
    covariance: Floats
    displaced_m: dict[str, float]


class RunningSurvey:
    def __init__(self, layout: Layout, stored: LearnedSurvey) -> None:
        self._plans = route_plans(layout)
        self._stretches = list(dict.fromkeys(s for plan in self._plans.values() for s in plan.stretches))
        self._variances = np.ones(len(KINDS))  # by kind, over those stated
        self._beliefs: dict[RoutePlan, tuple[Floats, Floats]] = {}
        self._levels: dict[Route, Levels] = {}
        self._in_turn = cycle(self._plans.values())
        self._stored: dict[str, LearnedStretch] = {}
        self._restore(stored)

    def levels(self, route: Route) -> Levels:
        if route not in self._levels:
            plan = self._plans[route]
            mean, covariance = self._belief(plan)
            rows = plan.to_filter[plan.levels]
            self._levels[route] = Levels(plan.knots_m, rows @ mean, rows @ covariance @ rows.T)
        return self._levels[route]

    def enrol(self, route: Route, mean: Floats, covariance: Floats) -> SurveyTie:
        """Write what is known of a route into a cut's filter, in place of whatever that held."""
        plan = self._plans[route]
        known, doubt = self._belief(plan)
        known, doubt = plan.to_filter @ known, plan.to_filter @ doubt @ plan.to_filter.T
        origin = known * (plan.kinds == CIRCUIT)
        mean[kf.SURVEYED] = covariance[kf.SURVEYED, :] = covariance[:, kf.SURVEYED] = 0.0
        mean[plan.entries], covariance[np.ix_(plan.entries, plan.entries)] = known - origin, doubt
        displaced_m = dict(zip(plan.circuit_entries, known[plan.kinds == CIRCUIT].tolist(), strict=True))
        return SurveyTie(plan, origin, known, doubt, displaced_m)

    def learn(self, tie: SurveyTie, mean: Floats, covariance: Floats) -> bool:
        """Take what a cut's sensors have added since its last lesson. False if that is a surprise."""
        plan = tie.plan
        after, doubt = mean[plan.entries] + tie.origin, covariance[np.ix_(plan.entries, plan.entries)]
        before, earlier_doubt = tie.mean, tie.covariance
        tie.mean, tie.covariance = after, doubt
        try:
            whiten = np.linalg.inv(np.linalg.cholesky(earlier_doubt))
            left, directions = np.linalg.eigh(whiten @ doubt @ whiten.T)
        except np.linalg.LinAlgError:
            return False
        taught = (left < 1 - _LEAST_GAIN) & (left > 0)
        left, rows = left[taught], directions.T[taught] @ whiten
        moved, telling = rows @ (after - before), left < 1 - _TELLING_GAIN
        if not left.size:
            return True
        surprise = float((moved**2 / (1 - left))[telling].sum()) / (
            telling.sum() + TUNING.survey_surprise_slack
        )
        if surprise < TUNING.survey_wild_surprise:
            gain, on_unknowns = 1 / left - 1, rows @ plan.to_filter
            shift = on_unknowns.T @ (gain * (rows @ before) + moved / left)
            last = plan.stretches[-1]
            last.lessons = _sum(len(shift), last.lessons, (on_unknowns.T * gain @ on_unknowns, shift))
            self._changed(list(plan.stretches))
            self._belief(plan)
            self._belief(next(self._in_turn))
            self._rescale()
        return bool(surprise < TUNING.survey_odd_surprise)

    def judge(self, tie: SurveyTie, *, fits: bool) -> None:
        """One cut that does not fit is odd. Many in a row over one stretch mean that it has changed."""
        for stretch in tie.plan.stretches:
            stretch.strikes = max(stretch.strikes + (-1.0 if fits else 1.0), 0.0)
            if stretch.strikes >= TUNING.survey_strikes_to_reopen:
                self._reopen(stretch)
                self._variances = np.maximum(self._variances, 1.0)
                self._changed(self._stretches)

    def next_train(self) -> None:
        """Forget a little, as track settles."""
        for stretch in self._stretches:
            for part in stretch.lessons or ():
                part *= 1 - TUNING.forgetting_per_train
        self._changed(self._stretches)

    def export(self) -> LearnedSurvey:
        for stretch in self._stretches:
            if stretch.estimate and stretch.name not in self._stored:
                mean, variance = stretch.estimate
                self._stored[stretch.name] = LearnedStretch(
                    drawing=stretch.drawing,
                    means=mean.clip(-100, 100).round(3).tolist(),
                    sds=np.sqrt(variance).clip(1e-3, 100).round(3).tolist(),
                )
        return LearnedSurvey(variances=self._variances.round(4).tolist(), stretches=dict(self._stored))

    def _restore(self, stored: LearnedSurvey) -> None:
        """A stretch that has been redrawn starts anew. Correlations are not kept, which leaves more doubt."""
        found: Mapping[SurveyedStretch, LearnedStretch] = {
            stretch: kept
            for stretch in self._stretches
            if (kept := stored.stretches.get(stretch.name))
            and kept.drawing == stretch.drawing
            and len(kept.means) == len(kept.sds) == len(stretch.kinds)
        }
        if len(found) == len(stored.stretches) and len(stored.variances) == len(KINDS):
            self._variances = np.array(stored.variances)
        for stretch, kept in found.items():
            start = self._variances[stretch.kinds]
            mean, variance = np.array(kept.means), np.minimum(np.square(kept.sds), start * (1 - _LEAST_GAIN))
            above = np.zeros(stretch.own.start)
            stretch.lessons = (
                np.diag(np.append(above, 1 / variance - 1 / start)),
                np.append(above, mean / variance),
            )
            stretch.estimate, stretch.settled = (mean, variance), 1 - variance / start
        self._changed(self._stretches)

    def _reopen(self, stretch: SurveyedStretch) -> None:
        stretch.lessons, stretch.estimate, stretch.strikes = None, None, 0.0
        self._stored.pop(stretch.name, None)
        for below in stretch.below:
            self._reopen(below)

    def _changed(self, stretches: list[SurveyedStretch]) -> None:
        for stretch in stretches:
            stretch.stale = True
        self._beliefs.clear()
        self._levels.clear()

    def _upward(self, stretch: SurveyedStretch) -> Information | None:
        if stretch.stale:
            parts = [part for part in (stretch.lessons, *map(self._upward, stretch.below)) if part]
            stretch.stale, stretch.upward = False, None
            if parts:
                own, above = stretch.own, slice(stretch.own.start)
                information, shift = _sum(own.stop, *parts)
                inner = information[own, own] + np.diag(1 / self._variances[stretch.kinds])
                through = np.asarray(np.linalg.solve(inner, information[own, above]), np.float64).T
                stretch.upward = (
                    information[above, above] - through @ information[own, above],
                    shift[above] - through @ shift[own],
                )
        return stretch.upward

    def _belief(self, plan: RoutePlan) -> tuple[Floats, Floats]:
        """The mean and the covariance of a route's unknowns."""
        if plan not in self._beliefs:
            path, start = plan.stretches, self._variances[plan.kinds]
            beside = (self._upward(other) for stretch in path for other in stretch.below if other not in path)
            information, shift = _sum(len(start), *(stretch.lessons for stretch in path), *beside)
            covariance = np.asarray(np.linalg.inv(information + np.diag(1 / start)), np.float64)
            mean, variance = covariance @ shift, covariance.diagonal().copy()
            self._beliefs[plan] = mean, (covariance + covariance.T) / 2
            settled = 1 - variance / start
            for stretch in path:
                if settled[stretch.own].sum() > _TELLING_GAIN:
                    stretch.estimate = mean[stretch.own], variance[stretch.own]
                    stretch.settled = settled[stretch.own]
                    self._stored.pop(stretch.name, None)
        return self._beliefs[plan]

    def _rescale(self) -> None:
        """The variance of each kind is the square of what was found, over how many unknowns are settled.

        Tracks are tried seldom, so until they speak for themselves they count as kept like the descent.
        """
        found = [(s.kinds, s.estimate[0] ** 2, s.settled) for s in self._stretches if s.estimate]
        if not found:
            return
        kinds, squares, settled = map(np.concatenate, zip(*found, strict=True))
        squares, settled = (np.bincount(kinds, each, len(KINDS)) for each in (squares, settled))
        weight = TUNING.survey_stated_weight
        variances = (squares + weight) / (settled + weight)
        weight = TUNING.survey_descent_weight
        variances[TRACK] = (squares[TRACK] + weight * variances[DESCENT]) / (settled[TRACK] + weight)
        variances[DELAY] = 1.0
        variances = variances.clip(*TUNING.survey_variance_range)
        if np.abs(np.log(variances / self._variances)).max() > TUNING.survey_rescale_share:
            self._variances = variances
            self._changed(self._stretches)


def _sum(size: int, *parts: Information | None) -> Information:
    """Each part is on the first so many unknowns."""
    information, shift = np.zeros((size, size)), np.zeros(size)
    for part in parts:
        if part:
            first = slice(len(part[1]))
            information[first, first] += part[0]
            shift[first] += part[1]
    return information, shift
