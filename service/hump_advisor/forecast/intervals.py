"""Intervals between two cuts at their separating elements, member by member."""

import math
from functools import cache

import numpy as np

from hump_advisor.advice import Quantiles, Separation
from hump_advisor.forecast.draws import normal_quantiles
from hump_advisor.forecast.elements import FOLLOWER_M, LEADER_M, Elements
from hump_advisor.forecast.meeting import Forecast
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_config.settings.planning import PlanningSettings
from hump_hwio.jit import kernel

LONGEST_INTERVAL_S = 600.0
_P95_SIGMAS = 1.645


def quantiles(values: Floats | Singles, digits: int = 2) -> Quantiles:
    ranked = values.copy()
    ranked.sort()
    return _of_ranked(ranked, digits)


def middle(values: Floats | Singles) -> float:
    """The median, several times as fast as NumPy's."""
    return float(np.sort(values).item(len(values) // 2))


def _of_ranked(ranked: Floats | Singles, digits: int) -> Quantiles:
    count = len(ranked)
    return {
        "p05": round(ranked.item(int(0.05 * count)), digits),
        "p50": round(ranked.item(count // 2), digits),
        "p95": round(ranked.item(int(0.95 * count)), digits),
    }


@kernel
def _times_s(position_m: Floats, v2: Singles, time_s: Singles, at_m: Floats) -> Floats:
    """[place, member]. A place already passed gets the time that the present speed implies."""
    times_s = np.empty((len(at_m), v2.shape[1]))
    for place in range(len(at_m)):
        k = 0
        while k < len(position_m) - 2 and position_m[k + 1] < at_m[place]:
            k += 1
        share = min((at_m[place] - position_m[k]) / (position_m[k + 1] - position_m[k]), 1.0)
        for m in range(v2.shape[1]):
            times_s[place, m] = time_s[k, m] + share * (time_s[k + 1, m] - time_s[k, m])
    return times_s


@cache
def _shuffled_normals(count: int) -> Floats:
    return np.random.default_rng(count).permutation(normal_quantiles(count)) if count > 1 else np.zeros(1)


def separations(
    leader_id: str, leader: Forecast, follower: Forecast, elements: Elements, planning: PlanningSettings
) -> list[Separation]:
    """One entry for each element that the follower has yet to reach, and one for the tightest gap."""
    ahead = np.flatnonzero(elements.table[:, FOLLOWER_M] > follower.run.position_m[0]).tolist()
    if not ahead:
        return []
    table = elements.table[ahead]
    clears_s, enters_s = (
        _times_s(cut.run.position_m, cut.run.v2, cut.run.time_s, table[:, column].copy())
        for cut, column in ((leader, LEADER_M), (follower, FOLLOWER_M))
    )
    passed_s = leader.trail.passed_s(table[:, LEADER_M]) - leader.origin_s
    known = ~np.isnan(passed_s)
    clears_s[known] = passed_s[known, None]
    ranked_s = enters_s - clears_s + (follower.origin_s - leader.origin_s)
    # The members keep to today's plan. The real cuts are replanned and steered as they go.
    to_go_s = np.minimum(enters_s[:, :1], TUNING.longest_drift_s)
    drift_s = planning.interval_sd_s + planning.interval_sd_per_s2 * to_go_s**2
    ranked_s += drift_s * _shuffled_normals(ranked_s.shape[1]) - TUNING.early_share * planning.interval_sd_s
    ranked_s.sort(axis=1)
    ranked_s.clip(-LONGEST_INTERVAL_S, LONGEST_INTERVAL_S, out=ranked_s)
    low_s = ranked_s[:, int(0.05 * ranked_s.shape[1])].tolist()
    gaps = [row for row, index in enumerate(ahead) if elements.items[index].kind == "gap"]
    tightest = min(gaps, key=low_s.__getitem__, default=None)

    found: list[Separation] = []
    for row, index in enumerate(ahead):
        element = elements.items[index]
        if element.kind == "route" or (element.kind == "gap" and row != tightest):
            continue
        interval_s = _of_ranked(ranked_s[row], 2)
        # The members cannot resolve a small risk, so a normal tail stands in for them there.
        spread_s = max(interval_s["p50"] - interval_s["p05"], 0.01) / _P95_SIGMAS
        tail = 0.5 * math.erfc((interval_s["p50"] - element.least_s) / (spread_s * math.sqrt(2)))
        share = int(ranked_s[row].searchsorted(element.least_s)) / ranked_s.shape[1]
        found.append(
            {
                "leader": leader_id,
                "element": element.id,
                "interval_s": interval_s,
                "risk": round(max(tail, share), 4),
                "kind": element.kind,
                "position_m": round(element.at_m, 1),
            }
        )
    return found
