"""The values that all cuts share, their priors, and how a cut's own follow from them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hump_advisor.calibration import dynamics
from hump_advisor.calibration.cut_fit import CutEquations
from hump_advisor.calibration.sections import Section
from hump_advisor.physics.body import Floats
from hump_advisor.recording.source import PartStart
from hump_config.layout import Layout

# Assumed spreads. Of a group of like values: of them all together, and of one that is unlike the rest.
CLASSES_SD_N_PER_KN, CLASS_SD_N_PER_KN = 0.6, 0.25
BITES_SD, ODD_BITE_SD = 0.4, 0.4
LAGS_SD, ODD_LAG_SD = 0.4, 1.0
TRACKS_SD_N_PER_KN, ODD_TRACK_SD_N_PER_KN = 0.05, 0.6
VALVE_DELAY_SD_S, RADAR_DELAY_SD_S, STAGE_BEND_SD = 0.05, 0.15, 0.15
# Of the rails: how far one place has settled, and the grade of a section, whose error all below it inherit.
LEVEL_SD_M, DESCENT_GRADE_SD_PERMILLE, TRACK_GRADE_SD_PERMILLE = 0.04, 0.7, 0.1
TRUSTED_PROFILE_SHARE = 0.2  # of those, where no defect has been found
CIRCUIT_PLACE_SD_M = 0.4
# From one passage to the next.
PASSAGE_BITE_SD, PASSAGE_LAG_SD = 0.025, 0.1
PASSAGE_LEVEL_SD_M, PASSAGE_PLACE_SD_M = 0.002, 0.02


class CutPrior(NamedTuple):
    """A cut's own values are offset + mixing · shared values[columns] + independent scatter."""

    offset: Floats
    mixing: Floats
    scatter_sd: Floats
    columns: list[int]

    def expected(self, shared: Floats) -> Floats:
        return self.offset + self.mixing @ shared[self.columns]

    def loose_sd(self, shared_sd: Floats) -> Floats:
        return np.hypot(self.scatter_sd, self.mixing @ shared_sd[self.columns])


class Unknowns:
    def __init__(self, start: PartStart, models: Sequence[CutEquations]) -> None:
        self.layout = Layout(start.yard)
        self._settings = start.settings
        tracking = start.settings.tracking
        # By name in the file: its place among a cut's values, its prior, and its scatter between cuts.
        self._single = {
            "resistance_growth_per_mps": (dynamics.GROWTH, tracking.resistance_growth_per_mps, 0.05, 0.01),
            "turn_factor": (dynamics.TURN_FACTOR, 1.0, 0.4, tracking.turn_factor_sd),
            "air_scale": (dynamics.AIR_SCALE, 1.0, 0.3, 0.05),
            "bite_slope": (dynamics.BITE_SLOPE, tracking.bite_slope_per_mps, 0.03, 0.004),
            "fill_delay_s": (dynamics.FILL_DELAY, tracking.fill_delay_s, 1.0, 0.05),
        }
        self._means: list[float] = []
        self._sds: list[float] = []
        self.single = {name: self._add(mean, sd) for name, (_, mean, sd, _) in self._single.items()}
        # Not stored, but a late stamp looks much like a quick retarder: the lags' uncertainty must hold it.
        self.valve_delay = self._add(0.0, VALVE_DELAY_SD_S)
        self.radar_delay, self.stage_bend = self._add(0.0, RADAR_DELAY_SD_S), self._add(0.0, STAGE_BEND_SD)
        self.classes = [
            self._add(c.resistance_n_per_kn, CLASS_SD_N_PER_KN) for c in start.settings.rolling.weight_classes
        ]
        self.bites = {name: self._add(1.0, tracking.retarder_bite_sd) for name in self.layout.retarders}
        self.lags = {name: self._add(1.0, tracking.retarder_lag_sd) for name in self.layout.retarders}
        self.tracks = {name: self._add(0.0, tracking.track_bias_sd_n_per_kn) for name in self.layout.tracks}
        # Only what cuts have reached: a large yard has thousands of sections.
        above = {s: m.trace.sections[: k + 1] for m in models for k, s in enumerate(m.trace.sections)}
        self.levels = {section: self._add(0.0, LEVEL_SD_M) for section in above}
        circuits = dict.fromkeys(name for model in models for name in model.circuits)
        self.places = {name: self._add(0.0, CIRCUIT_PLACE_SD_M) for name in circuits}
        self.mean = np.array(self._means)
        inherited_m = np.zeros((self.mean.size,) * 2)
        for section, sections in above.items():
            inherited_m[self.levels[section], [self.levels[s] for s in sections]] = list(
                map(_fall_sd_m, sections)
            )
        self._by_grades = inherited_m @ inherited_m.T
        self.groups = (
            (list(self.bites.values()), BITES_SD, ODD_BITE_SD),
            (list(self.lags.values()), LAGS_SD, ODD_LAG_SD),
            (list(self.tracks.values()), TRACKS_SD_N_PER_KN, ODD_TRACK_SD_N_PER_KN),
        )
        self.usual_sd = np.array(self._sds)

    def _add(self, mean: float, sd: float) -> int:
        self._means.append(mean)
        self._sds.append(sd)
        return len(self._means) - 1

    def trust_profile(self) -> None:
        """Hold every level close to the stated one."""
        self.usual_sd[list(self.levels.values())] *= TRUSTED_PROFILE_SHARE
        self._by_grades *= TRUSTED_PROFILE_SHARE**2

    def covariance(self, odd: Collection[int] | None = None, usual_sd: Floats | None = None) -> Floats:
        """Like values are held close to each other, except the `odd` ones; None takes all for odd."""
        covariance = np.diag((self.usual_sd if usual_sd is None else usual_sd) ** 2) + self._by_grades
        covariance[np.ix_(self.classes, self.classes)] += CLASSES_SD_N_PER_KN**2
        for columns, together_sd, odd_sd in self.groups:
            covariance[np.ix_(columns, columns)] += together_sd**2
            for column in columns:
                covariance[column, column] += odd_sd**2 * (odd is None or column in odd)
        return covariance

    def own_prior(self, model: CutEquations) -> CutPrior:
        motion, tracking, rolling = model.trace.motion, self._settings.tracking, self._settings.rolling
        offset, sd = np.zeros(model.size), np.zeros(model.size)
        mixing = np.zeros((model.size, self.mean.size))
        offset[[dynamics.START_M, dynamics.START_MPS]] = motion.position_m[0], motion.speed_mps[0]
        sd[[dynamics.START_M, dynamics.START_MPS]] = 3.0, 0.5
        for shape, mass_t in zip(motion.body.shapes, motion.body.wagon_mass_t.tolist(), strict=True):
            weight_class = rolling.weight_classes.index(
                rolling.weight_class(mass_t, len(shape.axle_offsets_m))
            )
            mixing[dynamics.RESISTANCE, self.classes[weight_class]] += mass_t / motion.body.mass_t
        sd[dynamics.RESISTANCE] = motion.body.resistance_sd_n_per_kn
        for name, (row, _, _, scatter_sd) in self._single.items():
            mixing[row, self.single[name]], sd[row] = 1.0, scatter_sd
        mixing[dynamics.TRACK_BIAS, self.tracks[motion.route.track.id]], sd[dynamics.TRACK_BIAS] = 1.0, 0.02
        mixing[dynamics.VALVE_DELAY, self.valve_delay], sd[dynamics.VALVE_DELAY] = 1.0, 0.01
        mixing[dynamics.RADAR_DELAY, self.radar_delay], sd[dynamics.RADAR_DELAY] = 1.0, 0.01
        mixing[dynamics.STAGE_BEND, self.stage_bend], sd[dynamics.STAGE_BEND] = 1.0, 0.01
        for number, section in enumerate(model.trace.sections):
            mixing[model.levels][number, self.levels[section]] = 1.0
        for number, circuit in enumerate(model.circuits):
            mixing[model.places][number, self.places[circuit]] = 1.0
        sd[model.levels], sd[model.places] = PASSAGE_LEVEL_SD_M, PASSAGE_PLACE_SD_M
        for number, retarder in enumerate(motion.route.retarders):
            mixing[model.bites][number, self.bites[retarder.id]] = 1.0
            mixing[model.lags][number, self.lags[retarder.id]] = 1.0
        sd[model.bites], sd[model.lags] = PASSAGE_BITE_SD, PASSAGE_LAG_SD
        sd[model.wagons] = np.hypot(tracking.wagon_bite_sd, tracking.listed_mass_sd) / np.sqrt(
            model.wagons_in_group
        )
        sd[model.disturbances] = model.disturbance_sd
        columns = np.flatnonzero(mixing.any(axis=0)).tolist()
        return CutPrior(offset, mixing[:, columns], sd, columns)


def _fall_sd_m(section: Section) -> float:
    grade_sd = TRACK_GRADE_SD_PERMILLE if section.in_track else DESCENT_GRADE_SD_PERMILLE
    return grade_sd * (section.to_m - section.from_m) / 1000
