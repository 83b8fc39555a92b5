"""What becomes of the cuts: contacts, couplings, stalls and removals, and the score of each."""

import math
from collections.abc import Callable
from functools import partial

from hump_hwio.events import CutEvent
from hump_hwio.sim.body import Body
from hump_hwio.sim.climbs import CAUSES
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.field import Field
from hump_hwio.sim.motion import FIXED, GONE, PUSHED, ROLLING
from hump_hwio.sim.score import Fault, FaultKind, Score

_NUDGE_MPS = 0.3  # the train may touch the cut it has just let go this gently
_GRAZE_M = 0.01
_PIN_SLACK_MPS = 0.05


class Referee:
    def __init__(self, field: Field, consist: Consist, score: Score) -> None:
        self._field, self._clock, self._consist, self._score = field, field.clock, consist, score
        self._manned = {track for skateman in field.crew for track in skateman.tracks}
        self._scored: set[tuple[FaultKind, tuple[str, ...], str | None]] = set()
        self._last_pin_t = -math.inf
        self.on_removal: Callable[[Body], None] = lambda body: None
        self.unfinished = len(consist.bodies)  # neither at rest clear of the switches, nor taken away

    def fault(self, kind: FaultKind, bodies: list[Body], element: str | None, detail: str) -> None:
        """The last body is the one that the position is of. A fault that lasts is scored once."""
        cuts = tuple(body.cut.id for body in bodies)
        if (kind, cuts, element) not in self._scored:
            self._scored.add((kind, cuts, element))
            at_m = round(bodies[-1].head_m, 1)
            self._score.faults.append(
                Fault(self._clock.now, kind, self._consist.train.id, cuts, element, at_m, detail)
            )

    def released(self, body: Body) -> None:
        outcome = body.outcome
        outcome.outcome, outcome.released_t, outcome.humping_speed_mps = (
            "rolling",
            self._clock.now,
            body.speed_mps,
        )
        if pace := self._field.layout.yard.uncoupling:
            too_soon = self._clock.now - self._last_pin_t < pace.min_interval_s - TICK_S
            outcome.missed_pin |= too_soon or body.speed_mps > pace.max_speed_mps + _PIN_SLACK_MPS
        self._last_pin_t = self._clock.now
        if body.cut.no_hump:
            self.fault("no_hump_rolled", [body], None, "a no-hump cut left the train")

    def climbed(self, index: float, wagon: float, axle: float, cause: float, coefficient: float) -> None:
        consist = self._consist
        body = consist.bodies[int(index)]
        place = int(wagon) - int(body.record["first_wagon"])
        at_m = body.head_m - float(consist.axles[int(axle)]["offset_m"])
        nearest = min(body.route.retarders, key=lambda r: abs(at_m - (r.from_m + r.to_m) / 2), default=None)
        true = body.cut.wagons[place]
        push_kn = consist.wagons["push_kn"][int(wagon) - (place > 0) : int(wagon) + 1].max()
        detail = (
            f"{CAUSES[int(cause)]} {coefficient:.2f}: wagon {place + 1} of {len(body.cut.wagons)}"
            f", {true.type} {true.mass_t:.0f} t, axle at {at_m:.0f} m, bite {true.bite:.2f},"
            f" coupler {push_kn:.0f} kN"
        )
        if nearest:
            detail += f", stage {self._field.retarders.stage[nearest.id]}"
        self.fault("climb", [body], nearest.id if nearest else None, detail)

    def side_contact(self, body: Body, leader: Body) -> None:
        turnout = body.route.parting(leader.route)
        detail = f"at {body.speed_mps:.2f} m/s, the leader at {leader.speed_mps:.2f} m/s"
        self.fault("side_contact", [leader, body], turnout.switch.id if turnout else None, detail)

    def touched(self, body: Body, leader: Body) -> None:
        closing_mps = body.speed_mps - leader.speed_mps
        if closing_mps <= 0 or body.state > ROLLING or leader.state == GONE:
            return
        detail = f"closing at {closing_mps:.2f} m/s, the leader at {leader.speed_mps:.2f} m/s"
        ahead, behind = self._consist.group_of(leader), self._consist.group_of(body)
        overlap_m = body.head_m - leader.tail_m
        if body.state == PUSHED:
            if closing_mps > _NUDGE_MPS:
                self.fault("catch_up", [leader, body], None, f"by the train, {detail}")
            for member in ahead:
                member.record["speed_mps"] = body.speed_mps
                member.record["head_m"] += overlap_m
            return
        in_track = leader.state == FIXED or leader.tail_m >= leader.route.track.fill_from_m
        if not in_track:
            self.fault("catch_up", [leader, body], None, detail)
        self._couple(body, closing_mps)
        for member in behind:
            member.record["head_m"] -= overlap_m
        if leader.state == FIXED:
            self._fix(behind)
            return
        inertia_t = sum(member.cut.inertia_t for member in ahead + behind)
        speed_mps = sum(member.cut.inertia_t * member.speed_mps for member in ahead + behind) / inertia_t
        for member in ahead + behind:
            member.record["group"], member.record["speed_mps"] = ahead[0].index, speed_mps

    def at_standing_wagons(self, body: Body) -> None:
        if body.state != ROLLING:
            return
        track = body.route.track.id
        if self._consist.train.standing_from_m[track] is None:
            self.fault("overrun", [body], track, f"reached the end of the track at {body.speed_mps:.2f} m/s")
        self._couple(body, body.speed_mps)
        group = self._consist.group_of(body)
        overlap_m = body.head_m - float(body.record["standing_m"])
        for member in group:
            member.record["head_m"] -= overlap_m
        self._fix(group)

    def still(self, body: Body) -> None:
        if body.state != ROLLING or body.record["group"] != body.index:
            return
        group = self._consist.group_of(body)
        if body.head_m >= self._clear_from_m(body):
            self._fix(group)
            return
        for member in group:
            self._stall(member, "stopped short of its track")

    def end_creeping(self) -> None:
        """Whatever still moves is scored where it is."""
        for body in self._consist.bodies:
            self.still(body)

    def parted(self, body: Body, rest: Body) -> None:
        self.unfinished += 1
        place = next(k for k, outcome in enumerate(self._score.cuts) if outcome is body.outcome)
        self._score.cuts.insert(place + 1, rest.outcome)

    def remove(self, body: Body, *, reported: bool = True) -> None:
        """The field does not report a cut that the operator has declared gone."""
        self.unfinished -= 1
        if body.state == PUSHED:
            body.outcome.outcome = "removed"
        for member in self._consist.group_of(body):
            member.record["group"] = member.index
        body.record["state"], body.record["speed_mps"] = GONE, 0.0
        self.on_removal(body)
        if reported:
            self._clock.events.append(CutEvent(t=self._clock.now, id=body.cut.id, state="removed"))

    def _clear_from_m(self, body: Body) -> float:
        route = body.route
        ends_m = [route.fouling_m, *(retarder.to_m for retarder in route.retarders)]
        if route.track.id in self._manned and route.track.skate_thrower_m is not None:
            ends_m.append(route.track.skate_thrower_m)
        return max(ends_m)

    def _couple(self, body: Body, speed_mps: float) -> None:
        outcome = body.outcome
        outcome.coupling_speed_mps, outcome.coupled_t = speed_mps, self._clock.now
        if outcome.outcome != "stalled":
            outcome.outcome = "coupled"

    def _fix(self, group: list[Body]) -> None:
        """Wagons at rest in a track are held there: a later impact closes no gap."""
        for body in group:
            body.record["state"], body.record["speed_mps"] = FIXED, 0.0
            outcome = body.outcome
            outcome.rest_t, outcome.rest_m = self._clock.now, body.head_m
            if body.tail_m < body.route.fouling_m - _GRAZE_M:
                self._stall(body, "at rest short of the fouling point")
            else:
                self.unfinished -= 1
                if outcome.outcome == "rolling":
                    outcome.outcome = "short"
            if body.route.track.id in self._field.tracks.closed:
                self.fault("closed_track", [body], body.route.track.id, "ran into a closed track")

    def _stall(self, body: Body, detail: str) -> None:
        outcome = body.outcome
        outcome.outcome, outcome.rest_t, outcome.rest_m = "stalled", self._clock.now, body.head_m
        self.fault("stall", [body], None, detail)
        due_t = self._clock.now + self._field.scenario.staff.locomotive_s
        self._clock.at(due_t, partial(self._fetch_stalled, body))

    def _fetch_stalled(self, body: Body) -> None:
        if body.state == FIXED:
            if body.tail_m < body.route.fouling_m - _GRAZE_M:
                self.remove(body)
        elif body.state == ROLLING and body.record["still_s"] > TICK_S:
            for member in self._consist.group_of(body):
                self.remove(member)

    def measure_gaps(self) -> None:
        ahead_m: dict[str, float] = {}
        for body, least in zip(self._consist.bodies, self._consist.least_stability.tolist(), strict=True):
            body.outcome.least_stability = least if math.isfinite(least) else None
            if body.state == FIXED:
                track = body.route.track.id
                on_empty_track = track not in ahead_m and self._consist.train.standing_from_m[track] is None
                if body.outcome.coupled_t is None and not on_empty_track:
                    body.outcome.gap_m = ahead_m.get(track, float(body.record["standing_m"])) - body.head_m
                ahead_m[track] = body.tail_m
