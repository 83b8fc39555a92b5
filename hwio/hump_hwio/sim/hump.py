"""The simulated hump: advice in, field events out, one tick at a time."""

import math
from collections import deque
from collections.abc import Callable

from hump_config.layout import Layout
from hump_config.yard import Yard
from hump_config.yard_file import load_yard
from hump_hwio.events import Command, CommandEvent, CrewEvent, CrewMember, FieldEvent, TickEvent
from hump_hwio.sim import lookout
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.field import Field
from hump_hwio.sim.scenario import Scenario, load_scenario
from hump_hwio.sim.scenario_checks import check_scenario
from hump_hwio.sim.score import Score
from hump_hwio.sim.train_run import Advice, TrainRun
from hump_hwio.sim.truth import Truth

__all__ = ["TICK_S", "SimulatedHump", "warm_up"]

_BETWEEN_TRAINS_S = 5.0
_MOST_UNANSWERED = 256
_KEPT_TRAINS = 100  # of a run without end


class SimulatedHump:
    """Train k of a seed is the same whatever the controller does. With `trains=None` it never ends."""

    def __init__(
        self,
        yard: Yard,
        scenario: Scenario | str = "fair",
        seed: int = 0,
        trains: int | None = 1,
        *,
        start_t: float = 0.0,
        first_train: int = 0,
    ) -> None:
        self.scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
        self.layout = Layout(self.scenario.fit(yard))
        check_scenario(self.scenario, self.layout)
        self.field = Field(self.layout, self.scenario, seed, start_t)
        self.done = False
        self.on_train_done: Callable[[int], None] = lambda number: None
        self._score = Score()
        self._number = first_train
        self._end_number = math.inf if trains is None else first_train + trains
        self._advice: Advice = {}
        self._commands: list[CommandEvent] = []
        self._unanswered: deque[Command] = deque(maxlen=_MOST_UNANSWERED)
        self._alerts_seen: object = None
        self._resume_t = self._next_train_t = math.inf
        self._started = False
        self._miswired = any(fault.kind == "signal" for fault in self.scenario.faults)
        self._new_train()

    @property
    def now(self) -> float:
        return self.field.clock.now

    @property
    def score(self) -> Score:
        self.run.settle()
        return self._score

    def step(self, advice: Advice | None) -> list[FieldEvent]:
        """The events of the next tick. The last advice is followed until it expires."""
        events = self._tick(advice) if self._started else self._start()
        events = self.field.wiring.carry(events, self.now) if self._miswired else events
        return lookout.sent(events, self.layout)

    def _tick(self, advice: Advice | None) -> list[FieldEvent]:
        clock = self.field.clock
        if advice is not None:
            self._advice = advice
            self.hear_answers(advice)
        if self._advice and self._advice["valid_until"] <= clock.now:
            self._advice = {}
        self._heed_alerts()
        clock.tick()
        self.run.step(self._advice)
        if self.run.given_up and self._end_number < math.inf:
            self.done = True
        elif not (self.run.referee.unfinished or self.run.errands.running):
            self._between_trains()
        clock.events.append(TickEvent(t=clock.now))
        return clock.take_events()

    def snapshot(self) -> list[FieldEvent]:
        """Every state that the field reports at start."""
        field = self.field
        events = [*field.states(), self.run.wind.reading(self.now)]
        if field.crew != self.layout.yard.skatemen:
            crew = tuple(CrewMember(id=man.id, tracks=man.tracks) for man in field.crew)
            events.append(CrewEvent(t=self.now, skatemen=crew))
        return lookout.sent(events, self.layout)

    def send(self, command: CommandEvent) -> None:
        self._commands.append(command)
        self.overhear(command)

    def overhear(self, command: Command) -> None:
        """A command on its way to the advisor. The yard acts on it once that has accepted it."""
        self._unanswered.append(command)

    def hear_answers(self, advice: Advice) -> None:
        for answer in advice.get("command_results", ()):
            if command := next((each for each in self._unanswered if each.id == answer["id"]), None):
                self._unanswered.remove(command)
                if answer["ok"]:
                    self.run.obey(command, answer)

    def operator_commands(self) -> list[CommandEvent]:
        """What the simulated operator has asked for since the last call."""
        commands, self._commands = self._commands, []
        return [command.model_copy(update={"t": self.now}) for command in commands] if commands else []

    def _new_train(self) -> None:
        self.run = TrainRun(self.field, self._number, self._score)
        self.truth = Truth(self.field, self.run)
        by_eye = Chance(self.field.seed, self._number, "by eye")
        self._commands += lookout.statements(self.run, self.layout, by_eye, first=not self._started)

    def _start(self) -> list[FieldEvent]:
        self._started = True
        train = self.run.arrive()
        self.field.clock.take_events()
        return [*self.snapshot(), train, TickEvent(t=self.now)]

    def _between_trains(self) -> None:
        self._next_train_t = min(self._next_train_t, self.now + _BETWEEN_TRAINS_S)
        if self.now < self._next_train_t:
            return
        self.run.settle()
        self.on_train_done(self._number)
        if self._number + 1 >= self._end_number:
            self.done = True
            return
        self._number, self._next_train_t = self._number + 1, math.inf
        self.run.depart()
        if self._end_number == math.inf and len(self._score.trains) >= _KEPT_TRAINS:
            self._score.forget_oldest_train()
        self._new_train()
        train = self.run.arrive()
        self.field.clock.events += [self.run.wind.reading(self.now), train]

    def _heed_alerts(self) -> None:
        """Count the warnings, and have the operator lift a latched stop after a while."""
        alerts = self._advice.get("alerts", ())
        if alerts != self._alerts_seen:
            self._alerts_seen = alerts
            warnings = self.run.outcome.warnings
            for alert in alerts:
                if alert["severity"] != "info" and (alert["code"], alert["subject"]) not in warnings:
                    warnings.append((alert["code"], alert["subject"]))
        blindly = self.scenario.staff.resumes_blindly
        if not (alerts and (blindly or any(alert.get("latched") for alert in alerts))):
            self._resume_t = math.inf
        elif self._resume_t == math.inf:
            self._resume_t = self.now + self.scenario.staff.resume_s
        elif self.now >= self._resume_t:
            self._resume_t = math.inf
            self._commands[:] = [c for c in self._commands if not c.id.startswith("resume-")]
            self.send(CommandEvent(t=self.now, id=f"resume-{self.now:.2f}", action="resume"))


def warm_up() -> None:
    """Compile the kernels."""
    hump = SimulatedHump(load_yard("skates-16"), Scenario(title="Warm-up"))
    hump.step(None)
    hump.step(None)
