"""One cut's values by Gauss-Newton, and what its readings alone say about them."""

from dataclasses import dataclass

import numpy as np

from hump_advisor.calibration.dynamics import FILL_DELAY, RADAR_DELAY, STEP_S, Dynamics
from hump_advisor.calibration.traces import CutTrace
from hump_advisor.physics.body import Floats
from hump_advisor.recording.source import PartStart

# Assumed spreads.
LEAST_RADAR_SD_MPS = 0.02
PLACEMENT_SD_M = 0.1
FILL_JITTER_S = 0.3

_MOST_ROUNDS = 10
_SETTLED_M = 0.02
_OUTLIER_SDS = 4.0
_MEDIAN_TO_SD = 1.4826
_LEAST_EDGES = 3


@dataclass(frozen=True)
class CutFit:
    """The readings' likelihood is exp(shift · u − u · information · u / 2), near `values`."""

    values: Floats
    information: Floats
    shift: Floats
    fits: bool  # false if no values explain the readings


class CutEquations(Dynamics):
    def __init__(self, trace: CutTrace, start: PartStart) -> None:
        super().__init__(trace, start)
        self.trace = trace
        motion, (radar_t, radar_mps), edges, fills = trace.motion, trace.radar, trace.edges, trace.fills
        self._edges = slice(radar_t.size, radar_t.size + edges.t.size)
        self._read = np.concatenate((radar_mps, edges.head_m, fills.head_m))
        read_t = np.concatenate((radar_t, edges.t, fills.t))
        self._read_step = (read_t - motion.t[0]) / STEP_S
        self._is_radar = np.arange(read_t.size) < radar_t.size
        self._by_place = -np.equal.outer(self.circuits, trace.edge_circuits).astype(float)
        speed_mps = np.interp(read_t, motion.t, motion.speed_mps)
        self._by_fill_delay = -speed_mps * (np.arange(read_t.size) >= self._edges.stop)
        self._read_sd = np.hypot(speed_mps * FILL_JITTER_S, PLACEMENT_SD_M)
        self._read_sd[self._edges] = np.hypot(
            speed_mps[self._edges] * start.settings.tracking.edge_sd_s, PLACEMENT_SD_M
        )
        self._read_sd[: radar_t.size] = max(start.yard.sensors.radar_sd_mps, LEAST_RADAR_SD_MPS)

    def fit(self, mean: Floats, sd: Floats, guess: Floats) -> CutFit:
        """`mean` and `sd` are the prior. Wagons' bites scatter in proportion to its bites."""
        values, motion = guess, self.trace.motion
        path = np.array([np.interp(self.t, motion.t, row) for row in (motion.position_m, motion.speed_mps)])
        misses = np.zeros(self._read.size)
        for done in range(_MOST_ROUNDS):
            rolled, derivatives = self.linear_about(path, values, mean[self.bites])
            delay_s = values[RADAR_DELAY]
            slopes = self._as_read(derivatives, delay_s)
            predicted = self._as_read(rolled[:, None], delay_s)[0]
            slopes[RADAR_DELAY] = (self._as_read(rolled[:, None], delay_s + STEP_S)[0] - predicted) / STEP_S
            slopes[FILL_DELAY], slopes[self.places, self._edges] = self._by_fill_delay, self._by_place
            predicted += values[FILL_DELAY] * self._by_fill_delay + values[self.places] @ slopes[self.places]
            slopes /= self._read_sd
            residuals = (self._read - predicted) / self._read_sd
            scale = max(_MEDIAN_TO_SD * float(np.median(np.abs(misses))), 1.0) if misses.size else 1.0
            weighted = slopes / (1 + (misses / (_OUTLIER_SDS * scale)) ** 4)
            information = weighted @ slopes.T
            shift = weighted @ residuals + information @ values
            change = np.linalg.solve(information + np.diag(sd**-2), shift + mean / sd**2) - values
            values, misses = values + change, residuals - change @ slopes
            before, path = path, rolled + change @ derivatives
            if done and np.abs(path[0] - before[0]).max() < _SETTLED_M:
                break
        settled = bool(np.abs(path[0] - before[0]).max() < 25 * _SETTLED_M)
        return CutFit(values, information, shift, settled and self._explains(misses))

    def _as_read(self, paths: Floats, radar_delay_s: float) -> Floats:
        """From [position or speed, row, step] to [row, reading]."""
        place = np.clip(self._read_step - self._is_radar * radar_delay_s / STEP_S, 0, self.t.size - 1.001)
        step, quantity = place.astype(int), self._is_radar.astype(int)
        before, after = paths[quantity, :, step].T, paths[quantity, :, step + 1].T
        read: Floats = before + (after - before) * (place - step)
        return read

    def _explains(self, misses: Floats) -> bool:
        outliers = np.abs(misses) > _OUTLIER_SDS
        enough = self.trace.edges.t.size >= _LEAST_EDGES
        return bool(enough and outliers.mean() < 0.08 and outliers[self._edges].mean() < 0.2)
