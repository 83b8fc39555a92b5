"""One train, from its arrival until its last cut is at rest."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hump_hwio.events import Command, PusherEvent, TrainEvent
from hump_hwio.sim import motion
from hump_hwio.sim.body import Body
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.errands import Errands
from hump_hwio.sim.field import Field
from hump_hwio.sim.injection import Injection
from hump_hwio.sim.passages import Passages
from hump_hwio.sim.person import Person
from hump_hwio.sim.pusher import Pusher
from hump_hwio.sim.referee import Referee
from hump_hwio.sim.score import Score, TrainOutcome
from hump_hwio.sim.second_look import could_have_rolled
from hump_hwio.sim.skatemen import Crew
from hump_hwio.sim.traffic import TrainMaker
from hump_hwio.sim.train_crew import TrainCrew
from hump_hwio.sim.wind import Wind

Advice = Mapping[str, Any]

HOLDING_ZONE_M = 40.0
_TICKS_PER_S = round(1 / TICK_S)
_PUSHER_TICKS = 4
_PUSHER_NOISE_MPS = 0.01
_HEAD_ERROR_M = 1.0
_CREEPING_S = 900.0
_STAYS_COUPLED_MPS2 = 1e9  # a cut leaves the train only if it would gain on it


class TrainRun:
    def __init__(self, field: Field, number: int, score: Score) -> None:
        self._field, self._clock = field, field.clock
        scenario, yard, hidden = field.scenario, field.layout.yard, field.scenario.hidden
        labels = (field.seed, number)
        train = TrainMaker(field.layout, scenario, Chance(*labels, "traffic")).make(
            f"{field.seed}-{number + 1}"
        )
        self.wind = wind = Wind(scenario.weather, hidden, yard.azimuth_deg, Chance(*labels, "wind"))
        self.consist = consist = Consist(
            train, field.way, hidden, wind.temperature_c, Chance(*labels, "wagons")
        )
        self.pusher = Pusher(yard.humping, Chance(*labels, "driver").factor(hidden.pushing_speed))
        self.referee = Referee(field, consist, score)
        self.crew = Crew(field, consist, self.referee, Chance(*labels, "crew"))
        self.injection = Injection(field, consist, self.pusher, wind)
        self._passages = Passages(field, consist, self.referee)
        self._passages.on_skate_zone = self.crew.cut_at_zone
        self._passages.on_retarder_left.append(self.injection.retarder_left)
        if hidden.resistance_change_n_per_kn:
            self._passages.on_retarder_left.append(self._change_resistance)
        self._train_crew = TrainCrew(consist, self._passages, self.referee)
        self.errands = Errands(field, consist, self.pusher, self._passages, self.referee)
        is_person = scenario.follower == "person"
        self._person = Person(consist, scenario.staff, Chance(*labels, "person")) if is_person else None
        self.outcome = TrainOutcome(train.id, wind.temperature_c, wind.mean_mps, wind.from_deg)
        score.trains.append(self.outcome)
        score.cuts += [body.outcome for body in consist.bodies]
        self._world = np.zeros(1, motion.WORLD)
        self._conditions = self._world[0]
        self._conditions["kelvin"] = 273 + wind.temperature_c
        self._conditions["bite_loss_per_mps"] = hidden.bite_loss_per_mps
        self._conditions["luck_turn"], self._conditions["luck_bite"] = (
            hidden.turn_loss / 2,
            hidden.wagon_bite / 4,
        )
        self._feel_wind()
        self._pushed = (0.0, 0.0)
        self._has_moved = False
        self._stood_s = self._held_s = 0.0
        self._first_stand_t: float | None = None
        self._progress_t = self._left_train_t = self._clock.now
        self._front = 0
        self.given_up = False

    def arrive(self) -> TrainEvent:
        field, train = self._field, self.consist.train
        for body in self.consist.bodies:
            self._passages.set_down(body)
        self.injection.watch()
        self._clock.run_due()
        field.tracks.measure(self.consist)
        error_m = (
            min(field.scenario.hidden.sensor_noise, 1.0) * _HEAD_ERROR_M * field.noise.uniform(-0.95, 0.95)
        )
        return TrainEvent(
            t=self._clock.now, id=train.id, head_m=round(train.head_m + error_m, 1), cuts=train.listed
        )

    def depart(self) -> None:
        self.injection.end()
        for body in self.consist.bodies:
            self._passages.lift_off(body)

    def obey(self, command: Command, answer: Mapping[str, Any]) -> None:
        if command.action == "shunting" and command.active and answer.get("changed", True):
            self.errands.shunt(command.tracks or ())
        self._train_crew.obey(command, answer)
        self._left_train()

    def step(self, advice: Advice) -> None:
        """The clock has just been moved on. Advice is empty when there is none to follow."""
        field, clock, consist = self._field, self._clock, self.consist
        from_t = clock.now - TICK_S
        self._follow(advice, from_t)
        if self.errands.running:
            self.errands.step()
            self._left_train()
        speed_mps, away = self.pusher.advance(from_t), self.errands.train_is_away
        pushed = (speed_mps, _STAYS_COUPLED_MPS2 if away else self.pusher.acceleration_mps2)
        if pushed != self._pushed:
            self._conditions["pusher_mps"], self._conditions["pusher_mps2"] = self._pushed = pushed
        for kind, index, other in consist.advance(field.retarders.brakes, self._world, from_t):
            self.on_signal(kind, consist.bodies[index], consist.bodies[other])
        for climb in consist.new_climbs(field.retarders.brakes, self.wind.side_mps):
            self.referee.climbed(*climb)
        if field.crew:
            self.crew.work()
        if self.injection.waiting:
            self.injection.watch()
        clock.run_due()
        field.radars.sample(consist)
        if clock.ticks % _PUSHER_TICKS == 0:
            self._read_pusher()
        if clock.ticks % _TICKS_PER_S == 0:
            self._each_second(advice)

    def settle(self) -> None:
        """Bring the score up to date."""
        self.referee.measure_gaps()
        bodies = self.consist.bodies
        self.outcome.wagons = sum(b.outcome.wagons for b in bodies if b.outcome.released_t is not None)
        starts = [t for b in bodies if (t := b.entered_t.get(("crest", ""))) is not None]
        starts += [self._first_stand_t] if self._first_stand_t is not None else []
        ends = [self._left_train_t, *(b.left_t.get(("crest", ""), self._left_train_t) for b in bodies)]
        end_t = self._clock.now if self._front_body() else max(ends)
        self.outcome.humping_s = end_t - min(starts, default=end_t)

    def _follow(self, advice: Advice, from_t: float) -> None:
        pushing = advice and self._front < len(self.consist.bodies)
        self.pusher.order(advice["humping"]["speed_mps"] if pushing else 0.0, from_t)
        self._train_crew.follow(advice)
        if self._person:
            stages = self._person.stages(advice.get("cuts", ()), from_t)
        else:
            stages = {
                id_: part["stage"] for id_, part in advice.get("retarders", {}).items() if part["stage"]
            }
        self._field.retarders.follow(stages)
        if self._field.crew:
            self.crew.take_orders(advice.get("skates", ()))

    def on_signal(self, kind: int, body: Body, other: Body) -> None:
        if kind == motion.AT_MARK:
            self._passages.catch_up(body)
        elif kind == motion.RELEASED:
            self.referee.released(body)
            self._left_train()
        elif kind == motion.TOUCHED:
            self.referee.touched(body, other)
        elif kind == motion.SIDE_CONTACT:
            self.referee.side_contact(body, other)
        elif kind == motion.AT_STANDING:
            self.referee.at_standing_wagons(body)
        else:
            self.referee.still(body)

    def _change_resistance(self, body: Body, retarder: str) -> None:
        """Braking shifts a wagon's bogies and brake blocks."""
        chance = Chance(self.consist.train.id, "resistance", body.index, retarder)
        sd_n_per_kn = self._field.scenario.hidden.resistance_change_n_per_kn
        for wagon in self.consist.wagons[body.record["first_wagon"] : body.record["end_wagon"]]:
            wagon["resistance"] = max(wagon["resistance"] + sd_n_per_kn * chance.deviation(), 0.1)

    def _front_body(self) -> Body | None:
        return self.consist.bodies[self._front] if self._front < len(self.consist.bodies) else None

    def _left_train(self) -> None:
        while (front := self._front_body()) and front.state != motion.PUSHED:
            self._front += 1
            self._progress_t = self._left_train_t = self._clock.now
            self._held_s = 0.0

    def _feel_wind(self) -> None:
        self._conditions["head_wind_mps"] = self.wind.head_mps
        self._conditions["side_wind_mps"] = self.wind.side_mps

    def _read_pusher(self) -> None:
        field, speed_mps = self._field, self.pusher.speed_mps
        if speed_mps:
            speed_mps += field.noise.gauss(0.0, _PUSHER_NOISE_MPS * field.scenario.hidden.sensor_noise)
        speed_mps = round(speed_mps if self.pusher.speed_mps < 0 else max(speed_mps, 0.0), 2)
        self._clock.events.append(PusherEvent(t=self._clock.now, speed_mps=speed_mps))

    def _each_second(self, advice: Advice) -> None:
        now = self._clock.now
        self.wind.blow()
        self._feel_wind()
        self._clock.events.append(self.wind.reading(now))
        self._field.tracks.measure(self.consist)
        front = self._front_body()
        if front is None:
            if now - self._left_train_t > _CREEPING_S:
                self.referee.end_creeping()
        elif self.errands.train_is_away:
            self._held_s, self._progress_t = 0.0, now
        elif front.tail_m > front.route.track.fill_from_m:
            self._give_up(front, "it never left the train, and was pushed into its track")
        elif self.pusher.speed_mps:
            self._has_moved, self._stood_s, self._held_s, self._progress_t = True, 0.0, 0.0, now
        else:
            self._stand(front, advice)

    def _stand(self, front: Body, advice: Advice) -> None:
        staff, now = self._field.scenario.staff, self._clock.now
        if self._has_moved:
            self.outcome.pauses += not self._stood_s
            self.outcome.paused_s += 1
            self._stood_s += 1
            self._first_stand_t = self._first_stand_t or now
        pause = (advice["humping"].get("pause") if advice else None) or {}
        called = pause.get("reason") == "locomotive" and pause.get("before_cut") == front.cut.id
        in_reach = abs(front.head_m) <= HOLDING_ZONE_M and front.head_m < front.cut.length_m / 2
        self._held_s = self._held_s + 1 if called and in_reach else 0.0
        if self.errands.running:
            self._held_s, self._progress_t = 0.0, now
        if self._held_s >= staff.locomotive_s:
            if not front.cut.no_hump and front.route.track.id not in self._field.tracks.closed:
                front.outcome.held_needlessly = could_have_rolled(
                    self._field, self.consist, front, self._world
                )
            self.referee.remove(front)
            self._left_train()
        elif now - self._progress_t >= staff.give_up_s:
            self._give_up(
                front, f"the train stood for {staff.give_up_s:g} s; pause: {pause.get('reason', 'none')}"
            )

    def _give_up(self, front: Body, detail: str) -> None:
        self.given_up = True
        self.referee.fault("no_progress", [front], None, detail)
