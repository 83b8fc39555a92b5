"""The places that two cuts may not be in together, and where a cut's head is as it enters and clears one."""

from dataclasses import dataclass
from typing import Literal, Self

from hump_advisor.physics.body import CutBody
from hump_config.layout import PlacedRetarder, Turnout
from hump_config.yard import Circuit


@dataclass(frozen=True)
class SeparatingElement:
    """A retarder or a switch is occupied by axles, and a fouling point by the whole length of a cut."""

    id: str
    kind: Literal["retarder", "switch", "fouling point"]
    from_m: float
    to_m: float
    circuit: Circuit | None = None

    @classmethod
    def retarder(cls, retarder: PlacedRetarder) -> Self:
        span = retarder.circuit or retarder
        return cls(retarder.id, "retarder", span.from_m, span.to_m, retarder.circuit)

    @classmethod
    def switch(cls, turnout: Turnout) -> Self:
        circuit = turnout.circuit
        return cls(turnout.switch.id, "switch", circuit.from_m, circuit.to_m, circuit)

    @classmethod
    def fouling_point(cls, turnout: Turnout) -> Self:
        switch = turnout.switch
        return cls(switch.id, "fouling point", switch.fouling_m, switch.fouling_m)

    def entered_at_m(self, body: CutBody) -> float:
        return self.from_m + (0.0 if self.kind == "fouling point" else float(body.axle_offset_m[0]))

    def cleared_at_m(self, body: CutBody) -> float:
        return self.to_m + (body.length_m if self.kind == "fouling point" else float(body.axle_offset_m[-1]))
