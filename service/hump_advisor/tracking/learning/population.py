"""What all cuts have in common, learned from each while it rolls.

A cut's filter holds its own copy of these values. What its sensors added to its prior is its lesson; the
belief is the product of all lessons, and each cut's prior is that belief without its own (expectation
propagation). So a cut that turns out to be faulty takes its lesson with it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.learned import Learned, TrackerState
from hump_advisor.tracking.learning.scatter import Scatter
from hump_advisor.tracking.learning.survey import RunningSurvey
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings

_SIZE = kf.SHARED.stop - kf.SHARED.start
_STORED = {
    kf.TURN: "turn_factor",
    kf.GROWTH: "resistance_growth_per_mps",
    kf.AIR: "air_scale",
    kf.BITE_SLOPE: "bite_slope",
    kf.FILL_DELAY: "fill_delay_s",
}


@dataclass(eq=False)
class PopulationTie:
    """One cut's tie to the population: its values are `mixing` · common values + its own scatter."""

    mixing: Floats
    scatter: Floats  # variances
    prior_information: Floats
    prior_shift: Floats
    lesson: tuple[Floats, Floats] | None = None  # information and shift, on the common values


class Population:
    def __init__(self, layout: Layout, settings: AdvisorSettings, learned: TrackerState) -> None:
        self._rolling, tracking = settings.rolling, settings.tracking
        self.survey = RunningSurvey(layout, learned.survey)
        self.resistance_change = Scatter(
            TUNING.resistance_change_n_per_kn,
            TUNING.resistance_change_log_sd,
            learned.resistance_change_n_per_kn,
        )
        self.wagon_bite = Scatter(tracking.wagon_bite_sd, TUNING.wagon_bite_log_sd, learned.wagon_bite_sd)
        classes = self._rolling.weight_classes
        self._classes = slice(0, len(classes))
        self._column = {entry: len(classes) + k for k, entry in enumerate(_STORED)}
        self._track = {track: len(classes) + len(_STORED) + k for k, track in enumerate(layout.routes)}
        start = [
            *((c.resistance_n_per_kn, 0.12) for c in classes),
            (1.0, 0.1),
            (tracking.resistance_growth_per_mps, 0.025),
            (1.0, 0.08),
            (tracking.bite_slope_per_mps, 0.015),
            (tracking.fill_delay_s, 0.35),
            *((0.0, tracking.track_bias_sd_n_per_kn) for _ in layout.routes),
        ]
        self._start_mean, sd = np.array(start).T
        self._start_covariance = np.diag(sd**2)
        self._start_covariance[self._classes, self._classes] += 0.15**2
        tracks = slice(len(classes) + len(_STORED), None)
        self._start_covariance[tracks, tracks] += 0.03**2
        self._own_scatter = np.array([0.0, tracking.turn_factor_sd, 0.006, 0.04, 0.02, 0.004, 0.03]) ** 2

        self.mean, self.covariance = self._start_mean.copy(), self._start_covariance.copy()
        stored = [(self._column[entry], getattr(learned, name)) for entry, name in _STORED.items()]
        stored += [(self._track[k], v) for k, v in learned.track_bias_n_per_kn.items() if k in self._track]
        if len(learned.class_resistance_n_per_kn) == len(classes):
            stored += enumerate(learned.class_resistance_n_per_kn)
        for column, value in stored:
            if value is not None:
                self.mean[column] = value.mean
                self.covariance[column, :] = self.covariance[:, column] = 0.0
                self.covariance[column, column] = max(value.sd, 0.1 * sd[column]) ** 2
        self._settled_information = np.linalg.inv(self.covariance)
        self._settled_shift = self._settled_information @ self.mean
        self._information, self._shift = self._settled_information.copy(), self._settled_shift.copy()

    def value(self, entry: int) -> float:
        return float(self.mean.item(self._column[entry]))

    def track_bias(self, track_id: str) -> Estimate:
        column = self._track[track_id]
        return Estimate(self.mean.item(column), math.sqrt(self.covariance.item(column, column)))

    def class_shares(self, bodies: Sequence[CutBody]) -> Floats:
        """For each cut, the share of its mass in each weight class."""
        column = {id(each): k for k, each in enumerate(self._rolling.weight_classes)}
        shares = np.zeros((len(bodies), len(column)))
        for row, body in enumerate(bodies):
            for place, weight_class in enumerate(body.weight_classes):
                shares[row, column[id(weight_class)]] += body.wagon_mass_t.item(place) / body.mass_t
        return shares

    def resistances(self, class_shares: Floats) -> tuple[Floats, Floats]:
        """For each row of shares, the mean resistance of such cuts and the variance of that mean."""
        covariance = self.covariance[self._classes, self._classes]
        return class_shares @ self.mean[self._classes], ((class_shares @ covariance) * class_shares).sum(1)

    def turn_variance(self) -> float:
        column = self._column[kf.TURN]
        return float(self.covariance[column, column] + self._own_scatter[kf.TURN - kf.W])

    def enrol(self, body: CutBody, track_id: str, mean: Floats, covariance: Floats) -> PopulationTie:
        """Write a cut's prior into its filter, in place of whatever that held."""
        mixing = np.zeros((_SIZE, self.mean.size))
        mixing[0, self._classes] = self.class_shares([body])[0]
        for entry, column in self._column.items():
            mixing[entry - kf.W, column] = 1.0
        mixing[kf.BIAS - kf.W, self._track[track_id]] = 1.0
        scatter = self._own_scatter.copy()
        scatter[0] = body.resistance_sd_n_per_kn**2
        prior = mixing @ self.covariance @ mixing.T + np.diag(scatter)
        mean[kf.SHARED] = mixing @ self.mean
        covariance[kf.SHARED, :] = covariance[:, kf.SHARED] = 0.0
        covariance[kf.SHARED, kf.SHARED] = prior
        information = np.linalg.inv(prior)
        return PopulationTie(mixing, scatter, information, information @ mean[kf.SHARED])

    def redirect(self, tie: PopulationTie, track_id: str) -> None:
        tie.mixing[kf.BIAS - kf.W] = 0.0
        tie.mixing[kf.BIAS - kf.W, self._track[track_id]] = 1.0

    def exchange(self, tie: PopulationTie, mean: Floats, covariance: Floats) -> None:
        """Take the cut's lesson so far, and give it what the others have taught since the last time."""
        own = covariance[kf.SHARED, kf.SHARED]
        own_information = np.linalg.inv(own)
        information = own_information - tie.prior_information
        shift = own_information @ mean[kf.SHARED] - tie.prior_shift
        self.drop(tie)
        mixing, identity = tie.mixing, np.eye(_SIZE)
        prior = mixing @ self.covariance @ mixing.T + np.diag(tie.scatter)
        prior_mean = mixing @ self.mean
        prior_information = np.linalg.inv(prior)
        prior_shift = prior_information @ prior_mean

        change = prior_information - tie.prior_information
        gain = covariance[:, kf.SHARED] @ np.linalg.inv(identity + change @ own)
        mean += gain @ (prior_shift - tie.prior_shift - change @ mean[kf.SHARED])
        covariance -= gain @ change @ covariance[kf.SHARED, :]
        covariance[:] = (covariance + covariance.T) / 2
        tie.prior_information, tie.prior_shift = prior_information, prior_shift

        if np.all((mean[kf.SHARED] - prior_mean) ** 2 < TUNING.lesson_outlier_sds**2 * prior.diagonal()):
            through_scatter = mixing.T @ np.linalg.inv(identity + information * tie.scatter)
            tie.lesson = through_scatter @ information @ mixing, through_scatter @ shift
            self._information += tie.lesson[0]
            self._shift += tie.lesson[1]
            self._solve()

    def drop(self, tie: PopulationTie) -> None:
        if tie.lesson:
            self._information -= tie.lesson[0]
            self._shift -= tie.lesson[1]
            tie.lesson = None
            self._solve()

    def keep(self, tie: PopulationTie) -> None:
        """The cut's run is over, and its lesson stands."""
        if tie.lesson:
            self._settled_information += tie.lesson[0]
            self._settled_shift += tie.lesson[1]
            tie.lesson = None

    def next_train(self) -> None:
        """Forget a little, as wagons, weather and track change."""
        self.survey.next_train()
        covariance = np.linalg.inv(self._settled_information)
        mean = covariance @ self._settled_shift
        covariance += TUNING.forgetting_per_train * (self._start_covariance - covariance)
        covariance[self._classes, self._classes] += TUNING.day_sd_n_per_kn**2
        information = np.linalg.inv((covariance + covariance.T) / 2)
        self._information += information - self._settled_information
        self._shift += information @ mean - self._settled_shift
        self._settled_information, self._settled_shift = information, information @ mean
        self._solve()

    def export(self) -> dict[str, Any]:
        values = [
            Learned.rounded(m, v**0.5) for m, v in zip(self.mean, self.covariance.diagonal(), strict=True)
        ]
        return {
            "survey": self.survey.export(),
            "resistance_change_n_per_kn": self.resistance_change.export(),
            "wagon_bite_sd": self.wagon_bite.export(),
            "class_resistance_n_per_kn": values[self._classes],
            "track_bias_n_per_kn": {track: values[column] for track, column in self._track.items()},
            **{name: values[self._column[entry]] for entry, name in _STORED.items()},
        }

    def _solve(self) -> None:
        self.covariance = np.linalg.inv(self._information)
        self.mean = self.covariance @ self._shift
