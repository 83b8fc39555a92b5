"""A tracker that watches the simulated hump while the conventional controller works it."""

import time

import numpy as np

from hump_advisor.physics.retarder import REFERENCE_SPEED_MPS
from hump_advisor.safety.alerts import alert_table
from hump_advisor.tracking.tracker import Tracker
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.sim.conventional import ConventionalController
from tests.support.tracking import shown

TRACK_SPEED_MPS = 1.4
_TICKS_PER_MOMENT = 10
_LAST_BRAKE_BEFORE_FILL_M = 40


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


class Watcher:
    def __init__(self, hump):
        self.hump, self.tracker = hump, Tracker(hump.layout, AdvisorSettings())
        self.errors = []  # metres and m/s on the descent; infinite for a lost cut
        self.resistances = {}  # error and standard deviation at the last brake, by train and cut
        self.warnings, self.phantoms = set(), set()
        self.steps, self.cpu_s = 0, 0.0

    def run(self):
        for _ in self.moments():
            pass
        return self

    def moments(self):
        """Yields the tracker twice a second."""
        hump, tracker, advice = self.hump, self.tracker, None
        controller = ConventionalController(hump)
        while not hump.done:
            events = hump.step(advice)
            started_s = time.thread_time()
            for event in events:
                tracker.apply(event)
            tracker.advance(hump.now)
            self.cpu_s += time.thread_time() - started_s
            advice, self.steps = controller.advise(), self.steps + 1
            if self.steps % _TICKS_PER_MOMENT == 0:
                self._compare()
                yield tracker

    def resistance_error(self, cut):
        """In the sorting track, beside the tracker's own standard deviation."""
        true, rolling = self.hump.truth.cut(cut.id), shown(self.tracker, cut).rolling
        known = rolling.track_resistance
        basic = np.average(
            [w.resistance_n_per_kn * (1 + w.resistance_per_mps * (TRACK_SPEED_MPS - 3)) for w in true.wagons],
            weights=[wagon.mass_t for wagon in true.wagons],
        )
        slow = known.mean + rolling.resistance_slope * (TRACK_SPEED_MPS - REFERENCE_SPEED_MPS)
        return slow - basic + self.hump.truth.track_bias_permille(true.track), known.sd

    def _compare(self):
        train, truth = self.tracker.train_id, self.hump.truth.cuts()
        cuts = {cut.id: cut for cut in self.tracker.cuts if cut.train_id == train}
        findings = (f for f in self.tracker.findings() if alert_table()[f.code].severity != "info")
        self.warnings |= {(train, finding.code, finding.subject) for finding in findings}
        self.phantoms |= {(train, name) for name in cuts.keys() - {true.id for true in truth}}
        for true in truth:
            to_fill_m = self.hump.layout.routes[true.track].track.fill_from_m - true.position_m
            if true.state != "rolling" or to_fill_m < _LAST_BRAKE_BEFORE_FILL_M - 5:
                continue
            if (cut := cuts.get(true.id)) is None:
                self.errors.append((np.inf, np.inf))
                continue
            self.errors.append((cut.position_m - true.position_m, cut.speed_mps - true.speed_mps))
            if to_fill_m < _LAST_BRAKE_BEFORE_FILL_M:
                self.resistances.setdefault((train, cut.id), self.resistance_error(cut))
