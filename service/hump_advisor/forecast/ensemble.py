"""One cut as it is known now, laid out for the kernel: its start, its uncertainties and its brakes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hump_advisor.forecast import draws
from hump_advisor.forecast.brakes import SKATES, Brakes, Zone
from hump_advisor.forecast.run import Run, new_members, roll
from hump_advisor.forecast.stage_policy import StagePolicy
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics import rolling
from hump_advisor.physics.air import air_polynomial
from hump_advisor.physics.backward import roll_back
from hump_advisor.physics.body import Floats
from hump_advisor.physics.energy import gained_v2, v2_per_n_per_kn
from hump_advisor.physics.retarder import REFERENCE_SPEED_MPS, speed_factor
from hump_advisor.physics.rolling import Singles
from hump_advisor.tracking.state import POSITION, RESISTANCE, SPEED, TURN_FACTOR, TrackedCut, YardState
from hump_config.settings.advisor import AdvisorSettings

_NO_FLOOR_V2 = 1e3  # the cut is never braked below its exit speed


@dataclass(frozen=True, slots=True)
class Start:
    position_m: float
    speed_mps: float
    at_release: bool


class Ensemble:
    """It is not changed once it is made."""

    def __init__(
        self,
        cut: TrackedCut,
        state: YardState,
        brakes: Brakes,
        policy: StagePolicy,
        settings: AdvisorSettings,
        *,
        use_skates: bool,
        obstacle_m: float,
    ) -> None:
        course, known, air = brakes.course, cut.rolling, state.air
        self.cut, self.course, self.brakes, self.policy = cut, course, brakes, policy
        self._planning = planning = settings.planning
        self.resistance_n_per_kn, self.resistance_sd = known.resistance.mean, max(known.resistance.sd, 1e-3)
        self.turn_factor = known.turn_factor.mean
        self.air = air_polynomial(cut.body, air.weather, air.azimuth_deg, air.factor * air.scale)
        self.air[0] -= known.resistance_slope * REFERENCE_SPEED_MPS
        self.air[1] += known.resistance_slope
        self._air_terms: list[float] = self.air.tolist()[::-1]
        drag_slope = (self.drag_n_per_kn(TUNING.track_mps + 2) - self.drag_n_per_kn(TUNING.track_mps)) / 2
        self._gust_sd = TUNING.lasting_gust_share * air.gust_sd_mps * abs(drag_slope - known.resistance_slope)
        frost_c = air.weather.temperature_c
        self._snow_n_per_kn = cut.body.snow_n_per_kn(frost_c) if frost_c < 0 else 0.0

        in_track = known.track_resistance
        self.track_bias_n_per_kn = in_track.mean - self.resistance_n_per_kn

        retarders = cut.route.retarders
        tail_m = cut.position_m - cut.body.length_m
        self.bites = np.zeros(len(retarders))
        bite_sds = np.zeros(len(retarders))
        for place, retarder in enumerate(retarders):
            if state.retarders[retarder.id].available:
                bite, bite_sds[place] = state.bite(cut, retarder.id) if tail_m < retarder.to_m else (1.0, 0.0)
                self.bites[place] = bite * speed_factor(state.bite_slope, _braking_mps(last=retarder.is_park))
        left_v2 = brakes.left_v2[:, -1, course.cell_at(cut.position_m)]
        self._bite_sd = float(left_v2 @ bite_sds) / max(float(left_v2 @ self.bites), 1e-6)

        self.zones: list[Zone] = brakes.zones(self.bites.tolist(), use_skates, obstacle_m)
        self.cells = course.cells(frost_c)
        self._levels = levels = known.levels or state.levels(cut.route)
        self._rise_mm = 1000 * (course.level_weights(levels.knots_m) @ levels.mean_m)
        self.cells[rolling.DRIVE] -= np.diff(self._rise_mm) / course.length_m
        let_go_m = max(self.zones[-1].to_m, cut.position_m) if self.zones else cut.position_m
        to_meet = sum(cut.position_m < retarder.from_m - TUNING.met_before_m for retarder in retarders)
        self._track_sd = math.sqrt(
            max(in_track.sd**2 - self.resistance_sd**2, 0.0)
            + planning.track_model_sd_n_per_kn**2
            + self._grade_sd_permille(let_go_m, obstacle_m) ** 2
            + min(to_meet, TUNING.unseen_changes)
            * state.resistance_change_n_per_kn**2
            * cut.body.scatter_share
        )
        self._zone_of_cell = np.zeros(self.cells.shape[1], np.int64)
        self.unlearned_sd = self.resistance_sd
        if self.zones and cut.position_m < self.zones[-1].from_m:
            # An error of level on the way there will be taken for resistance.
            mistaken = self._grade_sd_permille(self.zones[0].from_m / 2, self.zones[-1].from_m)
            self.unlearned_sd = min(
                self.resistance_sd, math.hypot(planning.learned_resistance_sd_n_per_kn, mistaken)
            )
        self.probed: Zone | None = None  # braked from its start, to see the bite while there is time to act
        if len(self.zones) > 1 and (first := self.zones[0]).position == retarders[0].position:
            power_v2 = brakes.left_v2[list(first.retarders), -1, 0].sum()
            self.probed = first if power_v2 < planning.probe_below_v2 else None
        for index, zone in enumerate(self.zones):
            if cut.position_m < zone.to_m:
                self._lay_zone(index, zone)

    @property
    def track_sd_n_per_kn(self) -> float:
        """What will still be unknown of the resistance in the track when the last brake lets go."""
        return math.sqrt(self.unlearned_sd**2 + self._track_sd**2 + self._gust_sd**2)

    def _grade_sd_permille(self, from_m: float, to_m: float) -> float:
        """What is unknown of the mean grade over a stretch of the head's way."""
        course, length_m = self.course, max(to_m - from_m, TUNING.shortest_grade_m)
        weights = course.level_weights(self._levels.knots_m)
        rise = weights[course.cell_at(from_m + length_m)] - weights[course.cell_at(from_m)]
        return 1000 * math.sqrt(abs(rise @ self._levels.covariance @ rise)) / length_m

    @property
    def least_exit_mps(self) -> float:
        """From the last brake."""
        on_skates = self.zones[-1].position == SKATES
        return self._planning.min_skate_exit_speed_mps if on_skates else self._planning.min_exit_speed_mps

    def drag_n_per_kn(self, speed_mps: float) -> float:
        """The resistance that depends on speed, turns aside."""
        speed_mps, drag = min(speed_mps, rolling.AIR_FIT_UP_TO_MPS), 0.0
        for term in self._air_terms:
            drag = drag * speed_mps + term
        return drag

    def free_gain_v2(self, cut: TrackedCut, to_m: float, target_mps: float) -> float:
        """What the cut gains by itself from here to a place, at a speed between its own and a target."""
        if (length_m := to_m - cut.position_m) <= 0:
            return 0.0
        drop_mm, turn, snow_m = cut.makeup.tables.between(cut.position_m, to_m)
        v2, known = (cut.speed_mps**2 + target_mps**2) / 2, cut.rolling
        resistance = known.resistance.mean + self.drag_n_per_kn(math.sqrt(v2))
        from_mm, to_mm = np.interp((cut.position_m, to_m), self.course.position_m, self._rise_mm).tolist()
        drop_mm -= snow_m * self._snow_n_per_kn + to_mm - from_mm
        return gained_v2(
            cut.body.gravity_mps2, length_m, drop_mm, turn * known.turn_factor.mean, resistance, v2
        )

    def exit_sd_mps(self, zone: Zone) -> float:
        planning = self._planning
        if zone.position == SKATES:
            return planning.skate_exit_speed_sd_mps
        sd_mps = planning.exit_speed_sd_mps if zone is self.zones[-1] else planning.descent_exit_speed_sd_mps
        return sd_mps * self.policy.exit_error_factor

    def _lay_zone(self, index: int, zone: Zone) -> None:
        span = slice(zone.first_cell, zone.end_cell)
        cells, last = self.cells[:, span], zone is self.zones[-1]
        by_hand = zone.position == SKATES or self.policy.by_hand
        if zone.position == SKATES:
            most_v2 = self.brakes.skates_v2()[span]
        elif by_hand:
            own = list(zone.retarders)  # a person at an earlier position keeps to that position's speed
            most_v2 = self.bites[own] @ self.brakes.most_v2[own, span]
        else:
            most_v2 = self.bites @ self.brakes.most_v2[:, span]
        speed_mps, length_m = _braking_mps(last=last), self.course.length_m[span]
        drop_mm, turn = cells[rolling.DRIVE] * length_m, cells[rolling.TURN] * length_m * self.turn_factor
        resistance = self.resistance_n_per_kn + self.drag_n_per_kn(speed_mps)
        gain_v2 = gained_v2(self.cut.body.gravity_mps2, length_m, drop_mm, turn, resistance, speed_mps**2)
        cells[rolling.BRAKE] = most_v2
        cells[rolling.GAIN] = gain_v2.sum() - gain_v2.cumsum()
        left_v2 = np.maximum(most_v2[::-1].cumsum()[::-1], 1e-9)
        haste = TUNING.hand_haste if by_hand else TUNING.probe_haste if zone is self.probed else TUNING.haste
        cells[rolling.SPREAD] = np.minimum(haste * most_v2 / left_v2, 1.0)
        positions = {self.cut.route.retarders[place].position for place in zone.retarders}
        cells[rolling.FLOOR] = _NO_FLOOR_V2 if len(positions) > 1 else self._planning.min_descent_speed_mps**2
        if not by_hand and zone is not self.probed:
            steady_v2 = self.bites @ self.brakes.steady_v2[:, span]
            cells[rolling.RESERVE] = TUNING.reserve_share * (steady_v2.sum() - steady_v2.cumsum())
        for at_m, _ in zone.inner_limits:
            early = slice(0, max(self.course.cell_at(at_m) - zone.first_cell, 0))
            cells[rolling.RESERVE, early], cells[rolling.SPREAD, early] = 0.0, 1.0
        self._zone_of_cell[span] = index

    def members(
        self, start: Start, table: Floats, exit_mps: Mapping[int, float | Floats], last_slope: float
    ) -> Singles:
        """The ensemble, braked to an exit speed for each position.

        The later ones will be set when more is known of the resistance, so each member's move with what will
        have been learned of it: the last by `last_slope`, in v² per N/kN.
        """
        known = self.cut.rolling
        members = new_members(table.shape[1], len(self.zones))
        if start.at_release or known.covariance is None:
            # Until it has been seen rolling, resistance keeps the skew of its gamma distribution.
            z = table[RESISTANCE]
            skew = min(self.resistance_sd / max(self.resistance_n_per_kn, 0.1), 0.5) / 3
            off_n_per_kn = self.resistance_sd * (z + skew * (z * z - 1))
            off_turn = known.turn_factor.sd * table[TURN_FACTOR]
            members[rolling.START_V2] = max(start.speed_mps, TUNING.slowest_start_mps) ** 2
            members[rolling.START_S] = TUNING.release_sd_s * table[draws.RELEASE]
        else:
            off = _square_root(known.covariance) @ table[draws.STATE]
            off_n_per_kn, off_turn = off[RESISTANCE], off[TURN_FACTOR]
            members[rolling.START_V2] = (
                np.maximum(start.speed_mps + off[SPEED], TUNING.slowest_start_mps) ** 2
            )
            members[rolling.START_S] = -off[POSITION] / max(start.speed_mps, 1.0)
        members[rolling.RESISTANCE] = (
            self.resistance_n_per_kn + off_n_per_kn + self._gust_sd * table[draws.GUST]
        )
        members[rolling.TURN_FACTOR] = self.turn_factor + off_turn
        members[rolling.TRACK_BIAS] = self.track_bias_n_per_kn + self._track_sd * table[draws.TRACK]
        members[rolling.BITE] = np.maximum(1 + self._bite_sd * table[draws.BITE], 0.05)

        kept = (self.unlearned_sd / self.resistance_sd) ** 2
        learned = (1 - kept) * off_n_per_kn - self.unlearned_sd * math.sqrt(1 - kept) * table[draws.UNLEARNED]
        for index, zone in enumerate(self.zones):
            if start.position_m >= zone.to_m:
                continue
            target_mps = exit_mps[zone.position]
            if kept < 1 and start.position_m < zone.from_m and index >= min(1, len(self.zones) - 2):
                last = zone is self.zones[-1]
                slope = last_slope if last else TUNING.learned_early_share * self.carry_v2(zone)
                target_v2 = np.square(target_mps) + slope * learned
                target_mps = np.sqrt(np.maximum(target_v2, self.least_exit_mps**2))
            missed_mps = self.exit_sd_mps(zone) * table[draws.EXIT + index]
            members[rolling.TARGET_V2 + index] = (
                np.maximum(target_mps + missed_mps, TUNING.slowest_start_mps) ** 2
            )
        return members

    def carry_v2(self, zone: Zone) -> float:
        """The v² that 1 N/kN takes between a zone and the last one."""
        return v2_per_n_per_kn(self.cut.body.gravity_mps2, self.zones[-1].from_m - zone.to_m)

    def roll(self, members: Singles, from_m: float, to_m: float) -> Run:
        return roll(self.course, self.cells, self._zone_of_cell, self.air, members, from_m, to_m)

    def roll_back(
        self,
        end_cell: int,
        end_v2: float,
        *,
        resistance_off_n_per_kn: float = 0.0,
        braking_share: float = 0.0,
        at_most_v2: Floats | None = None,
    ) -> Floats:
        """v² at each boundary up to a cell, from which one runner ends at `end_v2`."""
        cells = self.cells[:, :end_cell]
        resistance = self.resistance_n_per_kn + resistance_off_n_per_kn
        return roll_back(
            self.course.v2_per_n_per_kn[:end_cell],
            cells[rolling.DRIVE]
            - np.float32(self.track_bias_n_per_kn) * cells[rolling.IN_TRACK]
            - resistance,
            cells[rolling.TURN] * np.float32(self.turn_factor),
            self.air,
            cells[rolling.BRAKE] * np.float32(braking_share * max(1 - self._bite_sd, 0.3)),
            np.full(end_cell, np.inf) if at_most_v2 is None else at_most_v2,
            end_v2,
        )


def _braking_mps(*, last: bool) -> float:
    return TUNING.last_braking_mps if last else TUNING.descent_braking_mps


def _square_root(covariance: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.diag(np.sqrt(np.maximum(covariance.diagonal(), 0.0)))
