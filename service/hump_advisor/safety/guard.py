"""The last word on every advice. It shares no logic with the planner, and never changes what it is given."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from pydantic_core import to_json

from hump_advisor.advice import Advice, Braking, CutAdvice, Pause, RetarderAdvice
from hump_advisor.findings import Finding
from hump_advisor.tracking.state import TrackedCut
from hump_config.layout import Layout, PlacedRetarder
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.yard import RetarderType

ALERT_FOR_S = 5.0
RATING_AXLE_LOAD_T = 23.0
Staged = TypeVar("Staged", RetarderAdvice, Braking)


def least_axle_loads_t(kind: RetarderType, settings: StabilitySettings) -> list[float]:
    """For each stage, the axle load at which the static K_shoe is just permitted, at high friction."""
    radius, height = settings.wheel_radius_m, kind.shoe_height_m
    arm = math.sqrt(max((radius - settings.rim_thickness_m / 2) ** 2 - (radius - height) ** 2, 1e-12))
    rated_kn = kind.rated_height_m * RATING_AXLE_LOAD_T * 9.81 / (2 * kind.length_m)
    drag = max(
        rated_kn / kind.shoe_force_kn[-1], 2 * settings.shoe_friction * math.hypot(arm, height) / radius
    )
    lift = settings.high_friction_factor * drag * abs(radius - height) / arm
    return [settings.permitted_shoe * lift * force_kn * 2 / 9.81 for force_kn in kind.shoe_force_kn]


def _finite(part: Any) -> bool:
    if isinstance(part, dict | list | tuple):
        return all(map(_finite, part.values() if isinstance(part, dict) else part))
    return part is None or isinstance(part, str) or math.isfinite(part)


class Guard:
    def __init__(self, layout: Layout, settings: AdvisorSettings) -> None:
        self.overrides = 0
        self._layout, self._settings = layout, settings.stability
        self._least_t = {r.id: least_axle_loads_t(r.type, self._settings) for r in layout.retarders.values()}
        self._bounds: dict[tuple[int, int, str], list[int]] = {}
        self._found: dict[tuple[str, str], float] = {}
        self._now = 0.0

    def check(
        self, advice: Advice, cuts: Sequence[TrackedCut], *, inputs_fresh: bool, must_stop: bool
    ) -> tuple[Advice, list[Finding]]:
        """The advice within its bounds, and the overrides of the last few seconds."""
        self._now = advice["t"] if math.isfinite(advice["t"]) else self._now
        text = to_json(advice, fallback=float)  # far quicker than a walk in Python
        if (b"NaN" in text or b"Infinity" in text) and not _finite(advice):
            advice = self._without_non_finite(advice, cuts)
        before = self.overrides
        by_id: dict[tuple[str | None, str], TrackedCut] = {}
        for cut in cuts:
            by_id[None, cut.listed.id] = by_id[cut.train_id, cut.listed.id] = cut
        retarders = {
            name: self._within(part, self._live_bound(name, cuts), name)
            for name, part in advice["retarders"].items()
        }
        advised = [self._cut_within(c, by_id.get((c.get("train"), c["id"]))) for c in advice["cuts"]]
        if self.overrides > before:
            advice = {**advice, "retarders": retarders, "cuts": advised}
        top_mps = self._layout.yard.humping.max_speed_mps if inputs_fresh and not must_stop else 0.0
        if not 0 <= (speed_mps := advice["humping"]["speed_mps"]) <= top_mps:
            self._override("guard_pushing")
            slower: Advice = {**advice, "humping": {**advice["humping"], "speed_mps": top_mps}}
            advice = slower if speed_mps > top_mps > 0 else self._stopped(advice)
        self._found = {key: t for key, t in self._found.items() if abs(self._now - t) < ALERT_FOR_S}
        return advice, [Finding(*key) for key in self._found]

    def fallback(self, cuts: Sequence[TrackedCut]) -> dict[str, RetarderAdvice]:
        """Without a plan: brake each cut as hard as it is heavy, down to a fixed speed for the position."""
        advice: dict[str, RetarderAdvice] = {}
        for name, retarder in self._layout.retarders.items():
            if present := list(self._present(retarder, cuts)):
                cut = min((cut for cut, _ in present), key=lambda cut: cut.speed_mps)
                bound = min(bound for _, bound in present)
                load = cut.body.mass_t / len(cut.body.axle_load_t) / RATING_AXLE_LOAD_T
                fast = cut.speed_mps > self._settings.fallback_release_mps[retarder.position - 1]
                stage = min(max(round(load * retarder.type.top_stage), 1), bound) if fast else 0
                advice[name] = {"stage": stage, "cut": cut.id, "max_stage": bound, "exit_speed_mps": None}
        return advice

    def wagon_bounds(self, cut: TrackedCut, retarder_id: str) -> list[int]:
        """The highest stage for each wagon of a cut."""
        key = (cut.key, cut.revision, retarder_id)
        if key not in self._bounds:
            if len(self._bounds) > 4096:
                self._bounds.clear()
            shapes, settings = cut.body.shapes, self._settings
            share = settings.guard_load_share_longer if len(shapes) > 1 else settings.guard_load_share_single
            loads_t = [
                share * t / len(s.axle_offsets_m) for t, s in zip(cut.light_mass_t, shapes, strict=True)
            ]
            self._bounds[key] = [sum(1 for t in self._least_t[retarder_id] if t <= load) for load in loads_t]
        return self._bounds[key]

    def _present(
        self, retarder: PlacedRetarder, cuts: Sequence[TrackedCut]
    ) -> Iterator[tuple[TrackedCut, int]]:
        """The bound of each wagon that is inside, or enters before a release can take hold.

        The tests are negated so that a wagon whose place is not a number counts as inside.
        """
        for cut in cuts:
            front_m, reach_m = cut.mean.item(0), cut.mean.item(1) * retarder.type.release_s
            from_m, to_m = retarder.from_m - max(reach_m, 0.0), retarder.to_m - min(reach_m, 0.0)
            if front_m < from_m or front_m - cut.body.length_m > to_m or cut.phase == "removed":
                continue
            if any(r.id == retarder.id for r in cut.route.retarders):
                for shape, bound in zip(cut.body.shapes, self.wagon_bounds(cut, retarder.id), strict=True):
                    axles_m = shape.axle_offsets_m
                    if not (front_m - axles_m[0] < from_m or front_m - axles_m[-1] > to_m):
                        yield cut, bound
                    front_m -= shape.length_m

    def _live_bound(self, name: str, cuts: Sequence[TrackedCut]) -> int:
        if (retarder := self._layout.retarders.get(name)) is None:
            return 0
        return min((bound for _, bound in self._present(retarder, cuts)), default=retarder.type.top_stage)

    def _cut_within(self, advice: CutAdvice, cut: TrackedCut | None) -> CutAdvice:
        bounds: dict[int, int] = {}
        if cut is not None:
            for retarder in cut.route.retarders:
                bound = min(self.wagon_bounds(cut, retarder.id))
                bounds[retarder.position] = min(bound, bounds.get(retarder.position, bound))
        braking = [self._within(b, bounds.get(b["position"], 0), advice["id"]) for b in advice["braking"]]
        return {**advice, "braking": braking}

    def _within(self, part: Staged, bound: int, subject: str) -> Staged:
        stage, max_stage = part["stage"], part["max_stage"]
        if 0 <= stage <= bound and 0 <= max_stage <= bound and stage % 1 == max_stage % 1 == 0:
            return part
        self._override("guard_stage", subject)
        part = part.copy()
        part["stage"], part["max_stage"] = (int(min(max(s, 0), bound)) for s in (stage, max_stage))
        part["limit"] = {"wagon": "", "cause": "guard"}
        return part

    def _without_non_finite(self, advice: Advice, cuts: Sequence[TrackedCut]) -> Advice:
        self._override("guard_not_finite")
        return {
            **self._stopped(advice),
            "t": self._now,
            "valid_until": advice["valid_until"] if _finite(advice["valid_until"]) else self._now,
            "retarders": advice["retarders"] if _finite(advice["retarders"]) else self.fallback(cuts),
            "cuts": list(filter(_finite, advice["cuts"])),
            "skates": list(filter(_finite, advice["skates"])),
            "alerts": list(filter(_finite, advice["alerts"])),
        }

    def _stopped(self, advice: Advice) -> Advice:
        pause: Pause = {"before_cut": None, "duration_s": None, "reason": "alarm"}
        return {**advice, "mode": "stopped", "humping": {"speed_mps": 0.0, "pause": pause}}

    def _override(self, code: str, subject: str = "") -> None:
        self.overrides += 1
        self._found[code, subject] = self._now
