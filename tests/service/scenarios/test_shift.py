"""A shift's routine moves, in closed loop. They raise the alerts that they call for, and no others."""

from itertools import count

import pytest

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.trains import Wagon
from hump_config.yard_file import load_yard
from hump_hwio.events import CommandEvent
from hump_hwio.sim.scenario import Scenario, load_scenario


def scenario(*cuts, **changes):
    train = [{"track": track, "wagons": wagons, **dict(*more)} for track, wagons, *more in cuts]
    return load_scenario("fair").with_changes(
        {"trains": 1, "train": train, "traffic": {"free_m": [30, 60]}, **changes}
    )


class Operator:
    """Follows a script: a generator that yields what it waits for."""

    def __init__(self, script, until_s=500):
        self._until_s = until_s
        self._script, self._awaited, self._ids = script(self), lambda: True, count()
        self.alerts, self.answers, self.finished = set(), [], False

    def __call__(self, hump, advisor, advice):
        self.hump, self.advice = hump, advice
        self.alerts |= {(alert["code"], alert["severity"]) for alert in advice["alerts"]}
        assert hump.now < self._until_s, self.alerts
        self.answers += advice.get("command_results", [])
        if hump.truth.pusher_speed_mps < -0.1:
            assert advice["humping"]["speed_mps"] == 0
        if not self.finished and self._awaited():
            self._awaited = next(self._script, None)
            self.finished = self._awaited is None

    def say(self, action, **fields):
        self.hump.send(CommandEvent(t=0, id=f"c{next(self._ids)}", action=action, **fields))

    def after(self, seconds):
        due_t = self.hump.now + seconds
        return lambda: self.hump.now >= due_t

    def stands_before(self, cut_id):
        pause = lambda: self.advice["humping"]["pause"] or {}  # noqa: E731
        return lambda: (
            pause().get("before_cut") == cut_id
            and self.hump.truth.cut(cut_id).position_m > -40
            and not self.hump.truth.pusher_speed_mps
        )

    def shunt(self, track):
        self.say("shunting", tracks=[track], active=True)
        yield self.after(1)
        yield lambda: not self.hump.run.errands.running
        yield self.after(2)
        self.say("shunting", tracks=[track], active=False)

    def check(self, *faults):
        assert self.finished
        assert [answer for answer in self.answers if not answer["ok"]] == []
        assert [fault.kind for fault in self.hump.score.faults] == list(faults)
        # A cut with its hand brake on leaves the train late, and so too close before the next.
        trains = {fault.train for fault in self.hump.score.faults}
        assert not any(cut.missed_pin for cut in self.hump.score.cuts if cut.train not in trains)

    @property
    def warnings(self):
        return {code for code, severity in self.alerts if severity != "info"}

    @property
    def rolled(self):
        return [(cut.id, cut.wagons, cut.reached_track) for cut in self.hump.score.cuts if cut.released_t]


def test_a_scripted_shift_raises_only_the_alerts_that_it_calls_for():
    trains: list[Scenario] = [
        scenario(("3", "gondola:80"), ("20", "tank:80", {"no_hump": True}), ("12", "gondola:70")),
        scenario(("5", "gondola:85"), ("9", "tank:80"), ("25", "gondola:80 gondola:80", {"free_m": -25})),
        scenario(("14", "gondola:80:28"), ("30", "tank:80"), ("14", "gondola:75"), ("2", "tank:80")),
    ]

    def script(operator):
        hump = operator.hump
        hump.on_train_done = lambda number: setattr(hump.field, "scenario", trains[min(number + 1, 2)])
        yield operator.stands_before("2")
        yield from operator.shunt("20")

        yield lambda: operator.advice.get("train") == "0-2"
        operator.say("close_track", track="9")
        wagon = hump.run.consist.train.listed[0].wagons[0]
        operator.say("amend_cut", cut="1", wagons=[Wagon(number=wagon.number, type="gondola", mass_t=84)])
        yield operator.after(3)
        operator.say("amend_cut", cut="2", track="10")
        yield operator.stands_before("3")
        yield from operator.shunt("25")

        yield lambda: any(cut["state"] == "stalled" for cut in operator.advice["cuts"])
        yield operator.after(10)
        operator.say("remove_cut", cut="1")
        operator.say("remove_cut", cut="4")

    operator = Operator(script, until_s=2000)
    run_closed_loop(trains[0], 0, trains=3, on_step=operator)

    operator.check("stall")
    assert [track for _, _, track in operator.rolled] == ["3", "12", "5", "10", "25", "14", "30", "14"]
    assert operator.warnings == {
        "track_closed",
        "track_full",
        "stall_forecast",
        "cut_dragging",
        "cut_stalled",
    }


@pytest.mark.parametrize("held", [True, False])
def test_a_train_that_pulls_back_is_not_told_to_push_and_is_then_humped_as_usual(held):
    def script(operator):
        yield lambda: operator.hump.truth.cut("1").position_m > (-2 if held else -30)
        if held:
            operator.say("hold")
        yield lambda: not held or not operator.hump.truth.pusher_speed_mps
        operator.hump.run.errands.pull_back(50)
        yield lambda: not operator.hump.run.errands.running
        operator.say("resume")

    operator = Operator(script)
    cuts = ("3", "gondola:80"), ("20", "tank:80 tank:80"), ("12", "gondola:24 gondola:24"), ("7", "tank:70")
    run_closed_loop(scenario(*cuts), 1, on_step=operator)

    operator.check()
    assert len(operator.rolled) == 4
    assert ("train_shunting", "info") in operator.alerts
    assert operator.warnings == set()


def test_the_pins_are_pulled_where_the_advice_and_the_operator_split_and_an_ended_train_goes():
    def script(operator):
        operator.say("split_cut", cut="2", after_wagons=1)
        yield operator.after(1)
        operator.say("amend_cut", cut="2.2", track="21")
        yield lambda: operator.hump.truth.cut("2.2").state == "rolling"
        operator.say("hold")
        yield lambda: not operator.hump.truth.pusher_speed_mps
        operator.say("end_train", train=operator.advice["train"])

    yard, operator = load_yard("reference-32"), Operator(script)
    yard = yard.model_copy(update={"uncoupling": yard.uncoupling.model_copy(update={"max_cut_wagons": 3})})
    cuts = ("3", "tank:80 " * 5), ("20", "gondola:80 gondola:80"), ("12", "tank:80 tank:80 tank:80")
    run_closed_loop(scenario(*cuts, follower="person"), 2, yard=yard, on_step=operator)

    operator.check()
    assert operator.rolled == [("1.1", 3, "3"), ("1.2", 2, "3"), ("2.1", 1, "20"), ("2.2", 1, "21")]
    assert operator.hump.score.cuts[-1].outcome == "removed"
    assert operator.warnings == set()


def test_a_cut_that_gets_loose_while_the_train_shunts_is_an_alarm():
    def script(operator):
        operator.say("shunting", tracks=["3"], active=True)
        yield operator.stands_before("1")
        yield operator.after(2)
        operator.hump.run.pusher.runaway_mps = 1.0
        yield lambda: operator.hump.truth.cut("1").position_m > 130
        operator.hump.done = True

    operator = Operator(script)
    run_closed_loop(scenario(("3", "gondola:80"), ("20", "tank:80 " * 4)), 3, on_step=operator)

    assert operator.finished
    assert operator.warnings == {"wagons_unexpected", "position_unknown", "stop_ignored"}
    assert operator.hump.score.cuts[0].stage_changes
