"""The released cuts: their birth at the crest, their routes, their contacts and their stalls."""

from collections.abc import Callable, Sequence

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.doubts import Doubts
from hump_advisor.tracking.state import Estimate, Phase
from hump_config.layout import Route, Turnout

_SHOWN_FOR_S = 30.0
_AT_REST_AFTER_S = 1.5
_BACKWARD_MPS = -0.05
_SWITCH_SETTLES_M = 8.0
_MAY_TOUCH_M, _MAY_TOUCH_MPS = 1.0, 0.06
CUT_CODES = ("cut_stalled", "cut_rolling_back", "cut_dragging", "cut_brakes_poorly", "cut_mass_in_doubt")


class ReleasedCuts:
    def __init__(self, hump: KnownHump, train: Train) -> None:
        self._hump, self._train = hump, train
        self.runs: list[CutRun] = []  # in humping order
        self.by_key: dict[int, CutRun] = {}
        self.on_retire: Callable[[CutRun], None] = lambda run: None
        self._switch_doubts = Doubts(hump, "switch")
        self._reports: dict[int, list[tuple[Turnout, str]]] = {}  # by cut: those that no circuit has tested

    def cuts_to_brake(self) -> list[FollowedCut]:
        """Those that roll, and the next to go."""
        return [*(run.cut for run in self.runs if run.x < run.last_device_m), *self._train.waiting[:1]]

    def release_due(self, now: float) -> None:
        while self._train.due():
            self.release(now)

    def release(self, now: float) -> CutRun:
        cut = self._train.waiting[0]
        t, start = self._train.departure(cut, now, self._train.release_m(cut))
        self._train.take_out(cut, now)
        run = CutRun(cut, self._hump, t, start)
        run.predict(now)
        cut.phase = "rolling"
        self.runs.append(run)
        self.by_key[cut.key] = run
        return run

    def retire(self, run: CutRun, phase: Phase) -> None:
        self.runs.remove(run)
        del self.by_key[run.cut.key]
        self._reports.pop(run.cut.key, None)
        run.cut.phase = phase
        if run.tie:
            self._hump.population.keep(run.tie)
        for code in CUT_CODES:
            self._hump.notes.withdraw(code, run.cut.id)
        self.on_retire(run)

    def recall(self, runs: Sequence[CutRun], now: float) -> None:
        """Put back into the train what was wrongly thought to have left it."""
        for run in runs:
            run.distrust()
            self.retire(run, "waiting")
        self._train.put_back([run.cut for run in runs])
        self._train.rearrange()
        self._train.advance(now)

    def set_wagons(self, cut: FollowedCut, wagons: Sequence[TrackedWagon]) -> bool:
        """Correct what a cut is made of, wherever it is. Tells whether that changed its model."""
        before = cut.body
        changed = self._hump.set_wagons(cut, wagons)
        if changed and (run := self.by_key.get(cut.key)):
            run.fit()
            if len(wagons) != len(before.shapes) or abs(cut.body.mass_t / before.mass_t - 1) > 0.05:
                run.forget_rolling()
                run.spoil_passages()
                run.covariance[kf.V, kf.V] += 0.1**2
        return changed

    def keep_pushing(self) -> None:
        run, train = self.runs[-1], self._train
        if run.cut is train.last_released and run.edge_t == run.released_t and train.waiting:
            pushed_m, pushed_mps = train.odometer.origin_m(run.t) - run.cut.behind_m, train.odometer.speed_mps
            run.push(pushed_m, pushed_mps)
            if run.radar_id and run.x < pushed_m + _MAY_TOUCH_M and run.v < pushed_mps + _MAY_TOUCH_MPS:
                # What the radar sees may be the locomotive's doing, and says nothing of resistance.
                run.set_prior(kf.V, Estimate(run.v, _MAY_TOUCH_MPS))

    def follow_switches(self, run: CutRun) -> None:
        cut = run.cut
        while run.switches_met < len(cut.route.turnouts):
            turnout = cut.route.turnouts[run.switches_met]
            past_m = cut.position_m - cut.body.axle_offset_m.item(0) - turnout.points_m
            position = self._hump.switches.get(turnout.switch.id, turnout.side)
            if past_m < 0 or (position == "moving" and past_m < _SWITCH_SETTLES_M):
                return
            run.switches_met += 1
            if position != "moving":
                self._reports.setdefault(cut.key, []).append((turnout, position))
            # Once a switch has reported falsely, it takes a circuit to show that a cut has gone astray.
            if position not in (turnout.side, "moving") and not self._switch_doubts.wrong:
                # Several at once point to the signal, so all but the first are announced by a circuit.
                others = (reports for key, reports in self._reports.items() if key != cut.key)
                first = all(t.side == side for reports in others for t, side in reports)
                self._turn(run, turnout, self.other_route(cut.route, turnout))
                if first:
                    self._announce_astray(run)

    def test_switch_reports(self) -> None:
        for run in self.runs:
            if not run.coasting:
                self._test_reports(run)

    def _test_reports(self, run: CutRun) -> None:
        """A switch's report loses to a circuit on the listed route, or to two circuits on another."""
        cut, reports = run.cut, self._reports.get(run.cut.key, [])
        while reports:
            turnout, position = reports[0]
            side = next((t.side for t in cut.route.turnouts if t.switch is turnout.switch), None)
            beyond = sum(w.timed and w.circuit.from_m > turnout.points_m for w in run.crossings.values())
            as_listed = cut.route.track.id == cut.listed.track
            if side and beyond < (1 if as_listed or side == position else 2):
                return
            del reports[0]
            if side and side != position:
                routes = self._hump.layout.routes.items()
                tracks = [name for name, r in routes if any(t.switch is turnout.switch for t in r.turnouts)]
                self._switch_doubts.add(turnout.switch.id, tracks)
            elif side and side != turnout.side:
                self._announce_astray(run)
                self._train.note_surprise(cut)

    def other_route(self, route: Route, turnout: Turnout) -> Route:
        """Where a cut goes that takes the other side of this switch, as the later ones now lie."""
        switches = self._hump.switches
        return max(
            (other for other in self._hump.layout.routes.values() if route.parting(other) is turnout),
            key=lambda other: [switches.get(t.switch.id) == t.side for t in other.turnouts],
        )

    def divert(self, run: CutRun, turnout: Turnout, route: Route) -> None:
        """A circuit has shown the cut on the other side of this switch, which this route takes."""
        cut, listed = run.cut, self._hump.layout.routes[run.cut.listed.track]
        reached_m = run.x + run.gate_m(run.t)
        reached = [part for part in route.circuits if part.from_m < reached_m]
        if cut.route is not listed and all(circuit in listed.circuits for circuit in reached):
            self._turn(run, turnout, listed)
            self._hump.notes.withdraw("cut_misrouted", cut.id)
        else:
            self._turn(run, turnout, route)
            self._announce_astray(run)
            self._train.note_surprise(cut)

    def _turn(self, run: CutRun, turnout: Turnout, route: Route) -> None:
        cut, hump = run.cut, self._hump
        if cut.route.track.id == cut.listed.track:
            run.astray_at = turnout.switch.id
        hump.set_route(cut, route)
        run.fit()
        if run.tie:
            hump.population.redirect(run.tie, route.track.id)

    def _announce_astray(self, run: CutRun) -> None:
        cut = run.cut
        self._hump.notes.put(
            "cut_misrouted", cut.id, for_s=2 * _SHOWN_FOR_S, switch=run.astray_at, track=cut.route.track.id,
            listed=cut.listed.track,
        )  # fmt: skip

    def switch_moves(self, switch_id: str, t: float) -> None:
        for run in () if self._switch_doubts.covers(switch_id) else self.runs:
            for turnout in run.cut.route.turnouts:
                if turnout.switch.id == switch_id and not run.overdue:
                    past_m, margin_m = run.position_at(t) - turnout.points_m, run.gate_m(t)
                    if past_m > run.cut.body.axle_offset_m[0] + margin_m:
                        run.switch_moved = switch_id, past_m + margin_m
                        self.judge_switch(run)

    def judge_switch(self, run: CutRun) -> None:
        """Was the cut still on the switch that moved? That waits only while it seems shorter than listed."""
        if run.switch_moved and (run.length_confirmed or not (run.length_guessed or run.seems_shorter)):
            switch_id, past_m = run.switch_moved
            run.switch_moved = None
            if past_m < run.cut.body.axle_offset_m[-1]:
                self._hump.notes.put("switch_moved_under_cut", switch_id, for_s=10.0, cut=run.cut.id)

    def at_rest(self, run: CutRun, now: float) -> bool:
        if run.cut.speed_mps > 0.02:
            run.moving_t = now
        return now - run.moving_t >= _AT_REST_AFTER_S

    def watch_motion(self, run: CutRun, now: float) -> None:
        """Name a cut that stands, rolls back or drags before it has reached its track."""
        cut, hump, notes = run.cut, self._hump, self._hump.notes
        backward = cut.speed_mps < _BACKWARD_MPS
        if self.at_rest(run, now) or backward:
            cut.phase = "stalled"
            margin_m = 2 * float(cut.covariance[0, 0]) ** 0.5 + (20.0 if backward else 0.0)
            tracks = hump.layout.tracks_fouled(cut.route, cut.position_m - cut.body.length_m - margin_m)
            code, other = ("cut_rolling_back", "cut_stalled")[:: 1 if backward else -1]
            notes.put(code, cut.id, tracks=tracks, position=f"{5 * round(cut.position_m / 5)}")
            notes.withdraw(other, cut.id)
            run.distrust()
        elif cut.phase == "stalled":
            cut.phase = "rolling"
            notes.withdraw("cut_stalled", cut.id)
            notes.withdraw("cut_rolling_back", cut.id)
        resistance = run.estimate(kf.W)
        limit = hump.settings.tracking.dragging_n_per_kn
        if resistance.mean - 2 * resistance.sd > limit and run.length_confirmed:
            if not notes.has("cut_dragging", cut.id):
                notes.put("cut_dragging", cut.id, resistance=f"{resistance.mean:.0f}")
        elif resistance.mean < limit:
            notes.withdraw("cut_dragging", cut.id)

    def join_touching(self) -> None:
        """Cuts that have met in a track roll on as one mass."""
        leaders: dict[str, CutRun] = {}
        for run in self.runs:
            track = run.cut.route.track
            leader, leaders[track.id] = leaders.get(track.id), run
            if leader is None or run.overdue or leader.overdue or run.x < run.cut.route.fouling_m:
                continue
            tail_m = leader.position_at(run.t) - leader.cut.body.length_m
            if run.x >= tail_m:
                share = run.cut.body.mass_t / (run.cut.body.mass_t + leader.cut.body.mass_t)
                closing_mps = max(run.v - leader.v, 0.0)
                speed = Estimate(leader.v + share * closing_mps, 0.03 + closing_mps / 3)
                resistance = share * run.mean[kf.W] + (1 - share) * leader.mean[kf.W]
                leader.mean[kf.X] += run.x - tail_m  # the follower is the one that sensors still see
                for each in (leader, run) if closing_mps > 0.02 else ():
                    each.distrust()
                    each.set_prior(kf.V, speed)
                    each.set_prior(kf.W, Estimate(float(resistance), 0.3))
