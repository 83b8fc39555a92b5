"""How widely wagons really scatter, learned from how far each cut turned out from what was expected of it."""

import math

import numpy as np

from hump_advisor.tracking.learned import Learned
from hump_advisor.tracking.tuning import TUNING

_CANDIDATES = np.linspace(-2.5, 2.5, 31)


class Scatter:
    """One wagon's standard deviation, as a weight on each of some candidates. It starts log-normal."""

    def __init__(self, start_sd: float, log_sd: float, stored: Learned | None) -> None:
        self._sds = start_sd * np.exp(log_sd * _CANDIDATES)
        self._start = -(_CANDIDATES**2) / 2
        self._log_weights = self._start.copy()
        if stored and stored.mean > 0:
            spread = max(stored.sd / stored.mean, log_sd / 6)
            self._log_weights = -(np.log(self._sds / stored.mean) ** 2) / spread**2 / 2
        self._fold()

    def observe(self, miss: float, other_variance: float, share: float) -> None:
        """The miss has this `share` of one wagon's variance. Heavy tails keep a faulty cut from counting."""
        variance, freedom = other_variance + share * self._sds**2, TUNING.scatter_degrees_of_freedom
        if miss**2 < TUNING.lesson_outlier_sds**2 * (other_variance + share * self.sd**2):
            self._log_weights += TUNING.scatter_forgetting_per_cut * (self._start - self._log_weights)
            self._log_weights -= (
                np.log(variance) + (freedom + 1) * np.log1p(miss**2 / variance / freedom)
            ) / 2
            self._fold()

    def export(self) -> Learned:
        return Learned.rounded(self.sd, self._doubt)

    def _fold(self) -> None:
        self._log_weights -= self._log_weights.max()
        weights = np.exp(self._log_weights)
        self.sd = float(weights @ self._sds / weights.sum())
        self._doubt = math.sqrt(weights @ (self._sds - self.sd) ** 2 / weights.sum())
