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
from hump_advisor.tracking.learning.scatter import Scatter
from hump_advisor.tracking.state import Bites, Estimate
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout
from hump_config.settings.tracking import TrackingSettings

_NO_CHANGE, _ODD_CUT, _RETARDER, _POSITION, _ALL, _GREASE = _CAUSES = range(6)
_JUMP_MEANS = np.array([-1.2 if cause == _GREASE else 0.0 for cause in _CAUSES])


class BrakeHealth:
    def __init__(
        self, layout: Layout, settings: TrackingSettings, learned: LearnedState, wagons: Scatter | None = None
    ) -> None:
        self._settings = settings
        self._wagons = wagons or Scatter(settings.wagon_bite_sd, TUNING.wagon_bite_log_sd, None)
        self._index = {retarder_id: k for k, retarder_id in enumerate(layout.retarders)}
        self._position: dict[str, list[int]] = {}
        for segment in layout.yard.segments:
            for retarder in segment.retarders:
                beside = (r for r in segment.retarders if r.position == retarder.position)
                self._position[retarder.id] = [self._index[r.id] for r in beside]
        count, start_variance = len(self._index), settings.retarder_bite_sd**2 + TUNING.bite_common_sd**2
        mean, variance = np.zeros(count), np.full(count, start_variance)
        for retarder_id, stored in learned.retarders.items():
            if stored.bite and (k := self._index.get(retarder_id)) is not None:
                mean[k], variance[k] = _to_logarithm(Estimate(stored.bite.mean, stored.bite.sd))
        common = variance.min(initial=start_variance) * TUNING.bite_common_sd**2 / start_variance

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
        seen = max(bite.mean, bite.sd, TUNING.least_bite)
        noise_variance = bite.sd**2 / (seen * expected) + TUNING.bite_passage_sd**2
        residuals = math.log(seen) - self._means[:, k] - self._means[:, c]
        if first and weighed:
            other_variance = self.bites.covariance.item(k, k) + noise_variance
            self._wagons.observe(math.log(seen / expected), other_variance, 1 / wagons)
        self._covariances[:, k, k] += TUNING.bite_wear_sd_per_passage**2

        chances, causes = self._changes(key, retarder_id, first=first)
        may_be_mended = (self._means[:, k] < math.log(TUNING.sound_bite)) & self._seen[k]
        chances[(residuals > 0) & ~may_be_mended, _RETARDER:] *= TUNING.bite_unlikely_gain
        if weighed:
            chances[residuals > 0, _ODD_CUT] *= TUNING.bite_unlikely_gain
        elif first:
            chances[residuals < 0, _ODD_CUT] *= TUNING.bite_unweighed_factor
        links = (self._covariances[:, k] + self._covariances[:, c])[:, None] + TUNING.bite_jump_sd**2 * causes
        variances = links[..., k] + links[..., c] + noise_variance
        surprises = residuals[:, None] - _JUMP_MEANS
        misfits = surprises**2 / variances + np.log(variances)
        weights = (self._weights[:, None] * chances * np.exp(-np.minimum(misfits, 500) / 2)).ravel()
        kept = np.argsort(-weights, kind="stable")[: TUNING.bite_most_histories]
        kept = kept[weights[kept] > TUNING.bite_least_weight * weights[kept[0]]]

        history, cause = np.divmod(kept, len(_CAUSES))
        link, jump = links[history, cause], TUNING.bite_jump_sd * causes[cause]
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
                    self._covariances[slippery & ~self._greasy[:, k], k, k] += TUNING.bite_grease_sd**2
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
        self._covariances[:, -1, -1] = self._wagons.sd**2 / wagons

    def _changes(self, key: int, retarder_id: str, *, first: bool) -> tuple[Floats, Floats]:
        """The chance of each cause in each history, and the terms that each cause moves."""
        k, count = self._index[retarder_id], len(self._index)
        causes = np.zeros((len(_CAUSES), self._means.shape[1]))
        causes[_ODD_CUT, self._row(key)] = causes[_RETARDER, k] = 1.0
        causes[_POSITION, self._position[retarder_id]] = causes[_ALL, :count] = 1.0
        causes[_GREASE] = causes[_POSITION]
        unseen = 1.0 if self._seen[k] else TUNING.bite_unseen_factor
        chances = np.ones((self._weights.size, len(_CAUSES)))
        chances[:, _ODD_CUT] = TUNING.bite_odd_cut_chance if first else TUNING.bite_odd_cut_later_chance
        chances[:, _RETARDER], chances[:, _POSITION] = (
            TUNING.bite_retarder_chance * unseen,
            TUNING.bite_position_chance * unseen,
        )
        chances[:, _ALL] = TUNING.bite_all_chance if self._seen.any() else TUNING.bite_all_at_start_chance
        chances[:, _GREASE] = TUNING.bite_grease_chance * self._greasy[:, k] * (self._last_cut[k] != key)
        return chances, causes

    def _fold(self) -> None:
        """The mean and covariance over all histories."""
        mean = self._weights @ self._means
        apart = self._means - mean
        covariance = np.tensordot(self._weights, self._covariances, 1) + apart.T * self._weights @ apart
        rows = {key: self._row(key) for key in self._cut_keys}
        self.bites = Bites(self._index, rows, mean, covariance, self._wagons.sd, TUNING.bite_passage_sd)

    def _row(self, key: int) -> int:
        return len(self._index) + self._cut_keys.index(key)


def _outer(left: Floats, right: Floats) -> Floats:
    return left[:, :, None] * right[:, None, :]


def _to_logarithm(bite: Estimate) -> tuple[float, float]:
    mean = max(bite.mean, TUNING.least_bite)
    return math.log(mean), min(max(bite.sd / mean, 0.01), 1.0) ** 2
