"""Dangers that the forecasts foresee."""

import math
from collections.abc import Iterator, Sequence

from hump_advisor.findings import Finding
from hump_advisor.planning.cut_plan import CutPlan
from hump_advisor.planning.obstacles import tracks_fouled
from hump_config.layout import Layout

# The risk above which an alert is raised, and the one above which it stays.
_RISKS = {
    "impact_forecast": (0.4, 0.15),
    "stall_forecast": (0.4, 0.15),
    "skateman_late": (0.9, 0.5),  # high, because a skateman's interval has some seconds to spare
}
_CONFLICT_S = {"switch": 0.4, "fouling": 0.2, "gap": 0.0}  # a median interval below this is a conflict
_CLEARED_ABOVE_S = 0.4
_HOLDS_ANNOUNCED = 3  # among so many cuts to come
_CRASH_CONFIRMED_S = 1.2  # the first moments of braking can look like none
_UNSETTLED_M = 25.0  # so far past its release a cut may still be pushed, which looks like no resistance
_KMH_PER_MPS = 3.6


class Hazards:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._raised: set[tuple[str, str]] = set()

    def foreseen(
        self, plans: Sequence[CutPlan], released: int, closed: frozenset[str], now_s: float
    ) -> list[Finding]:
        found = [finding for plan in plans[:released] for finding in self._of_rolling(plan, now_s)]
        for cut in (plan.cut for plan in plans[:released] if plan.cut.phase == "rolling"):
            if cut.route.track.id in closed:
                found.append(Finding("rolling_to_closed_track", cut.id, {"track": cut.route.track.id}))
        for plan in plans[released : released + _HOLDS_ANNOUNCED]:
            track = plan.cut.route.track.id
            if plan.hold is not None:
                found.append(
                    Finding(plan.hold, plan.cut.id, {"track": track, "other": plan.other_track or "-"})
                )
        regimes = {
            plan.described.get("regime") for plan in plans[released:] if plan.described and not plan.hold
        }
        found += [Finding(f"regime_{r}") for r in ("slower", "clear_route", "skates") if r in regimes]
        self._raised = {(finding.code, finding.subject) for finding in found}
        return found

    def _of_rolling(self, plan: CutPlan, now_s: float) -> Iterator[Finding]:
        cut, described = plan.cut, plan.described
        if described is None or cut.phase != "rolling":
            return

        track = cut.route.track.id
        speed, settled = described["coupling_speed_mps"], cut.position_m > plan.release_m + _UNSETTLED_M
        if not (settled and self._likely("impact_forecast", cut.id, plan.risks.crash)):
            plan.crash_since_s = math.inf
        plan.crash_since_s = min(plan.crash_since_s, now_s)
        if speed and now_s - plan.crash_since_s >= _CRASH_CONFIRMED_S:
            speed_kmh = f"{speed['p50'] * _KMH_PER_MPS:.0f}"
            yield Finding(
                "impact_forecast", cut.id, {"track": track, "speed_kmh": speed_kmh}, frozenset([track])
            )
        if self._likely("stall_forecast", cut.id, plan.risks.stall):
            rest_m = described["rest_m"]
            tracks = tracks_fouled(self._layout, cut.route, rest_m["p05"] - cut.body.length_m)
            yield Finding("stall_forecast", cut.id, {"position_m": f"{round(rest_m['p50'], -1):.0f}"}, tracks)
        slack_s = _CLEARED_ABOVE_S * (("separation_at_risk", cut.id) in self._raised)
        for separation in plan.separations:
            least_s = _CONFLICT_S.get(separation.get("kind", ""))
            if least_s is not None and separation["interval_s"]["p50"] < least_s + slack_s:
                values = {"leader": separation["leader"], "element": separation["element"]}
                yield Finding("separation_at_risk", cut.id, values)
                break
        yield from self._late_skateman(plan)

    def _likely(self, code: str, cut_id: str, risk: float) -> bool:
        raised_above, stays_above = _RISKS[code]
        return risk > (stays_above if (code, cut_id) in self._raised else raised_above)

    def _late_skateman(self, plan: CutPlan) -> Iterator[Finding]:
        cut, walks = plan.cut, [s for s in plan.separations if s.get("kind") == "skate"]
        if not (walks and plan.skates and plan.skates["count"]):
            return
        worst = max(walks, key=lambda walk: walk["risk"])
        if self._likely("skateman_late", cut.id, worst["risk"]):
            values = {"skateman": worst["element"], "leader": worst["leader"], "track": cut.route.track.id}
            yield Finding("skateman_late", cut.id, values)
