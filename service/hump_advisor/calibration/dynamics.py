"""One cut's equation of motion under the stages that it met, made linear about a path.

dv/dt = g′ (i − w₀ (1 + growth Δv) − w_turn − w_air − w_snow − bias − w_brake − disturbance(t)) / 1000

Rolling it freely from its start would make the fit diverge: a metre's error puts other axles under a
stage. About a path that already follows the readings, the problem is all but linear.
"""

import math

import numpy as np

from hump_advisor.calibration.traces import CutTrace
from hump_advisor.physics.air import air_n_per_kn
from hump_advisor.physics.body import Floats
from hump_advisor.physics.retarder import REFERENCE_SPEED_MPS
from hump_advisor.physics.tables import DROP, SNOW, TABLE_STEP_M, TURN, cut_tables
from hump_advisor.recording.history import force_share
from hump_advisor.recording.source import PartStart
from hump_config.yard import RetarderType
from hump_hwio.jit import kernel

# A cut's values: these, then a bite and a lag for each retarder, its wagons' bites, the level at the
# end of each section, the shift of each circuit, and the disturbances.
START_M, START_MPS, RESISTANCE, GROWTH, TURN_FACTOR, AIR_SCALE, TRACK_BIAS, BITE_SLOPE, FILL_DELAY = range(9)
VALVE_DELAY = 9  # how much later a stage is stamped than it was selected
RADAR_DELAY = 10
STAGE_BEND = 11  # force goes as the stated share to the power of 1 less this
FIXED = 12

STEP_S = 0.05
KNOT_S = 6.0
MOST_WAGON_GROUPS = 10
# Assumed spreads of what the model lacks.
GUST_SHARE = 0.25
UNMODELLED_N_PER_KN = 0.08
TURN_UNEVENNESS = 0.1

_AIR_SPEEDS_MPS = np.arange(0.0, 14.0, 0.25)
_AXLE_SPREAD_M = 0.2
_NUDGE_M, _NUDGE_LAG, _NUDGE_BEND = 0.2, 0.05, 0.01


@kernel
def _propagate(forcing: Floats, by_position: Floats, by_speed: Floats, start: Floats, dt: float) -> Floats:
    """Solves x″ = forcing + by_position · x + by_speed · x′ for each row: [position or speed, row, step]."""
    rows, steps = forcing.shape
    out = np.empty((2, rows, steps + 1))
    for row in range(rows):
        x, v = start[0, row], start[1, row]
        out[0, row, 0], out[1, row, 0] = x, v
        for step in range(steps):
            pull = forcing[row, step] + by_position[step] * (x + 0.5 * dt * v) + by_speed[step] * v
            acceleration = pull / (1 - 0.5 * dt * by_speed[step])
            x += dt * (v + 0.5 * dt * acceleration)
            v += dt * acceleration
            out[0, row, step + 1], out[1, row, step + 1] = x, v
    return out


def _bent(kind: RetarderType, bend: float) -> RetarderType:
    top_kn = kind.shoe_force_kn[-1]
    forces_kn = tuple(top_kn * (force_kn / top_kn) ** (1 - bend) for force_kn in kind.shoe_force_kn)
    return kind.model_copy(update={"shoe_force_kn": forces_kn})


class Dynamics:
    def __init__(self, trace: CutTrace, start: PartStart) -> None:
        self._trace = trace
        motion, rolling = trace.motion, start.settings.rolling
        body, route = motion.body, motion.route
        tables = cut_tables(body, route, rolling)
        slopes = np.diff(tables.integrals) / TABLE_STEP_M
        self._at_m = tables.position_m[:-1] + TABLE_STEP_M / 2
        self._drive = slopes[DROP] - slopes[SNOW] * body.snow_n_per_kn(trace.weather.temperature_c)
        self._turns = slopes[TURN]
        self._own_track_m = route.turnouts[-1].points_m if route.turnouts else 0.0
        self._air = air_n_per_kn(
            body, _AIR_SPEEDS_MPS, trace.weather, start.yard.azimuth_deg, rolling.air_factor
        )
        self._air_slope = np.gradient(self._air, _AIR_SPEEDS_MPS)

        wagons = len(body.shapes)
        group = np.arange(wagons) * min(wagons, MOST_WAGON_GROUPS) // wagons
        self.wagons_in_group = np.bincount(group)
        self._axles_of_group = np.eye(self.wagons_in_group.size)[:, group[body.axle_wagon]]
        first_wagon = FIXED + 2 * len(route.retarders)
        self.bites = slice(FIXED, first_wagon, 2)
        self.lags = slice(FIXED + 1, first_wagon, 2)
        self.wagons = slice(first_wagon, first_wagon + self.wagons_in_group.size)
        self.levels = slice(self.wagons.stop, self.wagons.stop + len(trace.sections))
        self.circuits = list(dict.fromkeys(trace.edge_circuits))
        self.places = slice(self.levels.stop, self.levels.stop + len(self.circuits))
        self._steps = math.ceil((motion.t[-1] - motion.t[0]) / STEP_S)
        self.disturbance_sd = self._disturbance_sd()
        self.size = self.places.stop + self.disturbance_sd.size
        self.disturbances = slice(self.places.stop, self.size)

    @property
    def t(self) -> Floats:
        times: Floats = self._trace.motion.t[0] + STEP_S * np.arange(self._steps + 1)
        return times

    def linear_about(self, path: Floats, values: Floats, usual_bites: Floats) -> tuple[Floats, Floats]:
        """The path that `values` give, [position or speed, step], and its derivative by each of them."""
        x, v = (path[:, 1:] + path[:, :-1]) / 2
        excess_mps = v - REFERENCE_SPEED_MPS
        turns, air = np.interp(x, self._at_m, self._turns), np.interp(v, _AIR_SPEEDS_MPS, self._air)
        slopes = np.zeros((self.size, x.size))  # of the resistance, in N/kN
        braking, braking_by_position = self._braking(x, v, values, usual_bites, slopes)
        slopes *= (grip := 1 + values[BITE_SLOPE] * excess_mps)
        slopes[RESISTANCE] = 1 + values[GROWTH] * excess_mps
        slopes[TURN_FACTOR], slopes[AIR_SCALE] = turns * v**2, air
        slopes[TRACK_BIAS] = np.clip((x - self._own_track_m) / self._trace.motion.body.length_m, 0.0, 1.0)
        knots = np.arange(self.disturbance_sd.size)[:, None]
        slopes[self.levels] = self._climb_by_level(x)
        slopes[self.disturbances] = np.maximum(
            1 - np.abs((np.arange(x.size) + 0.5) * STEP_S / KNOT_S - knots), 0
        )
        linear = [RESISTANCE, TURN_FACTOR, AIR_SCALE, TRACK_BIAS, *range(self.wagons.stop, self.size)]
        net = np.interp(x, self._at_m, self._drive) - values[linear] @ slopes[linear] - braking * grip
        slopes[GROWTH], slopes[BITE_SLOPE] = values[RESISTANCE] * excess_mps, braking * excess_mps

        steepening = np.gradient(self._drive, TABLE_STEP_M), np.gradient(self._turns, TABLE_STEP_M)
        drive_by_position, turns_by_position = (np.interp(x, self._at_m, row) for row in steepening)
        by_position = (
            drive_by_position - values[TURN_FACTOR] * turns_by_position * v**2 - braking_by_position * grip
        )
        by_speed = -(
            values[RESISTANCE] * values[GROWTH]
            + 2 * values[TURN_FACTOR] * turns * v
            + values[AIR_SCALE] * np.interp(v, _AIR_SPEEDS_MPS, self._air_slope)
            + values[BITE_SLOPE] * braking
        )
        scale = self._trace.motion.body.gravity_mps2 / 1000
        forcing = scale * np.vstack((net - by_position * x - by_speed * v, -slopes))
        start = np.zeros((2, 1 + self.size))
        start[:, 0] = values[START_M], values[START_MPS]
        start[0, 1 + START_M] = start[1, 1 + START_MPS] = 1.0
        solved = _propagate(forcing, scale * by_position, scale * by_speed, start, STEP_S)
        return solved[:, 0], solved[:, 1:]

    def _climb_by_level(self, x: Floats) -> Floats:
        """The grade against the cut, in per mille, for a metre of level at the end of each section."""
        body, sections = self._trace.motion.body, self._trace.sections
        edges_m = np.array([0.0, *(section.to_m for section in sections)])
        behind_m = (body.axle_offset_m[:, None] + (-_AXLE_SPREAD_M, _AXLE_SPREAD_M)).ravel()
        load = np.concatenate(([0.0], np.cumsum(body.axle_load_t))).repeat(2)[1:-1] / body.axle_load_t.sum()
        past = np.interp(x - edges_m[:, None], behind_m, load)  # the share of the load past each edge
        climb: Floats = -1000 * np.diff(past, axis=0) / np.diff(edges_m)[:, None]
        climb[:-1] -= climb[1:].copy()
        return climb

    def _braking(self, x: Floats, v: Floats, values: Floats, usual_bites: Floats, slopes: Floats) -> Floats:
        """At the reference speed, and its derivative by position. Adds its other derivatives to `slopes`.

        A wagon's bite adds to the retarder's, in proportion to the usual one: a product would bias the fit.
        """
        motion = self._trace.motion
        body, mid_t = motion.body, self.t[:-1] + STEP_S / 2 + values[VALVE_DELAY]
        result = np.zeros((2, x.size))
        for number, (retarder, stages) in enumerate(
            zip(motion.route.retarders, self._trace.stages, strict=True)
        ):
            near = np.flatnonzero((x > retarder.from_m - 1) & (x - body.length_m < retarder.to_m + 1))
            if near.size < 2:
                continue
            row = FIXED + 2 * number
            lag = min(max(float(values[row + 1]), 0.2), 6.0)
            rated = body.brake_n_per_kn(retarder.type, retarder.type.top_stage)
            bend = min(max(float(values[STAGE_BEND]), -0.6), 0.6)
            kind, more_bent = _bent(retarder.type, bend), _bent(retarder.type, bend + _NUDGE_BEND)
            quick, share, slow = (
                rated * force_share(stages, kind, mid_t[near], lag + side * _NUDGE_LAG) for side in (-1, 0, 1)
            )
            by_bend = (rated * force_share(stages, more_bent, mid_t[near], lag) - share) / _NUDGE_BEND
            # The share of a step that axles spend inside: [behind, here or ahead; group; step].
            axle_m = x[near] - body.axle_offset_m[:, None] + _NUDGE_M * np.arange(-1, 2)[:, None, None]
            stride_m = np.maximum(v[near] * STEP_S, 0.01)
            entered, left = (
                np.clip((axle_m - m) / stride_m + 0.5, 0, 1) for m in (retarder.from_m, retarder.to_m)
            )
            inside = self._axles_of_group @ (entered - left)
            behind, held, ahead = (values[row] + usual_bites[number] * values[self.wagons]) @ inside
            by_lag = (slow - quick) / (2 * _NUDGE_LAG)
            result[:, near] += (
                (share + by_lag * (values[row + 1] - lag)) * held,
                share * (ahead - behind) / (2 * _NUDGE_M),
            )
            slopes[row, near] = share * inside[1].sum(axis=0)
            slopes[row + 1, near] = by_lag * held
            slopes[STAGE_BEND, near] += by_bend * held
            slopes[VALVE_DELAY, near] += np.gradient(share, STEP_S) * held
            slopes[self.wagons, near] += share * usual_bites[number] * inside[1]
        return result

    def _disturbance_sd(self) -> Floats:
        """Of the resistance that the model lacks, at each knot: gusts, uneven turns and the rest."""
        motion, wind_mps = self._trace.motion, self._trace.weather.wind_mps
        knots_t = motion.t[0] + KNOT_S * np.arange(math.ceil(self._steps * STEP_S / KNOT_S) + 1)
        speed_mps = np.interp(knots_t, motion.t, motion.speed_mps)
        air, air_slope = (
            np.abs(np.interp(speed_mps, _AIR_SPEEDS_MPS, row)) for row in (self._air, self._air_slope)
        )
        gusts = GUST_SHARE * wind_mps * np.maximum(air_slope, 2 * air / (wind_mps + speed_mps))
        turns = (
            TURN_UNEVENNESS * np.interp(motion.position_at(knots_t), self._at_m, self._turns) * speed_mps**2
        )
        sd: Floats = np.sqrt(gusts**2 + turns**2 + UNMODELLED_N_PER_KN**2)
        return sd
