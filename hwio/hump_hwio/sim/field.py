"""The yard's fixed equipment, which outlasts any one train."""

from hump_config.layout import Layout
from hump_hwio.events import FieldEvent
from hump_hwio.sim.as_built import as_built
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.clock import Clock
from hump_hwio.sim.permanent_way import PermanentWay
from hump_hwio.sim.retarders import SimulatedRetarders
from hump_hwio.sim.scenario import Scenario
from hump_hwio.sim.sensors import Circuits, Radars
from hump_hwio.sim.switches import Switches
from hump_hwio.sim.tracks import Tracks
from hump_hwio.sim.wiring import Wiring


class Field:
    def __init__(self, layout: Layout, scenario: Scenario, seed: int, start_t: float) -> None:
        hidden = scenario.hidden
        layout = as_built(layout, hidden, seed)
        self.layout, self.scenario, self.seed = layout, scenario, seed
        self.crew = scenario.crew(layout.yard)
        self.clock = clock = Clock(start_t)
        self.noise = Chance(seed, "sensors")
        self.way = PermanentWay(layout, hidden.track_grade_permille, Chance(seed, "tracks"))
        self.circuits = Circuits(layout, clock, hidden.sensor_noise, self.noise)
        self.radars = Radars(layout, clock, hidden, self.noise)
        self.retarders = SimulatedRetarders(layout, clock, hidden, Chance(seed, "retarders"))
        self.switches = Switches(layout, clock, self.circuits)
        self.tracks = Tracks(layout, clock)
        self.wiring = Wiring(self.states)

    def states(self) -> list[FieldEvent]:
        parts = (self.switches, self.retarders, self.circuits, self.tracks)
        return [event for part in parts for event in part.states()]
