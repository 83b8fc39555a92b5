"""What all cuts have in common: a linear mixed model over their fits.

Each cut's own scatter is integrated out, which leaves its evidence on the shared values; evidence adds up.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hump_advisor.calibration import dynamics
from hump_advisor.calibration.cut_fit import CutEquations, CutFit
from hump_advisor.calibration.unknowns import ODD_BITE_SD, CutPrior, Unknowns
from hump_advisor.physics.body import Floats

ODD_SDS = 2.5
SPREAD_ROUNDS = 6
FIRST_SPREAD_SHARE = 0.4  # of an odd value's
OUTLIER_SDS = 5.0
CHANGE_SDS = 4.5
LEAST_CHANGE = 0.06  # of bite
LEAST_PASSAGES_A_SIDE = 3
INFORMATIVE_BITE_SD = 0.2
LEAST_TRAINS_TO_COMPARE = 5
FIRST_SD_FACTOR = 3.0  # nothing is known yet of how this hump's cuts scatter


@dataclass(eq=False)
class FittedCut:
    model: CutEquations
    own_prior: CutPrior
    fit: CutFit
    left_out: str | None = None  # why

    def evidence(self) -> tuple[Floats, Floats]:
        """Information and shift on the shared values in its prior's columns."""
        information, own_prior = self.fit.information, self.own_prior
        through = np.linalg.solve(
            np.eye(own_prior.offset.size) + own_prior.scatter_sd[:, None] ** 2 * information, own_prior.mixing
        ).T
        return through @ information @ own_prior.mixing, through @ (
            self.fit.shift - information @ own_prior.offset
        )

    def scatter_sds(self, shared: Floats) -> Floats:
        """How far each of its own values lies from what the others would expect, in standard deviations."""
        information, sd = self.fit.information, self.own_prior.scatter_sd
        expected = self.own_prior.expected(shared)
        precision = information + np.diag(sd**-2)
        result: Floats = np.linalg.solve(precision, self.fit.shift - information @ expected) / sd
        return result


class Change(NamedTuple):
    earlier_bite: float
    passages_since: int


@dataclass
class Pooled:
    mean: Floats
    covariances: list[Floats]  # the widest counts
    fitted_cuts: list[FittedCut]
    passages: dict[str, int] = field(default_factory=dict)  # braked ones that count, by retarder
    changes: dict[str, Change] = field(default_factory=dict)

    @cached_property
    def sd(self) -> Floats:
        sd: Floats = np.sqrt(np.max([covariance.diagonal() for covariance in self.covariances], axis=0))
        return sd

    def sum_of(self, weights: Mapping[int, float]) -> tuple[float, float]:
        """The mean and sd of a weighted sum of the shared values, given by column."""
        columns, weight = list(weights), np.array(list(weights.values()))
        variance = max(weight @ each[np.ix_(columns, columns)] @ weight for each in self.covariances)
        return float(weight @ self.mean[columns]), float(np.sqrt(variance))


class _MeasuredBite(NamedTuple):
    fitted: FittedCut
    row: int
    bite: float
    sd: float


def pool(models: Sequence[CutEquations], unknowns: Unknowns) -> Pooled:
    """`models` are in order of time."""
    loose_sd = np.sqrt(unknowns.covariance().diagonal())
    fitted_cuts = []
    for model in models:
        own_prior = unknowns.own_prior(model)
        mean, sd = own_prior.expected(unknowns.mean), own_prior.loose_sd(loose_sd)
        sd[dynamics.RESISTANCE] *= FIRST_SD_FACTOR
        fit = model.fit(mean, sd, mean)
        fitted_cuts.append(
            FittedCut(model, own_prior, fit, None if fit.fits else "its readings disagree with each other")
        )
    passages = _passages(fitted_cuts, loose_sd)
    changes = {name: change for name, seen in passages.items() if (change := _forget_before_change(seen))}

    shared = _without_outliers(fitted_cuts, unknowns)
    for fitted in _used(fitted_cuts):  # again, now about the values that this hump really has
        mean = fitted.own_prior.expected(shared)
        fitted.fit = fitted.model.fit(mean, fitted.own_prior.scatter_sd, fitted.fit.values)
        if not fitted.fit.fits:
            fitted.left_out = "its readings disagree with those of other cuts"
    _without_outliers(fitted_cuts, unknowns)
    counts = {
        name: sum(not p.fitted.left_out and bool(p.fitted.own_prior.mixing[p.row].any()) for p in seen)
        for name, seen in passages.items()
    }
    return Pooled(*_honest_solution(_used(fitted_cuts), unknowns), fitted_cuts, counts, changes)


def pooled_again(pooled: Pooled, unknowns: Unknowns) -> Pooled:
    """The same evidence under a changed prior."""
    mean, covariances = _honest_solution(_used(pooled.fitted_cuts), unknowns)
    return replace(pooled, mean=mean, covariances=covariances)


def _used(fitted_cuts: Sequence[FittedCut]) -> list[FittedCut]:
    return [fitted for fitted in fitted_cuts if not fitted.left_out]


def _solve(fitted_cuts: Sequence[FittedCut], unknowns: Unknowns) -> tuple[Floats, Floats]:
    """Mean and covariance. A value that is plainly unlike its group is not drawn towards it."""
    information, shift = np.zeros((unknowns.mean.size,) * 2), np.zeros(unknowns.mean.size)
    for fitted in fitted_cuts:
        evidence, columns = fitted.evidence(), fitted.own_prior.columns
        information[np.ix_(columns, columns)] += evidence[0]
        shift[columns] += evidence[1]

    def under(prior: Floats) -> tuple[Floats, Floats]:
        covariance = np.asarray(np.linalg.solve(np.eye(len(prior)) + prior @ information, prior), np.float64)
        return unknowns.mean + covariance @ (shift - information @ unknowns.mean), covariance

    mean, covariance = under(unknowns.covariance())
    odd = set()
    for columns, _, odd_sd in unknowns.groups:
        if seen := [column for column in columns if covariance[column, column] < (odd_sd / 2) ** 2]:
            spread = np.hypot(np.sqrt(covariance.diagonal()[seen]), unknowns.usual_sd[seen])
            unlike = np.abs(mean[seen] - np.median(mean[seen])) > ODD_SDS * spread
            odd |= set(np.array(seen)[unlike].tolist())
    # Like values may differ more on this hump than the settings expect, so their spread is found by EM.
    # It starts wide: on little evidence EM hardly moves, and a narrow start would claim too much.
    usual_sd = unknowns.usual_sd.copy()
    for columns, _, odd_sd in unknowns.groups:
        if np.count_nonzero(information.diagonal()[columns]) > 2:
            usual_sd[columns] = np.maximum(usual_sd[columns], FIRST_SPREAD_SHARE * odd_sd)
    for _round in range(SPREAD_ROUNDS):
        mean, covariance = under(unknowns.covariance(odd, usual_sd))
        for columns, _, _ in unknowns.groups:
            alike = [column for column in columns if information[column, column] > 0 and column not in odd]
            if len(alike) > 2:
                inner = covariance[np.ix_(alike, alike)]
                variance = mean[alike].var() + inner.diagonal().mean() - inner.mean()
                usual_sd[columns] = np.maximum(unknowns.usual_sd[columns], np.sqrt(variance))
    return under(unknowns.covariance(odd, usual_sd))


def _without_outliers(fitted_cuts: Sequence[FittedCut], unknowns: Unknowns) -> Floats:
    """One greasy or dragging cut pulls on all the others, so the worst go first."""
    while True:
        used = _used(fitted_cuts)
        shared, _ = _solve(used, unknowns)
        scatters = [np.abs(fitted.scatter_sds(shared)) for fitted in used]
        worst = max((float(scatter.max()) for scatter in scatters), default=0.0)
        if worst <= OUTLIER_SDS:
            return shared
        for fitted, scatter in zip(used, scatters, strict=True):
            if scatter.max() > max(OUTLIER_SDS, 0.7 * worst):
                braking = dynamics.FIXED <= scatter.argmax() < fitted.model.wagons.stop
                fitted.left_out = f"it {'was braked' if braking else 'rolled'} quite unlike other cuts"


def _honest_solution(fitted_cuts: Sequence[FittedCut], unknowns: Unknowns) -> tuple[Floats, list[Floats]]:
    """The mean; its covariance by the model, and by the disagreement between cuts, and between trains."""
    shared, covariance = _solve(fitted_cuts, unknowns)
    total, pulls = np.zeros_like(covariance), []
    by_train: defaultdict[str, Floats] = defaultdict(lambda: np.zeros_like(shared))
    for fitted in fitted_cuts:
        (information, shift), columns = fitted.evidence(), fitted.own_prior.columns
        total[np.ix_(columns, columns)] += information
        pulls.append(covariance[:, columns] @ (shift - information @ shared[columns]))
        by_train[fitted.model.trace.train] += pulls[-1]
    from_prior = covariance - covariance @ total @ covariance
    groups = (
        np.array(each) for each in (pulls, list(by_train.values())) if len(each) >= LEAST_TRAINS_TO_COMPARE
    )
    return shared, [
        covariance,
        *(from_prior + each.T @ each * len(each) / (len(each) - 1) for each in groups),
    ]


def _passages(fitted_cuts: Sequence[FittedCut], loose_sd: Floats) -> dict[str, list[_MeasuredBite]]:
    """The bite that each cut met by its own readings alone, where it was braked enough to tell."""
    found = defaultdict(list)
    for fitted in _used(fitted_cuts):
        sd = fitted.own_prior.loose_sd(loose_sd)
        own_sd = np.sqrt(np.linalg.inv(fitted.fit.information + np.diag(sd**-2)).diagonal())
        for number, retarder in enumerate(fitted.model.trace.motion.route.retarders):
            row = dynamics.FIXED + 2 * number
            if own_sd[row] < INFORMATIVE_BITE_SD:
                found[retarder.id].append(_MeasuredBite(fitted, row, fitted.fit.values[row], own_sd[row]))
    return found


def _forget_before_change(passages: Sequence[_MeasuredBite]) -> Change | None:
    """A retarder that wore, failed or was repaired meanwhile is fitted to its passages since then."""
    since = 0
    while split := _change_point(passages[since:]):
        since += split
    if not since:
        return None
    for passage in passages[:since]:
        own_prior = passage.fitted.own_prior
        own_prior.mixing[passage.row], own_prior.offset[passage.row], own_prior.scatter_sd[passage.row] = (
            0.0,
            passage.bite,
            ODD_BITE_SD,
        )
    earliest = passages[: max(since // 2, LEAST_PASSAGES_A_SIDE)]
    return Change(float(np.median([passage.bite for passage in earliest])), len(passages) - since)


def _change_point(passages: Sequence[_MeasuredBite]) -> int:
    """Where the bites before and after differ most surely; 0 if nowhere beyond doubt."""
    if len(passages) < 2 * LEAST_PASSAGES_A_SIDE:
        return 0
    bites, weights = np.array([(passage.bite, passage.sd**-2) for passage in passages]).T
    # A median of three: one greasy cut is no change of the retarder.
    bites = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(bites, 1, "reflect"), 3), axis=1)
    splits = np.arange(LEAST_PASSAGES_A_SIDE, len(passages) - LEAST_PASSAGES_A_SIDE + 1)
    weight, total = np.cumsum(weights)[splits - 1], np.cumsum(weights * bites)[splits - 1]
    later_weight = weights.sum() - weight
    change = np.abs((weights @ bites - total) / later_weight - total / weight)
    sds = change / np.sqrt(1 / weight + 1 / later_weight) * (change > LEAST_CHANGE)
    return int(splits[sds.argmax()]) if sds.max() > CHANGE_SDS else 0
