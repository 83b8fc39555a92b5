"""The ways in which one cut can be braked before its last brake: their costs and their timings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hump_advisor.forecast.brakes import SKATES, Zone
from hump_advisor.forecast.draws import ROWS
from hump_advisor.forecast.elements import sigmas
from hump_advisor.forecast.ensemble import Ensemble, Start
from hump_advisor.forecast.meeting import Ahead
from hump_advisor.forecast.run import Run
from hump_advisor.physics import rolling
from hump_advisor.physics.body import Floats
from hump_advisor.physics.energy import v2_per_n_per_kn
from hump_advisor.physics.rolling import Singles
from hump_advisor.planning.braking.aim import Aim, chance_above
from hump_advisor.planning.schedule.headways import Timings, timings
from hump_advisor.planning.tuning import TUNING
from hump_config.settings.planning import PlanningSettings

MEMBERS = 32


@dataclass(frozen=True, eq=False)
class Options:
    """Option 0 is the one in force."""

    positions: tuple[int, ...]
    exit_mps: Floats  # [option, position]
    cost_s: Floats
    overrun_risk: Floats  # that the last brake cannot take enough
    timings: Timings
    start: Start
    resistance_n_per_kn: float
    release_v2: float  # above this at its release, the brakes may not be enough

    def exits(self, option: int) -> dict[int, float]:
        return dict(zip(self.positions, self.exit_mps[option].tolist(), strict=True))


def entry_limits(ensemble: Ensemble, skate_entry_mps: float) -> list[tuple[str, float, float]]:
    """The brakes ahead: name, position of the head at entry, and highest entry speed."""
    cut = ensemble.cut
    first_axle_m = float(cut.body.axle_offset_m[0])
    limits = [(r.id, r.from_m + first_axle_m, r.type.max_entry_speed_mps) for r in cut.route.retarders]
    limits += [("skates", zone.from_m, skate_entry_mps) for zone in ensemble.zones if zone.position == SKATES]
    return [limit for limit in limits if limit[1] > cut.position_m]


def clear_m(ensemble: Ensemble, ahead: Ahead) -> float:
    """A head that stops short of this is a stall."""
    route = ensemble.cut.route
    needed_m = max(route.track.fill_from_m + 2.0, route.fouling_m + ensemble.cut.body.length_m + 2.0)
    return min(needed_m, ahead.near_m - 2.0)


def braking_options(
    ensemble: Ensemble,
    start: Start,
    aim: Aim,
    ahead: Ahead,
    in_force: Mapping[int, float],
    fixed: frozenset[int],
    table: Floats,
    skate_entry_mps: float,
    planning: PlanningSettings,
    *,
    scarce: bool,
) -> Options:
    """`in_force` are the exit speeds chosen so far, of which the `fixed` positions cannot change."""
    limits = entry_limits(ensemble, skate_entry_mps)
    zones = [zone for zone in ensemble.zones[:-1] if start.position_m < zone.to_m]
    exit_mps = np.zeros((1, 0))
    if zones:
        ceilings_mps = _ceilings_mps(ensemble, aim, limits, scarce)
        bolder_mps = 0.0 if scarce else TUNING.bolder_mps
        exit_mps = _candidates(
            ensemble, zones, start, aim, ceilings_mps, bolder_mps, in_force, fixed, planning
        )
    count = len(exit_mps)
    targets: dict[int, float | Floats] = {zone.position: aim.exit_mps for zone in ensemble.zones[-1:]}
    targets |= {zone.position: np.tile(exit_mps[:, k], MEMBERS) for k, zone in enumerate(zones)}
    members = ensemble.members(start, table.repeat(count, axis=1), targets, aim.v2_per_n_per_kn)
    route = ensemble.cut.route
    in_track_m = max(route.track.fill_from_m, route.track.skate_thrower_m or 0) + ensemble.cut.body.length_m
    # As far as it may get: timings that ended sooner would have it clear a place too early.
    run = ensemble.roll(members, start.position_m, min(in_track_m + 2.0, ahead.far_m - 3.0))

    cost_s = np.zeros(count)
    for _, at_m, limit_mps in limits:
        if at_m < run.position_m[-1] and (v2 := run.v2_at(at_m)).max() > 0.7 * limit_mps**2:
            cost_s += _breach_cost_s(limit_mps**2 - v2, count, planning.entry_speed_risk)
    overrun_risk = np.zeros(count)
    if zones:
        cost_s += _breach_cost_s(_stall_margin_v2(ensemble, run, members, ahead), count, planning.stall_risk)
        use = _excess_v2(ensemble, run, members, zones[-1]) / _power_v2(ensemble, zones[-1], start)
        cost_s += TUNING.overuse_cost_s * np.clip(_moments(use, count)[0] - TUNING.comfortable_use, 0.0, 1.0)
    if ensemble.probed is not None and start.position_m < ensemble.probed.from_m:
        taken_v2 = _moments(_excess_v2(ensemble, run, members, ensemble.probed), count)[0]
        cost_s += TUNING.unprobed_cost_s * np.clip(1 - taken_v2 / TUNING.probe_v2, 0.0, 1.0)
    if ensemble.zones and start.position_m < ensemble.zones[-1].from_m:
        coupling_m, overrun_risk = _coupling_cost_m(ensemble, run, members, aim, ahead, start, planning)
        cost_s += planning.gap_cost_s_per_m * coupling_m
    timing = timings(run, count)
    if zones:
        cost_s += TUNING.slowness_cost * np.minimum(timing.mean_s_at(ensemble.zones[-1].from_m), 200.0)
    positions = tuple(zone.position for zone in zones)
    resistance = ensemble.resistance_n_per_kn
    release_v2 = (
        _release_v2(ensemble, start, aim, limits) if start.at_release and ensemble.zones else math.inf
    )
    return Options(
        positions, exit_mps, cost_s - cost_s.min(), overrun_risk, timing, start, resistance, release_v2
    )


def _entry_v2(ensemble: Ensemble, limits: list[tuple[str, float, float]], slack_mps: float) -> Floats:
    at_most_v2 = np.full(ensemble.zones[-1].end_cell, np.inf)
    for _, at_m, limit_mps in limits:
        if (cell := ensemble.course.cell_at(at_m)) < len(at_most_v2):
            at_most_v2[cell] = (limit_mps - slack_mps) ** 2
    return at_most_v2


def _release_v2(ensemble: Ensemble, start: Start, aim: Aim, limits: list[tuple[str, float, float]]) -> float:
    """From there, all the braking that is allowed just holds a better runner than expected."""
    end_cell = ensemble.zones[-1].end_cell
    v2 = ensemble.roll_back(
        end_cell,
        aim.exit_mps**2,
        resistance_off_n_per_kn=-ensemble.resistance_sd,
        braking_share=1.0,
        at_most_v2=_entry_v2(ensemble, limits, 0.0),
    )
    return v2.item(min(ensemble.course.cell_at(start.position_m), end_cell))


def _ceilings_mps(
    ensemble: Ensemble,
    aim: Aim,
    limits: list[tuple[str, float, float]],
    scarce: bool,
) -> dict[int, float]:
    """The highest exit speeds from which a good runner still keeps every entry limit and its aim."""
    last = ensemble.zones[-1]
    slack_mps = TUNING.entry_slack_mps[scarce] + 2.5 * ensemble.exit_sd_mps(ensemble.zones[-2])
    learned = TUNING.good_runner_sd * (ensemble.resistance_sd - ensemble.unlearned_sd)
    v2 = ensemble.roll_back(
        last.end_cell,
        max(aim.exit_mps**2 - learned * aim.v2_per_n_per_kn, ensemble.least_exit_mps**2),
        resistance_off_n_per_kn=-TUNING.good_runner_sd * ensemble.unlearned_sd,
        braking_share=TUNING.usable_braking[scarce],
        at_most_v2=_entry_v2(ensemble, limits, slack_mps),
    )
    return {
        z.position: math.sqrt(max(v2[z.end_cell], TUNING.lowest_ceiling_mps**2)) for z in ensemble.zones[:-1]
    }


def _candidates(
    ensemble: Ensemble,
    zones: list[Zone],
    start: Start,
    aim: Aim,
    ceilings_mps: dict[int, float],
    bolder_mps: float,
    in_force: Mapping[int, float],
    fixed: frozenset[int],
    planning: PlanningSettings,
) -> Floats:
    """A grid over the next two positions that are still free; any later one runs at its ceiling."""
    highest = ceilings_mps | {
        position: speed_mps for position, speed_mps in in_force.items() if position in fixed
    }
    targets = {**highest, ensemble.zones[-1].position: aim.exit_mps}
    members = ensemble.members(start, np.zeros((ROWS, 1)), targets, 0.0)
    typical = ensemble.roll(members, start.position_m, zones[-1].to_m)

    free = [zone for zone in zones if zone.position not in fixed][:2]
    steps = [(), (TUNING.slower_only_mps,), (TUNING.slower_first_mps, TUNING.slower_second_mps)][len(free)]
    rows = [{zone.position: highest[zone.position] for zone in zones}]
    for zone, slower_mps in zip(free, steps, strict=True):
        ceiling_mps = highest[zone.position]
        top_mps = min(ceiling_mps, float(typical.speed_at(zone.to_m)[0]))
        lowest_mps = min(planning.min_descent_speed_mps, max(ceiling_mps - 0.6, TUNING.lowest_ceiling_mps))
        speeds_mps = [ceiling_mps, *(max(top_mps - step, lowest_mps) for step in slower_mps)]
        speeds_mps += [ceiling_mps + bolder_mps] * (zone is free[-1])
        rows = [{**row, zone.position: speed_mps} for row in rows for speed_mps in speeds_mps]
    current = {
        position: min(in_force.get(position, speed_mps), speed_mps + TUNING.bolder_mps / 3 + bolder_mps)
        for position, speed_mps in rows[0].items()
    }
    # The last row, slowest first and boldest second, makes no sense and gives way to the one in force.
    return np.array([list(row.values()) for row in [current, *rows[: -1 if len(free) != 1 else None]]])


def _moments(values: Floats | Singles, count: int) -> tuple[Floats, Floats]:
    by_option = values.reshape(MEMBERS, count).astype(np.float64)
    mean = by_option.sum(axis=0) / MEMBERS
    return mean, np.sqrt(np.square(by_option - mean).sum(axis=0) / MEMBERS) + 1e-3


def _breach_cost_s(margin: Floats | Singles, count: int, risk: float) -> Floats:
    """Nothing while the chance constraint holds, then rising steeply with the sigmas that are missing."""
    mean, sd = _moments(margin, count)
    # Far past the limit a wider spread must not look safer.
    missing = np.maximum(sigmas(risk) - mean / np.where(mean > 0, sd, 1.0), 0.0)
    cost_s: Floats = 6.0 * missing + 12.0 * np.minimum(missing, 6.0) ** 2
    return cost_s


def _stall_margin_v2(ensemble: Ensemble, run: Run, members: Singles, ahead: Ahead) -> Floats:
    """What each member has to spare at its last brake, should that not brake at all."""
    course, clear_at_m = ensemble.course, clear_m(ensemble, ahead)
    clear_cell = course.cell_at(clear_at_m)
    cell = min(ensemble.zones[-1].first_cell, clear_cell)
    at_m = float(course.position_m[cell])
    off_n_per_kn = members[rolling.RESISTANCE] - ensemble.resistance_n_per_kn
    lost_v2 = v2_per_n_per_kn(course.body.gravity_mps2, clear_at_m - at_m) * off_n_per_kn
    margin_v2: Floats = run.v2_at(at_m) - max(ensemble.roll_back(clear_cell, 0.1)[cell], 0.1) - lost_v2
    return margin_v2


def _excess_v2(ensemble: Ensemble, run: Run, members: Singles, zone: Zone) -> Singles:
    """What each member has to lose in the rest of a zone."""
    at_m = max(zone.from_m + ensemble.course.length_m[zone.first_cell], run.position_m[1])
    gain_v2 = ensemble.cells[rolling.GAIN, ensemble.course.cell_at(at_m - 1e-6)]
    excess_v2: Singles = run.v2_at(at_m) + gain_v2 - members[rolling.TARGET_V2 + ensemble.zones.index(zone)]
    return excess_v2


def _power_v2(ensemble: Ensemble, zone: Zone, start: Start) -> float:
    first = max(zone.first_cell + 1, ensemble.course.cell_at(start.position_m) + 1)
    return max(float(ensemble.cells[rolling.BRAKE, first : zone.end_cell].sum()), 0.1)


def _coupling_cost_m(
    ensemble: Ensemble,
    run: Run,
    members: Singles,
    aim: Aim,
    ahead: Ahead,
    start: Start,
    planning: PlanningSettings,
) -> tuple[Floats, Floats]:
    """The cost of reaching the last brake too slow or too fast, and the risk of the latter."""
    zone, count = ensemble.zones[-1], members.shape[1] // MEMBERS
    excess_v2 = _excess_v2(ensemble, run, members, zone)
    over_v2, sd_v2 = _moments(excess_v2 - _power_v2(ensemble, zone, start) * members[rolling.BITE], count)
    overrun_risk = chance_above(over_v2, 0.3 * aim.limit_mps**2, sd_v2)
    crash_risk = chance_above(over_v2, planning.crash_speed_mps**2 - 0.6 * aim.limit_mps**2, sd_v2)
    impacts = overrun_risk + TUNING.crash_weight * crash_risk + 0.3 * np.maximum(over_v2, 0.0)

    way_m = max(ahead.median_m - zone.to_m, 1.0)
    m_per_v2 = way_m / max(aim.exit_mps**2, 1.0)
    gap_m = _moments(np.clip(-excess_v2 - 0.3, 0.0, None) * m_per_v2, count)[0]
    return gap_m + planning.impact_cost_m * impacts, overrun_risk
