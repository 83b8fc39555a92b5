"""A train in closed loop in fast time, whose advisor is lost and begun again from its last saved state."""

import json
from dataclasses import dataclass, field

from hump_advisor.advisor import Advisor
from hump_config.yard_file import load_yard
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario


@dataclass
class Restarted:
    hump: SimulatedHump
    advisor: Advisor
    advice: dict | None = None
    train: object = None  # the event that announced it
    codes: set = field(default_factory=set)  # of the warnings and alarms since the restart

    def step(self, *more, with_states=False):
        *events, tick = self.hump.step(self.advice)
        now = self.hump.now
        self.train = next((event for event in events if event.type == "train"), self.train)
        events += self.hump.snapshot() if with_states else []
        events += [event.model_copy(update={"t": now}) for event in more]
        self.advice = self.advisor.step(now, [*events, *self.hump.operator_commands(), tick])
        self.codes |= {alert["code"] for alert in self.advice["alerts"] if alert["severity"] != "info"}

    def run(self, until=lambda _: False, for_s=900.0):
        end_t = self.hump.now + for_s
        while not (self.hump.done or self.hump.now >= end_t or until(self)):
            self.step()
        return self

    def restart(self, down_s, unsaved_s=0.2):
        """The field's events of the gap are lost. It sends its states once it has heard the new advisor."""
        state = json.loads(json.dumps(self.advisor.export_state(), allow_nan=False))
        self.run(for_s=unsaved_s)
        back_t = self.hump.now + down_s
        while self.hump.now < back_t:
            self.hump.step(self.advice)
        self.advisor, self.codes = Advisor(self.hump.layout.yard, state=state), set()
        self.advice = self.advisor.step(self.hump.now, [])
        self.step(with_states=True)
        return self

    def true(self, state):
        return {cut.id: cut for cut in self.hump.truth.cuts() if cut.state == state}

    def tracked(self, phase):
        return {cut.id: cut for cut in self.advisor.tracker.cuts if cut.phase == phase}


def humping(name, seed, changes=None):
    scenario = load_scenario(name).with_changes(changes or {})
    hump = SimulatedHump(load_yard(scenario.yard), scenario, seed)
    run = Restarted(hump, Advisor(hump.layout.yard))
    run.step()
    return run
