"""The last word on every advice. It shares no logic with the planner, and never changes what it is given."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from hump_advisor.advice import Advice, Braking, CutAdvice, Pause, RetarderAdvice
from hump_advisor.findings import Finding
from hump_advisor.tracking.state import TrackedCut
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.yard import RetarderType

ALERT_FOR_S = 5.0
RATING_AXLE_LOAD_T = 23.0
_CUTS_KEPT = 1024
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


def _finite_copy(part: Any) -> Any:
    """Raises FloatingPointError at a number that is not finite."""
    if isinstance(part, dict):
        return {key: value if type(value) is str else _finite_copy(value) for key, value in part.items()}
    if isinstance(part, (list, tuple)):
        return list(map(_finite_copy, part))
    if part is None or isinstance(part, str) or math.isfinite(part):
        return part
    raise FloatingPointError


def _finite(part: Mapping[str, Any], known: dict[str, Any] | None = None) -> bool:
    """`known` keeps copies of the values found finite: comparing is quick, and sees a change in place too."""
    known = {} if known is None else known
    try:
        for key, value in part.items():
            if value != known.get(key):
                known[key] = _finite_copy(value)
    except FloatingPointError:
        return False
    return True


class _Bounds(NamedTuple):
    by_retarder: dict[str, list[int]]  # for each wagon
    by_position: dict[int, int]  # for the whole cut


class Guard:
    def __init__(self, layout: Layout, settings: AdvisorSettings) -> None:
        self.overrides = 0
        self._layout, self._settings = layout, settings.stability
        self._least_t = {r.id: least_axle_loads_t(r.type, self._settings) for r in layout.retarders.values()}
        empty_t = min(kind.tare_t / kind.axles for kind in layout.catalogue.values())
        empty_t *= self._settings.guard_load_share_longer
        self.empty_caps = {name: sum(t <= empty_t for t in least) for name, least in self._least_t.items()}
        self._first_m = min((r.from_m for r in layout.retarders.values()), default=0.0)
        self._release_s = max((r.type.release_s for r in layout.retarders.values()), default=0.0)
        self._bounds: dict[tuple[int, int], _Bounds] = {}
        self._known: dict[str | None, dict[str, Any]] = {}
        self._found: dict[tuple[str, str], float] = {}
        self._now = 0.0

    def check(
        self, advice: Advice, cuts: Sequence[TrackedCut], *, inputs_fresh: bool, must_stop: bool
    ) -> tuple[Advice, list[Finding]]:
        """The advice within its bounds, and the overrides of the last few seconds."""
        self._now = advice["t"] if math.isfinite(advice["t"]) else self._now
        if not self._all_finite(advice):
            advice = self._without_non_finite(advice, cuts)
        before = self.overrides
        live = {
            name: len(self._least_t.get(name, ())) if part["cut"] else self.empty_caps.get(name, 0)
            for name, part in advice["retarders"].items()
        }
        for name, _, bound in self._present(cuts):
            live[name] = min(live.get(name, 0), bound)
        retarders = {name: self._within(part, live[name], name) for name, part in advice["retarders"].items()}
        advised = [self._cut_within(part, cuts) if part["braking"] else part for part in advice["cuts"]]
        if self.overrides > before:
            advice = {**advice, "retarders": retarders, "cuts": advised}
        may_push = inputs_fresh and not must_stop and not self._held_at_crest(advice, cuts)
        top_mps = self._layout.yard.humping.max_speed_mps if may_push else 0.0
        if not 0 <= (speed_mps := advice["humping"]["speed_mps"]) <= top_mps:
            self._override("guard_pushing")
            slower: Advice = {**advice, "humping": {**advice["humping"], "speed_mps": top_mps}}
            advice = slower if speed_mps > top_mps > 0 else self._stopped(advice)
        self._found = {key: t for key, t in self._found.items() if abs(self._now - t) < ALERT_FOR_S}
        return advice, [Finding(*key) for key in self._found]

    def fallback(self, cuts: Sequence[TrackedCut]) -> dict[str, RetarderAdvice]:
        """Without a plan: brake each cut as hard as it is heavy, down to a fixed speed for the position."""
        advice: dict[str, RetarderAdvice] = {}
        inside = list(self._present(cuts))
        for name, retarder in self._layout.retarders.items():
            if present := [(cut, bound) for at, cut, bound in inside if at == name]:
                cut = min((cut for cut, _ in present), key=lambda cut: cut.speed_mps)
                bound = min(bound for _, bound in present)
                load = cut.body.mass_t / len(cut.body.axle_load_t) / RATING_AXLE_LOAD_T
                fast = cut.speed_mps > self._settings.fallback_release_mps[retarder.position - 1]
                stage = min(max(round(load * retarder.type.top_stage), 1), bound) if fast else 0
                advice[name] = {"stage": stage, "cut": cut.id, "max_stage": bound, "exit_speed_mps": None}
        return advice

    def _held_at_crest(self, advice: Advice, cuts: Sequence[TrackedCut]) -> bool:
        """Even a stop ordered now would only just keep a held cut's head short of the crest."""
        humping = self._layout.yard.humping
        held = [part["id"] for part in advice["cuts"] if part.get("state") == "held"]
        for cut in (cut for cut in cuts if cut.phase == "waiting"):
            speed_mps = max(cut.speed_mps, 0.0)
            stops_m = speed_mps * (humping.reaction_s + speed_mps / humping.deceleration_mps2 / 2)
            if cut.position_m + stops_m < 0:
                break
            if cut.listed.must_not_roll or cut.id in held:
                return True
        return False

    def _all_finite(self, advice: Advice) -> bool:
        parts: list[tuple[str | None, Mapping[str, Any]]] = [(None, {**advice, "cuts": None})]
        parts += ((part["id"], part) for part in advice["cuts"])
        self._known = {name: self._known.get(name, {}) for name, _ in parts}
        return all(_finite(part, self._known[name]) for name, part in parts)

    def _bounds_of(self, cut: TrackedCut) -> _Bounds:
        if (bounds := self._bounds.get((cut.key, cut.revision))) is None:
            if len(self._bounds) >= _CUTS_KEPT:
                self._bounds.clear()
            bounds = self._bounds[cut.key, cut.revision] = _Bounds({}, {})
            shapes, settings = cut.body.shapes, self._settings
            share = settings.guard_load_share_longer if len(shapes) > 1 else settings.guard_load_share_single
            loads_t = [
                share * t / len(s.axle_offsets_m) for t, s in zip(cut.light_mass_t, shapes, strict=True)
            ]
            for retarder in cut.route.retarders:
                stages = [sum(1 for t in self._least_t[retarder.id] if t <= load) for load in loads_t]
                bounds.by_retarder[retarder.id] = stages
                bounds.by_position[retarder.position] = min(
                    *stages, bounds.by_position.get(retarder.position, stages[0])
                )
        return bounds

    def _present(self, cuts: Sequence[TrackedCut]) -> Iterator[tuple[str, TrackedCut, int]]:
        """Retarder, cut and bound for each wagon that is inside, or enters before a release can take hold.

        The tests are negated so that a wagon whose place or speed is not a number counts as inside.
        """
        for cut in cuts:
            head_m, speed_mps = cut.mean.item(0), cut.mean.item(1)
            if head_m + abs(speed_mps) * self._release_s < self._first_m or cut.phase == "removed":
                continue
            ahead_mps, back_mps = max(speed_mps, 0.0), min(speed_mps, 0.0)
            for retarder in cut.route.retarders:
                from_m = retarder.from_m - ahead_mps * retarder.type.release_s
                to_m = retarder.to_m - back_mps * retarder.type.release_s
                if head_m < from_m or head_m - cut.body.length_m > to_m:
                    continue
                front_m, bounds = head_m, self._bounds_of(cut).by_retarder[retarder.id]
                for shape, bound in zip(cut.body.shapes, bounds, strict=True):
                    axles_m = shape.axle_offsets_m
                    if not (front_m - axles_m[0] < from_m or front_m - axles_m[-1] > to_m):
                        yield retarder.id, cut, bound
                    front_m -= shape.length_m

    def _cut_within(self, advice: CutAdvice, cuts: Sequence[TrackedCut]) -> CutAdvice:
        name, train = advice["id"], advice.get("train")
        cut = next((c for c in cuts if c.listed.id == name and train in (None, c.train_id)), None)
        bounds, before = {} if cut is None else self._bounds_of(cut).by_position, self.overrides
        braking = [self._within(b, bounds.get(b["position"], 0), name) for b in advice["braking"]]
        return {**advice, "braking": braking} if self.overrides > before else advice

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
            "valid_until": advice["valid_until"] if math.isfinite(advice["valid_until"]) else self._now,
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
