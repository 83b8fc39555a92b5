"""Whose fault is weak braking: the cut's, one retarder's, one position's, or that of them all?

The logarithm of the bite that a cut meets is its own term plus the retarder's, in one Gaussian belief. Each
passage is weighed against a sudden change in each of those causes, and the mixture is folded back into one
Gaussian. Doubt about the cause then lives on as covariance, and the next passage resolves it.
"""

import copy
import math
from collections.abc import Container

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.tracking.learned import LearnedState
from hump_advisor.tracking.state import Estimate
from hump_config.layout import Layout
from hump_config.settings.tracking import TrackingSettings

LEAST_BITE = 0.03
_COMMON_SD = 0.05  # of all retarders together, before any has been seen
_PASSAGE_SD = 0.03
_WEAR_SD_PER_PASSAGE = 0.01
_JUMP_SD = 0.9
_TAINT_SD, _TAINTED_CHANCE = 0.15, 0.3
# The chance of each sudden change, per passage. Wear that came before the start shows at first sight.
_ODD_CUT_CHANCE, _ODD_CUT_LATER_CHANCE = 5e-3, 1e-5
_RETARDER_CHANCE, _POSITION_CHANCE, _UNSEEN_FACTOR = 2e-4, 4e-4, 5.0
_ALL_CHANCE, _ALL_AT_START_CHANCE = 5e-5, 1e-2


class BrakeHealth:
    def __init__(self, layout: Layout, settings: TrackingSettings, learned: LearnedState) -> None:
        self._settings = settings
        self._index = {retarder_id: k for k, retarder_id in enumerate(layout.retarders)}
        count = len(self._index)
        self._mean: Floats = np.zeros(count)
        self._covariance: Floats = np.eye(count) * settings.retarder_bite_sd**2 + _COMMON_SD**2
        self._cut_keys: list[int] = []  # their terms follow the retarders'
        self._tainted: dict[str, int] = {}  # by the key of the slippery cut that passed last
        self._cuts_seen: set[int] = set()
        self.passages = dict.fromkeys(self._index, 0)
        self._position: dict[str, list[int]] = {}
        for segment in layout.yard.segments:
            for retarder in segment.retarders:
                beside = (r for r in segment.retarders if r.position == retarder.position)
                self._position[retarder.id] = [self._index[r.id] for r in beside]
        for retarder_id, stored in learned.retarders.items():
            if stored.bite and retarder_id in self._index:
                self.declare(retarder_id, Estimate(stored.bite.mean, stored.bite.sd))
        if learned.retarders:
            self._covariance += 0.02**2

    def declare(self, retarder_id: str, bite: Estimate) -> None:
        k, mean = self._index[retarder_id], max(bite.mean, LEAST_BITE)
        self._covariance[k, :] = self._covariance[:, k] = 0.0
        self._mean[k], self._covariance[k, k] = math.log(mean), min(max(bite.sd / mean, 0.01), 1.0) ** 2

    def retarder(self, retarder_id: str) -> Estimate:
        k = self._index[retarder_id]
        return _from_logarithm(self._mean.item(k), self._covariance.item(k, k))

    def cut(self, key: int) -> Estimate:
        """The cut's own factor on every retarder's bite."""
        if key not in self._cut_keys:
            return Estimate(1.0, self._settings.wagon_bite_sd)
        c = self._row(key)
        return _from_logarithm(self._mean.item(c), self._covariance.item(c, c))

    def expect(self, key: int, wagons: int, retarder_id: str) -> Estimate:
        k, item = self._index[retarder_id], self._covariance.item
        if key not in self._cut_keys:
            own_variance = self._settings.wagon_bite_sd**2 / wagons
            return _from_logarithm(self._mean.item(k), item(k, k) + own_variance + _PASSAGE_SD**2)
        c = self._row(key)
        variance = item(k, k) + 2 * item(k, c) + item(c, c) + _PASSAGE_SD**2
        return _from_logarithm(self._mean.item(k) + self._mean.item(c), variance)

    def observe(self, key: int, wagons: int, retarder_id: str, bite: Estimate) -> None:
        expected = self.expect(key, wagons, retarder_id).mean
        if key not in self._cut_keys:
            self._cut_keys.append(key)
            self._mean, self._covariance = np.pad(self._mean, (0, 1)), np.pad(self._covariance, (0, 1))
            self._covariance[-1, -1] = self._settings.wagon_bite_sd**2 / wagons
        k, c = self._index[retarder_id], self._row(key)
        seen = max(bite.mean, bite.sd, LEAST_BITE)
        noise_variance = bite.sd**2 / (seen * expected) + _PASSAGE_SD**2
        residual = math.log(seen) - self._mean[k] - self._mean[c]
        self._covariance[k, k] += _WEAR_SD_PER_PASSAGE**2

        causes = np.zeros((5, self._mean.size))  # the first is "nothing has changed"
        causes[1, c] = causes[2, k] = 1.0
        causes[3, self._position[retarder_id]] = causes[4, : len(self._index)] = 1.0
        unseen = 1.0 if self.passages[retarder_id] else _UNSEEN_FACTOR
        weights = np.array(
            [
                1.0,
                _ODD_CUT_LATER_CHANCE if key in self._cuts_seen else _ODD_CUT_CHANCE,
                _RETARDER_CHANCE * unseen,
                _POSITION_CHANCE * unseen,
                _ALL_CHANCE if any(self.passages.values()) else _ALL_AT_START_CHANCE,
            ]
        )
        if self._tainted.get(retarder_id, key) != key:
            weights[2] = _TAINTED_CHANCE
            del self._tainted[retarder_id]
        if residual > 0 and expected > 0.8:
            weights[2:] *= (
                0.01  # a retarder does not grow far past its rating; a cut may be lighter than listed
            )
        links = self._covariance[k] + self._covariance[c] + _JUMP_SD**2 * causes
        variances = links[:, k] + links[:, c] + noise_variance
        log_weights = np.log(weights) - 0.5 * (residual**2 / variances + np.log(variances))
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        shifts = links * (residual / variances)[:, None]
        shift = weights @ shifts
        self._mean += shift
        self._covariance += (
            _JUMP_SD**2 * (causes.T * weights) @ causes
            - (links.T * (weights / variances)) @ links
            + ((shifts - shift).T * weights) @ (shifts - shift)
        )
        self._cuts_seen.add(key)
        self.passages[retarder_id] += 1

    def taint(self, key: int, retarder_ids: list[str]) -> None:
        """A slippery cut may have left its grease on these retarders."""
        for retarder_id in retarder_ids:
            if self._tainted.get(retarder_id) != key:
                k = self._index[retarder_id]
                self._covariance[k, k] += _TAINT_SD**2
                self._tainted[retarder_id] = key

    def rescale_cut(self, key: int, factor: float) -> None:
        if key in self._cut_keys:
            self._mean[self._row(key)] += math.log(factor)

    def keep_cuts(self, keys: Container[int]) -> None:
        """Forget the cuts that have come to rest."""
        kept = np.array([True] * len(self._index) + [key in keys for key in self._cut_keys], dtype=bool)
        self._mean, self._covariance = self._mean[kept], self._covariance[np.ix_(kept, kept)]
        self._cut_keys = [key for key in self._cut_keys if key in keys]
        self._cuts_seen &= set(self._cut_keys)

    def copy(self) -> "BrakeHealth":
        twin = copy.copy(self)
        twin._mean, twin._covariance, twin._cut_keys = (
            self._mean.copy(),
            self._covariance.copy(),
            [*self._cut_keys],
        )
        twin._cuts_seen, twin._tainted, twin.passages = (
            {*self._cuts_seen},
            {**self._tainted},
            {**self.passages},
        )
        return twin

    def _row(self, key: int) -> int:
        return len(self._index) + self._cut_keys.index(key)


def _from_logarithm(mean: float, variance: float) -> Estimate:
    median = math.exp(min(max(mean, -5.0), 2.0))
    return Estimate(median, median * math.sqrt(min(max(variance, 0.0), 1.0)))
