"""Switches: which way each cut has gone, by their reports and by the sensors beyond them."""

from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.trust import Trust
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Route, Turnout
from hump_config.yard import Circuit, Radar
from hump_hwio.events import SwitchEvent


class SwitchReports:
    def __init__(self, hump: KnownHump, train: Train, released: ReleasedCuts) -> None:
        self._hump, self._train, self._released = hump, train, released
        self.positions: dict[str, str] = {}
        self._trust = Trust(hump, "switch")

    def take(self, event: SwitchEvent) -> None:
        if self.positions.get(event.id, event.position) not in (event.position, "moving"):
            self._moves(event.id, event.t)
        self.positions[event.id] = event.position

    def repaired(self) -> None:
        self._trust.repaired()

    def follow(self, run: CutRun) -> None:
        cut = run.cut
        while run.switches.met < len(cut.route.turnouts):
            turnout = cut.route.turnouts[run.switches.met]
            past_m = cut.position_m - cut.body.axle_offset_m.item(0) - turnout.points_m
            position = self.positions.get(turnout.switch.id, turnout.side)
            if past_m < 0 or (position == "moving" and past_m < TUNING.switch_settles_m):
                return
            run.switches.met += 1
            if position != "moving" and self._hump.layout.reports("switch"):
                run.switches.untested.append((turnout, position))
            # Once a switch has reported falsely, it takes a circuit to show that a cut has gone astray.
            if position not in (turnout.side, "moving") and not self._trust.wrong:
                # Several at once point to the signal, so all but the first are announced by a circuit.
                others = (other.switches.untested for other in self._released.runs if other is not run)
                first = all(t.side == side for reports in others for t, side in reports)
                self._turn(run, turnout, self._other_route(cut.route, turnout))
                if first:
                    self._announce_astray(run)

    def test_reports(self) -> None:
        for run in self._released.runs:
            if not run.coasting:
                self._test_reports(run)

    def _test_reports(self, run: CutRun) -> None:
        """A switch's report loses to a circuit on the listed route, or to two circuits on another."""
        cut, reports = run.cut, run.switches.untested
        while reports:
            turnout, position = reports[0]
            side = next((t.side for t in cut.route.turnouts if t.switch is turnout.switch), None)
            beyond = sum(
                w.timed and w.circuit.from_m > turnout.points_m for w in run.edges.crossings.values()
            )
            as_listed = cut.route.track.id == cut.listed.track
            if side and beyond < (1 if as_listed or side == position else 2):
                return
            del reports[0]
            if side and side != position:
                routes = self._hump.layout.routes.items()
                tracks = [name for name, r in routes if any(t.switch is turnout.switch for t in r.turnouts)]
                self._trust.blame(turnout.switch.id, tracks=tracks)
            elif side and side != turnout.side:
                self._announce_astray(run)
                self._train.note_surprise(cut)

    def _other_route(self, route: Route, turnout: Turnout) -> Route:
        """Where a cut goes that takes the other side of this switch, as the later ones now lie."""
        return max(
            (other for other in self._hump.layout.routes.values() if route.parting(other) is turnout),
            key=lambda other: [self.positions.get(t.switch.id) == t.side for t in other.turnouts],
        )

    def _divert(self, run: CutRun, route: Route) -> None:
        """A circuit has shown the cut on this route."""
        if turnout := run.cut.route.parting(route):
            run.switches.met = run.cut.route.turnouts.index(turnout) + 1
            self._take_other_side(run, turnout, route)
        run.edges.pass_unseen(run.x)
        run.switches.stray_circuit = None

    def _take_other_side(self, run: CutRun, turnout: Turnout, route: Route) -> None:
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
            run.switches.astray_at = turnout.switch.id
        hump.set_route(cut, route)
        run.fit()
        if run.tie:
            hump.population.redirect(run.tie, route.track.id)

    def _announce_astray(self, run: CutRun) -> None:
        cut = run.cut
        values = {"switch": run.switches.astray_at, "track": cut.route.track.id, "listed": cut.listed.track}
        self._hump.notes.put("cut_misrouted", cut.id, for_s=TUNING.switch_astray_shown_s, tracks=(), **values)

    def _moves(self, switch_id: str, t: float) -> None:
        for run in () if self._trust.covers(switch_id) else self._released.runs:
            for turnout in run.cut.route.turnouts:
                if turnout.switch.id == switch_id and not run.overdue:
                    past_m, margin_m = run.position_at(t) - turnout.points_m, run.gate_m(t)
                    if past_m > run.cut.body.axle_offset_m[0] + margin_m:
                        run.switches.moved = switch_id, past_m + margin_m
                        self.judge_move(run)

    def judge_move(self, run: CutRun) -> None:
        """Was the cut still on the switch that moved? That waits only while it seems shorter than listed."""
        if run.switches.moved and (
            run.length.confirmed or not (run.length.guessed or run.edges.seems_shorter)
        ):
            switch_id, past_m = run.switches.moved
            run.switches.moved = None
            if past_m < run.cut.body.axle_offset_m[-1]:
                self._hump.notes.put("switch_moved_under_cut", switch_id, for_s=10.0, cut=run.cut.id)

    def edge_passed(self, run: CutRun, circuit: Circuit) -> None:
        """An edge further on along the route outweighs a stray one."""
        if run.switches.stray_circuit and circuit.from_m > run.switches.stray_circuit.from_m:
            run.switches.stray_circuit = None

    def went_astray(self, circuit: Circuit, t: float) -> CutRun | None:
        """The cut that is on a circuit off its route. It is diverted, unless the switch denies it."""
        for run in self._released.runs if circuit.to_m > 0 else ():
            cut = run.cut
            on_m = circuit.from_m + float(cut.body.axle_offset_m[0])
            if circuit.id in run.edges.crossings or abs(run.position_at(t) - on_m) > run.gate_m(t):
                continue
            route = next(r for r in self._hump.layout.routes.values() if circuit in r.circuits)
            turnout = cut.route.parting(route)
            if not turnout or any(
                w.timed and w.circuit.from_m > turnout.points_m for w in run.edges.crossings.values()
            ):
                continue
            switch_id = turnout.switch.id
            vouched = switch_id in self.positions and switch_id not in self._trust.doubted
            if vouched and run.switches.stray_circuit not in route.circuits:
                run.switches.stray_circuit = circuit  # against the switch's word: a third device must decide
            else:
                self._divert(run, route)
            return run
        return None

    def seen_astray(self, span: Radar, t: float) -> bool:
        """A radar with no cut of its own sides with the circuit that saw a cut leave its route."""
        for run in self._released.runs:
            if (
                run.switches.stray_circuit
                and abs(run.position_at(t) - span.from_m) < run.gate_m(t) + TUNING.least_wagon_m
            ):
                for route in self._hump.layout.routes.values():
                    if span in route.radars and run.switches.stray_circuit in route.circuits:
                        self._divert(run, route)
                        return True
        return False

    def pass_unseen(self, run: CutRun) -> None:
        """A cut that is held back may roll on unseen, so what a switch does later says nothing of its way."""
        for turnout in run.cut.route.turnouts[run.switches.met :]:
            if run.x < turnout.points_m or self.positions.get(turnout.switch.id) != turnout.side:
                break
            run.switches.met += 1
