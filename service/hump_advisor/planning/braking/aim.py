"""The exit speed from the last brake: the one with the least expected cost of gap and impact."""

import math
from dataclasses import dataclass

import numpy as np

from hump_advisor.forecast.draws import normal_quantiles
from hump_advisor.forecast.ensemble import Ensemble
from hump_advisor.forecast.meeting import Ahead
from hump_advisor.forecast.run import new_members
from hump_advisor.physics import rolling
from hump_advisor.physics.body import Floats
from hump_advisor.physics.energy import v2_per_n_per_kn
from hump_advisor.planning.tuning import TUNING
from hump_config.settings.planning import PlanningSettings

_MEMBERS = 32
_CANDIDATES_SD = np.array([-9, -6, -4, -3, -2.2, -1.6, -1.1, -0.7, -0.3, 0.1, 0.6, 1.3, 2.2])
_RESISTANCES_SD = np.tile(normal_quantiles(_MEMBERS), len(_CANDIDATES_SD))


@dataclass(frozen=True, slots=True)
class Aim:
    exit_mps: float
    v2_per_n_per_kn: float  # how the exit speed moves with the resistance
    limit_mps: float


def chance_above(values: Floats, limit: float, sd: float | Floats) -> Floats:
    chance: Floats = 0.5 + 0.5 * np.tanh(TUNING.logistic_per_sd / 2 * (values - limit) / sd)
    return chance


def best_aim(
    ensemble: Ensemble,
    ahead: Ahead,
    leaves_s: float | None,
    limit_mps: float,
    planning: PlanningSettings,
    before_mps: float | None,
) -> Aim:
    """`leaves_s` is when the cut will leave its last zone; without it, the wagons ahead count as at rest.

    Catching a cut that still rolls and arriving after it can cost much the same: `before_mps` settles that.
    """
    zone, course, body = ensemble.zones[-1], ensemble.course, ensemble.cut.body
    target_cell = max(course.cell_at(ahead.median_m), zone.end_cell)
    middle_v2 = ensemble.roll_back(target_cell, (TUNING.arrival_share * limit_mps) ** 2)[zone.end_cell]
    least_v2 = ensemble.least_exit_mps**2
    middle_v2 = max(float(middle_v2), least_v2)
    slope = v2_per_n_per_kn(body.gravity_mps2, max(ahead.median_m - zone.to_m, 0.0))
    control_v2 = 2 * math.sqrt(middle_v2) * ensemble.exit_sd_mps(zone) + 0.02
    spread_v2 = math.hypot(slope * ensemble.track_sd_n_per_kn, control_v2, 0.25)
    candidates_v2 = np.maximum(middle_v2 + spread_v2 * _CANDIDATES_SD, least_v2)

    members = new_members(len(_RESISTANCES_SD), len(ensemble.zones))
    members[rolling.START_V2] = candidates_v2.repeat(_MEMBERS)
    members[rolling.RESISTANCE] = ensemble.resistance_n_per_kn + ensemble.track_sd_n_per_kn * _RESISTANCES_SD
    members[rolling.TRACK_BIAS] = ensemble.track_bias_n_per_kn
    members[rolling.TURN_FACTOR] = ensemble.turn_factor
    meeting = ahead.meet(ensemble.roll(members, zone.to_m, ahead.far_m), leaves_s, _MEMBERS)

    # The members are few, so a soft edge also stands in for the values between them.
    edge_v2 = math.hypot(control_v2, 0.2 * spread_v2)
    impacts = chance_above(meeting.closing_v2, limit_mps**2, edge_v2)
    impacts += TUNING.crash_weight * chance_above(
        meeting.closing_v2, planning.crash_speed_mps**2, 2 * edge_v2
    )
    impacts += 0.01 * np.maximum(meeting.closing_v2, 0.0)
    if ahead.leader is not None and leaves_s is not None:
        # A cut that is caught is pushed on, and strikes harder itself.
        share = body.mass_t / (body.mass_t + ahead.leader.mass_t)
        gained_v2 = (meeting.caught_mps + share * meeting.speed_mps) ** 2 - meeting.caught_mps**2
        pushed_v2 = np.tile(ahead.leader.meeting.closing_v2[:_MEMBERS], len(candidates_v2))
        impacts += chance_above(pushed_v2 + gained_v2 * (meeting.caught_mps > 0), limit_mps**2, edge_v2)
    clear_m = course.route.track.fill_from_m + body.length_m
    impacts += TUNING.stuck_weight * ((meeting.rest_m < clear_m) & (meeting.gap_m > 5.0))
    costs_m = (meeting.gap_m + planning.impact_cost_m * impacts).reshape(-1, _MEMBERS).mean(axis=1)
    if before_mps is not None:
        costs_m += TUNING.aim_change_cost_m * np.minimum(np.square(np.sqrt(candidates_v2) - before_mps), 0.25)
    return Aim(math.sqrt(_lowest_point(candidates_v2, costs_m)), slope, limit_mps)


def _lowest_point(x: Floats, y: Floats) -> float:
    """The vertex of the parabola through the lowest value and its neighbours."""
    k = int(y.argmin())
    if not 0 < k < len(x) - 1 or x[k - 1] == x[k]:
        return float(x[k])
    (x0, x1, x2), (y0, y1, y2) = x[k - 1 : k + 2].tolist(), y[k - 1 : k + 2].tolist()
    left, right = (x1 - x0) * (y1 - y2), (x1 - x2) * (y1 - y0)
    return float(x1 if left == right else x1 - 0.5 * ((x1 - x0) * left - (x1 - x2) * right) / (left - right))
