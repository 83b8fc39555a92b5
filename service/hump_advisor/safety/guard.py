"""The last word on every order. It shares no logic with the planner, and never changes what it is given."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from hump_advisor.advice import Braking, RetarderAdvice
from hump_advisor.control.orders import Orders
from hump_advisor.findings import Finding
from hump_advisor.tracking.state import CutMakeup, TrackedCut
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.yard import RetarderType

ALERT_FOR_S = 5.0
RATING_AXLE_LOAD_T = 23.0
_INFINITE = (math.inf, -math.inf)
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


def _finite(part: Mapping[str, Any]) -> bool:
    for value in part.values():
        if type(value) is dict:
            if not _finite(value):
                return False
        elif value != value or value in _INFINITE:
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
        self._bounds_of = lru_cache(maxsize=256)(self._bounds)
        self._span_m = (
            min((r.from_m for r in layout.retarders.values()), default=0.0),
            max((r.to_m for r in layout.retarders.values()), default=0.0),
        )
        self._release_s = max((r.type.release_s for r in layout.retarders.values()), default=0.0)
        self._sound: dict[int, tuple[list[Braking], CutMakeup]] = {}  # stages that need no second look
        self._found: dict[tuple[str, str], float] = {}
        self._now = 0.0

    def check(self, now: float, orders: Orders, cuts: Sequence[TrackedCut], *, must_stop: bool) -> Orders:
        """The orders within their bounds. `must_stop` is for stale inputs, and for alarms."""
        self._now, before = now, self.overrides
        parts = (*orders.retarders.values(), *orders.skates.values())
        if not math.isfinite(
            sum([cut.position_m + cut.speed_mps for cut in cuts], orders.speed_mps)
        ) or not all(map(_finite, parts)):
            self._override("guard_not_finite")
            retarders = (
                orders.retarders if all(map(_finite, orders.retarders.values())) else self.fallback(cuts)
            )
            skates = {key: order for key, order in orders.skates.items() if _finite(order)}
            orders = orders._replace(retarders=retarders, skates=skates)
        retarders = orders.retarders and self._retarders_within(orders.retarders, cuts)
        braking = self._braking_within(orders.braking, cuts)
        if self.overrides > before or len(braking) < len(orders.braking):
            orders = orders._replace(retarders=retarders, braking=braking)
        if self._found.get(("guard_not_finite", "")) == now:
            orders = orders._replace(speed_mps=0.0, forced_stop=True)
        may_push = not must_stop and not self._held_at_crest(orders, cuts)
        top_mps = self._layout.yard.humping.max_speed_mps if may_push else 0.0
        if not 0 <= orders.speed_mps <= top_mps:
            self._override("guard_pushing")
            speed_mps = top_mps if orders.speed_mps > top_mps else 0.0
            orders = orders._replace(speed_mps=speed_mps, forced_stop=not speed_mps)
        return orders

    def findings(self) -> list[Finding]:
        """The overrides of the last few seconds."""
        self._found = {key: t for key, t in self._found.items() if abs(self._now - t) < ALERT_FOR_S}
        return [Finding(*key) for key in self._found]

    def fallback(self, cuts: Sequence[TrackedCut]) -> dict[str, RetarderAdvice]:
        """Without a plan: brake each cut as hard as it is heavy, down to a fixed speed for the position."""
        advice: dict[str, RetarderAdvice] = {}
        inside = list(self._present(cuts, self._layout.retarders))
        for name, retarder in self._layout.retarders.items():
            if present := [(cut, bound) for at, cut, bound in inside if at == name]:
                cut = min((cut for cut, _ in present), key=lambda cut: cut.speed_mps)
                bound = min(bound for _, bound in present)
                load = cut.body.mass_t / len(cut.body.axle_load_t) / RATING_AXLE_LOAD_T
                fast = cut.speed_mps > self._settings.fallback_release_mps[retarder.position - 1]
                stage = min(max(round(load * retarder.type.top_stage), 1), bound) if fast else 0
                advice[name] = {"stage": stage, "cut": cut.id, "max_stage": bound, "exit_speed_mps": None}
        return advice

    def _held_at_crest(self, orders: Orders, cuts: Sequence[TrackedCut]) -> bool:
        """Even a stop ordered now would only just keep a held cut's head short of the crest."""
        humping = self._layout.yard.humping
        for cut in (cut for cut in cuts if cut.phase == "waiting") if orders.speed_mps else ():
            speed_mps = max(cut.speed_mps, 0.0)
            if (
                cut.position_m + speed_mps * (humping.reaction_s + speed_mps / humping.deceleration_mps2 / 2)
                < 0
            ):
                break
            if cut.makeup.key in orders.held or cut.makeup.listed.must_not_roll:
                return True
        return False

    def _retarders_within(
        self, ordered: dict[str, RetarderAdvice], cuts: Sequence[TrackedCut]
    ) -> dict[str, RetarderAdvice]:
        live = {
            name: len(self._least_t.get(name, ())) if part["cut"] else self.empty_caps.get(name, 0)
            for name, part in ordered.items()
        }
        for name, _, bound in self._present(cuts, ordered):
            live[name] = min(live[name], bound)
        return {name: self._within(part, live[name], name) for name, part in ordered.items()}

    def _braking_within(
        self, ordered: Mapping[int, list[Braking]], cuts: Sequence[TrackedCut]
    ) -> dict[int, list[Braking]]:
        """Stages for a cut that is not known are dropped."""
        checked, sound, was_sound = {}, {}, self._sound
        for cut in cuts:
            makeup = cut.makeup
            if (stages := ordered.get(makeup.key)) is None:
                continue
            before, known = self.overrides, was_sound.get(makeup.key)
            checked[makeup.key] = stages
            if known is None or known[0] is not stages or known[1] is not makeup:
                if not all(map(_finite, stages)):
                    self._override("guard_not_finite")
                bounds = self._bounds_of(makeup).by_position
                checked[makeup.key] = [
                    self._within(b, bounds.get(b["position"], 0), cut.id) for b in stages if _finite(b)
                ]
            if self.overrides == before:
                checked[makeup.key], sound[makeup.key] = stages, (stages, makeup)
        self._sound = sound
        return checked

    def _bounds(self, cut: CutMakeup) -> _Bounds:
        bounds, shapes, settings = _Bounds({}, {}), cut.body.shapes, self._settings
        share = settings.guard_load_share_longer if len(shapes) > 1 else settings.guard_load_share_single
        loads_t = [
            share * t / len(s.axle_offsets_m) for t, s in zip(cut.light_mass_t.tolist(), shapes, strict=True)
        ]
        for retarder in cut.route.retarders:
            stages = [sum(1 for t in self._least_t[retarder.id] if t <= load) for load in loads_t]
            bounds.by_retarder[retarder.id] = stages
            bounds.by_position[retarder.position] = min(
                *stages, bounds.by_position.get(retarder.position, stages[0])
            )
        return bounds

    def _present(
        self, cuts: Sequence[TrackedCut], names: Mapping[str, object]
    ) -> Iterator[tuple[str, TrackedCut, int]]:
        """Retarder, cut and bound for each wagon that is inside, or enters before a release can take hold.

        The tests are negated so that a wagon whose place or speed is not a number counts as inside.
        """
        first_m, last_m = self._span_m
        for cut in cuts:
            reach_m = abs(cut.speed_mps) * self._release_s
            if (
                cut.position_m + reach_m < first_m
                or cut.position_m - reach_m - cut.makeup.body.length_m > last_m
            ):
                continue
            for retarder in cut.makeup.route.retarders:
                if retarder.id not in names:
                    continue
                front_m, speed_mps, body = cut.position_m, cut.speed_mps, cut.makeup.body
                from_m = retarder.from_m - max(speed_mps, 0.0) * retarder.type.release_s
                to_m = retarder.to_m - min(speed_mps, 0.0) * retarder.type.release_s
                if front_m < from_m or front_m - body.length_m > to_m:
                    continue
                for shape, bound in zip(
                    body.shapes, self._bounds_of(cut.makeup).by_retarder[retarder.id], strict=True
                ):
                    axles_m = shape.axle_offsets_m
                    if not (front_m - axles_m[0] < from_m or front_m - axles_m[-1] > to_m):
                        yield retarder.id, cut, bound
                    front_m -= shape.length_m

    def _within(self, part: Staged, bound: int, subject: str) -> Staged:
        stage, max_stage = part["stage"], part["max_stage"]
        if 0 <= stage <= bound and 0 <= max_stage <= bound and stage % 1 == max_stage % 1 == 0:
            return part
        self._override("guard_stage", subject)
        part = part.copy()
        part["stage"], part["max_stage"] = (int(min(max(s, 0), bound)) for s in (stage, max_stage))
        part["limit"] = {"wagon": "", "cause": "guard"}
        return part

    def _override(self, code: str, subject: str = "") -> None:
        self.overrides += 1
        self._found[code, subject] = self._now
