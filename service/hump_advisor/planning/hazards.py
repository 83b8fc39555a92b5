"""Dangers that the forecasts foresee."""

from collections.abc import Iterator, Sequence

from hump_advisor.findings import Finding
from hump_advisor.planning.plan import CutForecast, CutPlan
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import TrackedCut, YardState
from hump_config.layout import Layout

_CONFLICT_S = {"switch": TUNING.switch_conflict_s, "fouling": TUNING.fouling_conflict_s, "gap": 0.0}
_KMH_PER_MPS = 3.6


class Hazards:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._raised: set[tuple[str, str]] = set()
        self._crash_since_s: dict[int, float] = {}  # by key: a crash has been likely since then
        self._counted_on: dict[int, str] = {}  # by key, the skateman whom a rolling cut has had an order for

    def foreseen(self, state: YardState, plans: Sequence[CutPlan], closed: frozenset[str]) -> list[Finding]:
        found: list[Finding] = []
        crash_since_s, waiting = {}, plans[state.released :]
        for cut, plan in zip(state.near_cuts[: state.released], plans, strict=False):
            if cut.phase == "rolling" and cut.route.track.id in closed:
                found.append(Finding("rolling_to_closed_track", cut.id, {"track": cut.route.track.id}))
            if cut.phase != "rolling" or (forecast := plan.forecast) is None:
                continue
            settled = cut.position_m > plan.release_m + TUNING.unsettled_m
            if settled and self._likely("impact_forecast", cut, forecast.risks.crash, TUNING.forecast_risks):
                since_s = crash_since_s[cut.makeup.key] = self._crash_since_s.get(cut.makeup.key, state.t)
                found += [_impact(cut, forecast)] * (state.t - since_s >= TUNING.crash_confirmed_s)
            found += self._on_the_way(cut, forecast)
        found += self._without_their_skateman(state, plans)
        for plan in waiting[: TUNING.holds_announced]:
            if plan.hold is not None:
                values = {"track": plan.makeup.route.track.id, "other": plan.hold.other_track or "-"}
                found.append(Finding(plan.hold.code, plan.makeup.id, values))
        regimes = {plan.forecast.regime for plan in waiting if plan.forecast and not plan.hold}
        found += [Finding(f"regime_{r}") for r in ("slower", "clear_route", "skates") if r in regimes]
        self._raised, self._crash_since_s = {(each.code, each.subject) for each in found}, crash_since_s
        return found

    def _without_their_skateman(self, state: YardState, plans: Sequence[CutPlan]) -> list[Finding]:
        found, counted_on = [], {}
        for cut, plan in zip(state.near_cuts[: state.released], plans, strict=False):
            order, track = plan.forecast and plan.forecast.skates, cut.route.track
            skateman = order["skateman"] if order and order["count"] else self._counted_on.get(cut.makeup.key)
            if skateman and cut.phase == "rolling" and cut.position_m < (track.skate_thrower_m or 0.0):
                counted_on[cut.makeup.key] = skateman
                if plan.skateman is None:
                    found.append(
                        Finding("skateman_withdrawn", cut.id, {"track": track.id, "skateman": skateman})
                    )
        self._counted_on = counted_on
        return found

    def _on_the_way(self, cut: TrackedCut, forecast: CutForecast) -> Iterator[Finding]:
        if self._likely("stall_forecast", cut, forecast.risks.stall, TUNING.forecast_risks):
            rest_m = forecast.rest_m
            tracks = self._layout.tracks_fouled(cut.route, rest_m["p05"] - cut.body.length_m)
            yield Finding("stall_forecast", cut.id, {"position_m": f"{round(rest_m['p50'], -1):.0f}"}, tracks)
        if not forecast.separations:
            return
        slack_s = TUNING.cleared_above_s * (("separation_at_risk", cut.id) in self._raised)
        for separation in forecast.separations:
            least_s = _CONFLICT_S.get(separation.get("kind", ""))
            if least_s is not None and separation["interval_s"]["p50"] < least_s + slack_s:
                values = {"leader": separation["leader"], "element": separation["element"]}
                yield Finding("separation_at_risk", cut.id, values)
                break
        if forecast.skates and forecast.skates["count"]:
            walks = (separation for separation in forecast.separations if separation.get("kind") == "skate")
            worst = max(walks, key=lambda walk: walk["risk"], default=None)
            if worst and self._likely("skateman_late", cut, worst["risk"], TUNING.skateman_risks):
                values = {
                    "skateman": worst["element"],
                    "leader": worst["leader"],
                    "track": cut.route.track.id,
                }
                yield Finding("skateman_late", cut.id, values)

    def _likely(self, code: str, cut: TrackedCut, risk: float, limits: tuple[float, float]) -> bool:
        raised_above, stays_above = limits
        return risk > raised_above or (risk > stays_above and (code, cut.id) in self._raised)


def _impact(cut: TrackedCut, forecast: CutForecast) -> Finding:
    track, speed_kmh = cut.route.track.id, f"{forecast.coupling_speed_mps['p50'] * _KMH_PER_MPS:.0f}"
    return Finding("impact_forecast", cut.id, {"track": track, "speed_kmh": speed_kmh}, frozenset([track]))
