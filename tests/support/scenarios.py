"""Play a scenario in closed loop, and keep what was advised beside what was true."""

import os
from dataclasses import dataclass, field
from typing import NamedTuple

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_hwio.sim.scenario import load_scenario

SEEDS = range(int(os.environ.get("FAULT_SEEDS", "2")))
ACCIDENTS = ("climb", "misroute", "catch_up", "side_contact")
_TICKS_PER_MOMENT = 5


class Moment(NamedTuple):
    t: float
    advice: dict
    true: dict  # the simulator's cuts, by id
    pusher_mps: float
    occupied: frozenset  # the circuits that the advisor takes as occupied

    @property
    def cuts(self):
        return {cut["id"]: cut for cut in self.advice["cuts"]}

    @property
    def pause(self):
        return self.advice["humping"]["pause"] or {}

    def alert(self, code, subject=None):
        alerts = self.advice["alerts"]
        return next((a for a in alerts if a["code"] == code and subject in (None, a["subject"])), None)

    def braking(self, cut_id, position):
        return next(part for part in self.cuts[cut_id]["braking"] if part["position"] == position)


@dataclass
class Played:
    moments: list = field(default_factory=list)
    hump: object = None
    advisor: object = None

    @property
    def last(self):
        return self.moments[-1]

    @property
    def warnings(self):
        """The codes of all warnings and alarms."""
        return {code for train in self.hump.score.trains for code, _ in train.warnings}

    def faults(self, *kinds):
        return [fault for fault in self.hump.score.faults if fault.kind in (kinds or ACCIDENTS)]

    def outcome(self, cut_id):
        return next(cut for cut in self.hump.score.cuts if cut.id == cut_id)

    def first(self, code, subject=None):
        """The moment at which an alert came up."""
        found = next((moment for moment in self.moments if moment.alert(code, subject)), None)
        assert found, f"no {code} for {subject}, only {self.hump.score.trains[0].warnings}"
        return found

    def at(self, cut_id, position_m):
        """The moment at which a cut's head truly passed a place."""
        return next(moment for moment in self.moments if moment.true[cut_id].position_m >= position_m)

    def since(self, moment, after_s=0.0):
        return [later for later in self.moments if later.t >= moment.t + after_s]

    def worst_error_m(self, from_m=45.0, to_m=330.0, cuts=None):
        """Between those places; infinite if a cut is lost, or one is shown that is not there."""
        errors_m = [0.0]
        for moment in self.moments:
            shown = {name: cut["position_m"] for name, cut in moment.cuts.items()}
            true = {name: cut.position_m for name, cut in moment.true.items() if cut.state != "removed"}
            for name in cuts or {*shown, *true}:
                if from_m < true.get(name, shown.get(name, to_m)) < to_m:
                    errors_m.append(abs(shown.get(name, float("inf")) - true.get(name, float("-inf"))))
        return max(errors_m)


def in_turn(*variants):
    """Each variant of a fault gets as many seeds as a fault alone, and no two get the same."""
    runs = range(len(variants) * len(SEEDS))
    return [(*variants[seed % len(variants)], seed) for seed in runs]


def past(cut_id, position_m):
    return lambda moment: moment.true[cut_id].position_m > position_m


def raised(code, for_s=0.0):
    return lambda moment: (alert := moment.alert(code)) and moment.t >= alert["since"] + for_s


def held(cut_id):
    """The train stands with this cut at its front, short of the crest."""
    return lambda moment: (
        moment.pause.get("before_cut") == cut_id
        and moment.pusher_mps == 0
        and -40 < moment.true[cut_id].position_m < moment.true[cut_id].length_m / 2
    )


def play(name, seed, *, until=None, changes=None, on_step=None):
    """To the end of the train, or to the first moment that `until` accepts."""
    played = Played()

    def watch(hump, advisor, advice):
        played.hump, played.advisor = hump, advisor
        if on_step:
            on_step(hump, advisor, advice)
        if advice["seq"] % _TICKS_PER_MOMENT == 0:
            true = {cut.id: cut for cut in hump.truth.cuts()}
            occupied = frozenset(advisor.tracker.occupied)
            played.moments.append(Moment(hump.now, advice, true, hump.truth.pusher_speed_mps, occupied))
            if until and until(played.last):
                hump.done = True

    run_closed_loop(load_scenario(name).with_changes(changes or {}), seed, trains=1, on_step=watch)
    return played
