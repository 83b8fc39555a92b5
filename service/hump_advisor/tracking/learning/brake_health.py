"""Whose fault is weak braking: the cut's, one retarder's, one position's, or that of them all?

The logarithm of the bite that a cut meets is its own term plus the retarder's. Each passage is weighed
against a sudden change in each of those causes, and the likeliest few histories are kept side by side, each
as a Gaussian. So a verdict is open to appeal: one sound retarder clears all those that no cut has tried.
"""

import copy
import math
from collections.abc import Container

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.tracking.learned import LearnedState
from hump_advisor.tracking.state import Bites, Estimate
from hump_config.layout import Layout
from hump_config.settings.tracking import TrackingSettings

LEAST_BITE = 0.03
_MOST_HISTORIES, _LEAST_WEIGHT = 10, 1e-6
_COMMON_SD = 0.05  # of all retarders together, before any has been seen
_PASSAGE_SD = 0.03
_WEAR_SD_PER_PASSAGE = 0.012
_JUMP_SD = 0.9
_GREASE_SD = 0.15
_SOUND_BITE = 0.8

_NO_CHANGE, _ODD_CUT, _RETARDER, _POSITION, _ALL, _GREASE = _CAUSES = range(6)
# The chance of each sudden change, per passage. Wear that came before the start shows at first sight.
_ODD_CUT_CHANCE, _ODD_CUT_LATER_CHANCE = 5e-3, 1e-5
_RETARDER_CHANCE, _POSITION_CHANCE, _UNSEEN_FACTOR = 2e-4, 4e-4, 5.0
_ALL_CHANCE, _ALL_AT_START_CHANCE = 5e-5, 5e-3
_GREASE_CHANCE = 0.4
_JUMP_MEANS = np.array([-1.2 if cause == _GREASE else 0.0 for cause in _CAUSES])
_UNLIKELY_GAIN = 0.01  # a sound retarder does not grow stronger, nor a weighed cut lighter


class BrakeHealth:
    def __init__(self, layout: Layout, settings: TrackingSettings, learned: LearnedState) -> None:
        self._settings = settings
        self._index = {retarder_id: k for k, retarder_id in enumerate(layout.retarders)}
        self._position: dict[str, list[int]] = {}
        for segment in layout.yard.segments:
            for retarder in segment.retarders:
                beside = (r for r in segment.retarders if r.position == retarder.position)
                self._position[retarder.id] = [self._index[r.id] for r in beside]
        count, start_variance = len(self._index), settings.retarder_bite_sd**2 + _COMMON_SD**2
        mean, variance = np.zeros(count), np.full(count, start_variance)
        for retarder_id, stored in learned.retarders.items():
            if stored.bite and (k := self._index.get(retarder_id)) is not None:
                mean[k], variance[k] = _to_logarithm(Estimate(stored.bite.mean, stored.bite.sd))
        common = variance.min(initial=start_variance) * _COMMON_SD**2 / start_variance

        # One row for each history. The terms of the cuts follow those of the retarders.
        self._weights: Floats = np.ones(1)
        self._means: Floats = mean[None]
        self._covariances: Floats = (np.diag(variance - common) + common)[None]
        self._greasy = np.zeros((1, count), dtype=bool)
        self._last_cut = np.full(count, -1)  # by key, which rises in humping order
        self._seen = variance < 0.8 * start_variance
        self._cut_keys: list[int] = []
        self._fold()

    def declare(self, retarder_id: str, bite: Estimate) -> None:
        k = self._index[retarder_id]
        self._covariances[:, k, :] = self._covariances[:, :, k] = 0.0
        self._means[:, k], self._covariances[:, k, k] = _to_logarithm(bite)
        self._greasy[:, k] = False
        self._fold()

    def observe(
        self, key: int, wagons: int, retarder_id: str, bite: Estimate, *, weighed: bool = True
    ) -> None:
        expected, first = self.bites.expect(key, wagons, retarder_id).mean, key not in self._cut_keys
        if first:
            self._add_cut(key, wagons)
        k, c = self._index[retarder_id], self._row(key)
        seen = max(bite.mean, bite.sd, LEAST_BITE)
        noise_variance = bite.sd**2 / (seen * expected) + _PASSAGE_SD**2
        residuals = math.log(seen) - self._means[:, k] - self._means[:, c]
        self._covariances[:, k, k] += _WEAR_SD_PER_PASSAGE**2

        chances, causes = self._changes(key, retarder_id, first=first)
        may_be_mended = (self._means[:, k] < math.log(_SOUND_BITE)) & self._seen[k]
        chances[(residuals > 0) & ~may_be_mended, _RETARDER:] *= _UNLIKELY_GAIN
        if weighed:
            chances[residuals > 0, _ODD_CUT] *= _UNLIKELY_GAIN
        links = (self._covariances[:, k] + self._covariances[:, c])[:, None] + _JUMP_SD**2 * causes
        variances = links[..., k] + links[..., c] + noise_variance
        surprises = residuals[:, None] - _JUMP_MEANS
        misfits = surprises**2 / variances + np.log(variances)
        weights = (self._weights[:, None] * chances * np.exp(-np.minimum(misfits, 500) / 2)).ravel()
        kept = np.argsort(-weights, kind="stable")[:_MOST_HISTORIES]
        kept = kept[weights[kept] > _LEAST_WEIGHT * weights[kept[0]]]

        history, cause = np.divmod(kept, len(_CAUSES))
        link, jump = links[history, cause], _JUMP_SD * causes[cause]
        gain = link / variances[history, cause][:, None]
        self._weights = weights[kept] / weights[kept].sum()
        moved = causes[cause] * _JUMP_MEANS[cause, None] + gain * surprises[history, cause][:, None]
        self._means = self._means[history] + moved
        self._covariances = self._covariances[history] + _outer(jump, jump) - _outer(gain, link)
        self._greasy = self._greasy[history]
        self._greasy[:, k] &= self._last_cut[k] == key
        self._seen[k], self._last_cut[k] = True, key
        self._fold()

    def grease(self, key: int, retarder_ids: list[str]) -> None:
        """Where the cut is slippery, it may have left its grease on these retarders, which it has met."""
        slippery = self._means[:, self._row(key)] < math.log(self._settings.weak_bite)
        if self._weights @ slippery > 0.01:
            for k in (self._index[retarder_id] for retarder_id in retarder_ids):
                if self._last_cut[k] <= key:
                    self._covariances[slippery & ~self._greasy[:, k], k, k] += _GREASE_SD**2
                    self._greasy[slippery, k], self._last_cut[k] = True, key
            self._fold()

    def rescale_cut(self, key: int, factor: float) -> None:
        if key in self._cut_keys and factor != 1:
            self._means[:, self._row(key)] += math.log(factor)
            self._fold()

    def keep_cuts(self, keys: Container[int]) -> None:
        """Forget the cuts that have come to rest."""
        kept = np.array([True] * len(self._index) + [key in keys for key in self._cut_keys], dtype=bool)
        self._means, self._covariances = self._means[:, kept], self._covariances[:, kept][:, :, kept]
        self._cut_keys = [key for key in self._cut_keys if key in keys]
        self._fold()

    def copy(self) -> "BrakeHealth":
        twin = copy.copy(self)
        twin._means, twin._covariances = self._means.copy(), self._covariances.copy()
        twin._greasy, twin._last_cut = self._greasy.copy(), self._last_cut.copy()
        twin._seen, twin._cut_keys = self._seen.copy(), self._cut_keys.copy()
        return twin

    def _add_cut(self, key: int, wagons: int) -> None:
        self._cut_keys.append(key)
        self._means = np.pad(self._means, ((0, 0), (0, 1)))
        self._covariances = np.pad(self._covariances, ((0, 0), (0, 1), (0, 1)))
        self._covariances[:, -1, -1] = self._settings.wagon_bite_sd**2 / wagons

    def _changes(self, key: int, retarder_id: str, *, first: bool) -> tuple[Floats, Floats]:
        """The chance of each cause in each history, and the terms that each cause moves."""
        k, count = self._index[retarder_id], len(self._index)
        causes = np.zeros((len(_CAUSES), self._means.shape[1]))
        causes[_ODD_CUT, self._row(key)] = causes[_RETARDER, k] = 1.0
        causes[_POSITION, self._position[retarder_id]] = causes[_ALL, :count] = 1.0
        causes[_GREASE] = causes[_POSITION]
        unseen = 1.0 if self._seen[k] else _UNSEEN_FACTOR
        chances = np.ones((self._weights.size, len(_CAUSES)))
        chances[:, _ODD_CUT] = _ODD_CUT_CHANCE if first else _ODD_CUT_LATER_CHANCE
        chances[:, _RETARDER], chances[:, _POSITION] = _RETARDER_CHANCE * unseen, _POSITION_CHANCE * unseen
        chances[:, _ALL] = _ALL_CHANCE if self._seen.any() else _ALL_AT_START_CHANCE
        chances[:, _GREASE] = _GREASE_CHANCE * self._greasy[:, k] * (self._last_cut[k] != key)
        return chances, causes

    def _fold(self) -> None:
        """The mean and covariance over all histories."""
        mean = self._weights @ self._means
        apart = self._means - mean
        covariance = np.tensordot(self._weights, self._covariances, 1) + apart.T * self._weights @ apart
        rows = {key: self._row(key) for key in self._cut_keys}
        self.bites = Bites(self._index, rows, mean, covariance, self._settings.wagon_bite_sd, _PASSAGE_SD)

    def _row(self, key: int) -> int:
        return len(self._index) + self._cut_keys.index(key)


def _outer(left: Floats, right: Floats) -> Floats:
    return left[:, :, None] * right[:, None, :]


def _to_logarithm(bite: Estimate) -> tuple[float, float]:
    mean = max(bite.mean, LEAST_BITE)
    return math.log(mean), min(max(bite.sd / mean, 0.01), 1.0) ** 2
