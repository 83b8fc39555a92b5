"""Cuts passing the marks of their routes, forwards or back: the link from motion to equipment."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hump_hwio.sim.body import ROUTE_SET_FROM_M, Body, HeadSpan
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.field import Field
from hump_hwio.sim.motion import GONE, PUSHED, ROLLING
from hump_hwio.sim.referee import Referee
from hump_hwio.sim.sensors import weighing

_TIMED = frozenset({"crest", "passage", "switch", "retarder", "fouling", "skate"})


class Passages:
    def __init__(self, field: Field, consist: Consist, referee: Referee) -> None:
        self._field, self._clock, self._consist, self._referee = field, field.clock, consist, referee
        self.on_skate_zone: Callable[[Body, bool], None] = lambda body, entering: None
        self.on_retarder_left: list[Callable[[Body, str], None]] = []
        self._last_in_retarder: dict[str, Body] = {}
        referee.on_removal = self.lift_off
        field.retarders.on_change = self._count_stage_change
        field.switches.bodies = consist.bodies

    def set_down(self, body: Body) -> None:
        body.lay_marks(body.head_m)
        body.watch_marks()
        for span in body.spans_held():
            if span.kind != "weigher":
                self._cross(body, span, True, self._clock.now)

    def lift_off(self, body: Body) -> None:
        switches = [*body.switches_ahead, *body.on_switches]
        body.switches_ahead.clear()
        body.on_switches.clear()
        for span in body.spans_held():
            if span.kind in ("circuit", "radar", "skate"):
                self._cross(body, span, False, self._clock.now)
        body.passed = 0
        for switch in switches:
            self._field.switches.reconsider(switch)

    def reroute(self, body: Body, track: str) -> None:
        """For a cut that is still pushed."""
        route = self._field.layout.routes[track]
        if route is not body.route:
            with self.rearranging(body):
                self._consist.set_route(body, route)
        elif body.head_m >= ROUTE_SET_FROM_M:  # it may have been over its switches, and come back
            self._set_switches_for(body, body.head_m - body.cut.axles[0][0])

    @contextmanager
    def rearranging(self, first: Body) -> Iterator[None]:
        """The pushed cuts from this one on get other routes, lengths or places. No wagon moves."""
        field, now = self._field, self._clock.now
        circuits: Counter[str] = Counter()

        def count(sign: int) -> list[Body]:
            bodies = [body for body in self._consist.bodies[first.index :] if body.state == PUSHED]
            for body in bodies:
                if sign > 0:
                    body.lay_marks(body.head_m)
                    body.watch_marks()
                    body.on_switches = {span.id for span in body.spans_held() if span.kind == "switch"}
                for span in body.spans_held():
                    circuits[span.id] += sign * (span.kind == "circuit")
                    if span.kind == "radar":
                        field.radars.change(span.id, body.index, sign > 0)
            return bodies

        count(-1)
        yield
        for body in count(1):
            if body.head_m >= ROUTE_SET_FROM_M:
                self._set_switches_for(body, body.head_m - body.cut.axles[0][0])
        for circuit, change in circuits.items():
            for _ in range(abs(change)):
                field.circuits.change(circuit, change > 0, now)

    def catch_up(self, body: Body) -> None:
        """Act on every mark between where the cut was and where it is."""
        head_m, speed_mps, now = body.head_m, body.speed_mps, self._clock.now
        while True:
            if body.marks[body.passed][0] <= head_m:
                at_m, entering, span = body.marks[body.passed]
                body.passed += 1
            elif body.passed and body.marks[body.passed - 1][0] > head_m:
                body.passed -= 1
                at_m, begins, span = body.marks[body.passed]
                entering = not begins
            else:
                break
            ago_s = min(abs((head_m - at_m) / speed_mps), TICK_S) if speed_mps else 0.0
            self._cross(body, span, entering, now - ago_s)
        body.watch_marks()

    def _cross(self, body: Body, span: HeadSpan, entering: bool, t: float) -> None:
        field, kind = self._field, span.kind
        if kind in _TIMED and body.state != GONE:
            if entering:
                body.entered_t.setdefault((kind, span.id), t)
            else:
                body.left_t[kind, span.id] = t
        if kind == "circuit":
            field.circuits.change(span.id, entering, t)
        elif kind == "radar":
            field.radars.change(span.id, body.index, entering)
        elif kind == "retarder":
            self._at_retarder(body, span.id, entering)
        elif kind == "switch":
            (body.on_switches.add if entering else body.on_switches.discard)(span.id)
            field.switches.reconsider(span.id)
        elif kind == "skate":
            self.on_skate_zone(body, entering)
        elif entering and kind == "weigher":
            noise = field.scenario.hidden.sensor_noise
            self._clock.events.append(weighing(self._clock.now, span.id, span.value, noise, field.noise))
        elif entering and kind == "announce":
            self._set_switches_for(body, -math.inf)
        elif entering and kind == "points":
            self._at_points(body, span)

    def _set_switches_for(self, body: Body, past_m: float) -> None:
        before = body.switches_ahead
        body.switches_ahead = {t.switch.id: t.side for t in body.route.turnouts if t.points_m > past_m}
        for switch in {**before, **body.switches_ahead}:
            self._field.switches.reconsider(switch)

    def _at_points(self, body: Body, span: HeadSpan) -> None:
        switches = self._field.switches
        wanted = body.switches_ahead.pop(span.id, None)
        if wanted is None or (wanted == switches.side[span.id] and span.id not in switches.moving):
            return
        turnout = next(t for t in body.route.turnouts if t.switch.id == span.id)
        leaders = [b for b in self._consist.bodies[: body.index] if ("switch", span.id) in b.entered_t]
        left_t = leaders[-1].left_t.get(("switch", span.id)) if leaders else None
        detail = "the points were moving" if span.id in switches.moving else "the switch was not thrown"
        if left_t is not None:
            detail += f"; interval {body.entered_t.get(('switch', span.id), self._clock.now) - left_t:.2f} s"
        if body.route.track.id == body.cut.track:
            self._referee.fault("misroute", [*leaders[-1:], body], span.id, detail)
        if wanted == switches.side[span.id]:
            return
        held = body.spans_held()
        self._consist.set_route(body, switches.route_beyond(getattr(turnout.switch, switches.side[span.id])))
        body.lay_marks(span.from_m)
        now_held = body.spans_held()
        for changed in [s for s in held if s not in now_held] + [s for s in now_held if s not in held]:
            self._cross(body, changed, changed in now_held, self._clock.now)
        self._set_switches_for(body, turnout.points_m)

    def _at_retarder(self, body: Body, retarder: str, entering: bool) -> None:
        speed_mps = body.speed_mps
        if not entering:
            body.outcome.exit_speed_mps[retarder] = speed_mps
            for listener in self.on_retarder_left:
                listener(body, retarder)
            return
        self._last_in_retarder[retarder] = body
        body.outcome.braked_t = body.outcome.braked_t or self._clock.now
        body.outcome.entry_speed_mps.setdefault(retarder, speed_mps)
        limit_mps = self._field.layout.retarders[retarder].type.max_entry_speed_mps
        if speed_mps > limit_mps:
            self._referee.fault("entry_speed", [body], retarder, f"{speed_mps:.2f} m/s, limit {limit_mps:g}")

    def _count_stage_change(self, retarder: str, stage: int) -> None:
        """It counts for the cut inside; else a release for the cut that left, and a rise for the next."""
        body = self._last_in_retarder.get(retarder)
        if body is None or (stage and retarder in body.outcome.exit_speed_mps):
            placed = self._field.layout.retarders[retarder]
            later = self._consist.bodies[body.index + 1 if body else 0 :]
            coming = (b for b in later if b.state <= ROLLING and any(r is placed for r in b.route.retarders))
            body = next(coming, body or self._consist.bodies[-1])
        body.outcome.stage_changes += 1
