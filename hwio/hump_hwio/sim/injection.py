"""Acting out a scenario's faults on one train."""

from functools import partial

from hump_hwio.sim import fault_kinds as kinds
from hump_hwio.sim.body import Body
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.field import Field
from hump_hwio.sim.pusher import Pusher
from hump_hwio.sim.wind import Wind


class Injection:
    def __init__(self, field: Field, consist: Consist, pusher: Pusher, wind: Wind) -> None:
        self._field, self._pusher, self._wind = field, pusher, wind
        self._calm = (wind.mean_mps, wind.off_head_deg)
        self._bodies = {body.cut.id: body for body in consist.bodies}
        self.waiting = list(field.scenario.faults)
        self._active: dict[int, kinds.InjectedFault] = {}
        self._greased: set[str] = set()
        self._ended = False
        self.started_t: float | None = None

    def watch(self) -> None:
        clock = self._field.clock
        for fault in list(self.waiting):
            body = self._bodies.get(fault.cut or "")
            if fault.cut is None or (body and body.head_m >= fault.at_m):
                self.waiting.remove(fault)
                clock.at(clock.now + fault.after_s, partial(self._begin, fault))

    def retarder_left(self, body: Body, retarder: str) -> None:
        retarders = self._field.retarders
        for fault in self._active.values():
            if isinstance(fault, kinds.GreasyShoes) and fault.cut == body.cut.id:
                self._greased.add(retarder)
                retarders.set_power(retarder, fault.power)
            elif isinstance(fault, kinds.RetarderFades) and retarder in self._retarders(fault):
                retarders.set_power(retarder, max(retarders.power[retarder] - fault.loss_per_cut, 0.0))

    def end(self) -> None:
        """Each train meets the faults anew. Only fading is kept."""
        self._ended = True
        for fault in list(self._active.values()):
            self._finish(fault)

    def _begin(self, fault: kinds.InjectedFault) -> None:
        clock = self._field.clock
        if self._ended:
            return
        if self.started_t is None:
            self.started_t = clock.now
        self._active[id(fault)] = fault
        self._switch(fault, True)
        if fault.for_s:
            clock.at(clock.now + fault.for_s, partial(self._finish, fault))

    def _finish(self, fault: kinds.InjectedFault) -> None:
        if self._active.pop(id(fault), None):
            self._switch(fault, False)

    def _retarders(self, fault: kinds.OnRetarders) -> list[str]:
        placed = self._field.layout.retarders.values()
        return list(fault.retarders) or [r.id for r in placed if fault.position in (None, r.position)]

    def _switch(self, fault: kinds.InjectedFault, on: bool) -> None:
        field = self._field
        match fault:
            case kinds.OnRetarders():
                for retarder in self._retarders(fault):
                    self._switch_retarder(fault, retarder, on)
            case kinds.GreasyShoes():
                while self._greased and not on:
                    field.retarders.set_power(self._greased.pop(), 1.0)
            case kinds.StopIgnored():
                self._pusher.ignores_stop = on
            case kinds.Runaway():
                self._pusher.runaway_mps = fault.speed_mps if on else None
            case kinds.TrackClosed():
                field.tracks.set_closed(fault.track, on)
            case kinds.CircuitStuck():
                field.circuits.stick(fault.circuit, fault.occupied if on else None)
            case kinds.RadarFault():
                field.radars.set_mode(fault.radar, fault.mode if on else None)
            case kinds.SwitchStuck():
                field.switches.stick(fault.switch, fault.side if on else None)
            case kinds.SignalFault():
                field.wiring.set_fault(fault, on)
            case kinds.Gale():
                gale = (fault.wind_mps, fault.wind_off_head_deg)
                self._wind.mean_mps, self._wind.off_head_deg = gale if on else self._calm

    def _switch_retarder(self, fault: kinds.OnRetarders, retarder: str, on: bool) -> None:
        retarders = self._field.retarders
        match fault:
            case kinds.RetarderWeak():
                own = 1 + fault.spread * Chance(self._field.seed, "wear", retarder).uniform(-1, 1)
                retarders.set_power(retarder, fault.power * own if on else 1.0)
            case kinds.RetarderFades():
                retarders.set_power(retarder, min(retarders.power[retarder], fault.power))
            case kinds.RetarderOff():
                retarders.set_available(retarder, not on)
            case kinds.OtherStage():
                retarders.force_stage(retarder, fault.stage if on else None)
