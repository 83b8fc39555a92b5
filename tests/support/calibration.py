"""A simulated hump with worn retarders, what it hides, and how well speeds are forecast on it."""

import math
from pathlib import Path
from statistics import fmean

from hump_advisor.physics.retarder import REFERENCE_SPEED_MPS
from hump_advisor.recording.source import PartStart, Step, Warnings
from hump_advisor.tracking.tracker import Tracker
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.sim.conventional import ConventionalController
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import load_scenario
from hump_hwio.sim.wagons import weight_class

WORN = {"R1-1a": 0.6, "R2-1a": 0.55, "R2-2b": 0.6, "R2-3a": 0.6, "R2-4b": 0.55}


def worn_scenario(wagons, **changes):
    faults = [{"kind": "retarder_weak", "retarders": [name], "power": power} for name, power in WORN.items()]
    traffic = {"wagons": wagons, "mean_cut_wagons": 1.3, "head_m": -20}
    return load_scenario("fair").with_changes({"traffic": traffic, "faults": faults, **changes})


class SimulatedLog:
    """Trains humped by the conventional controller, so that the readings depend on no advice."""

    has_advice = False

    def __init__(self, yard, scenario, seed, trains, longest_s=math.inf, first_train=0, stated=None):
        """`stated` is the yard file that the reader is given, if it is not the true one."""
        self.path, self.warnings = Path("simulated.jsonl"), Warnings()
        self.hump = hump = SimulatedHump(yard, scenario, seed, trains, first_train=first_train)
        self.items = [PartStart(stated or yard, AdvisorSettings())]
        self.speeds_mps = {}  # by time and cut, from position 1 to just past position 2
        controller, advice = ConventionalController(hump), None
        while not hump.done and hump.now < longest_s:
            events = hump.step(advice)
            advice = controller.advise()
            self.items.append(Step(hump.now, events, None))
            if len(self.items) % 10 == 0:
                rolling = (cut for cut in hump.truth.cuts() if 60 < cut.position_m < 200)
                self.speeds_mps[hump.now] = {cut.id: cut.speed_mps for cut in rolling}
            if len(self.items) == 10:  # the faults have begun
                self.bites = {name: hump.truth.retarder_bite(name) for name in hump.layout.retarders}

    def __iter__(self):
        return iter(self.items)


def misses_in_sds(calibration, log):
    """By kind of value: fitted less hidden, over the stated standard deviation."""
    truth, hidden = log.hump.truth, log.hump.scenario.hidden
    # The simulated hump states its bites at 5 m/s and its resistances at 3 m/s.
    grip = 1 - hidden.bite_loss_per_mps * (REFERENCE_SPEED_MPS - 5)
    growth = 1 + hidden.resistance_per_mps * (REFERENCE_SPEED_MPS - 3)
    classes = (weight_class(min(c.up_to_t, 100) / 4) for c in AdvisorSettings().rolling.weight_classes)
    retarders, tracks = calibration.retarders.items(), calibration.track_bias_n_per_kn.items()
    pairs = {
        "bite": [(fit.bite, log.bites[name] * grip) for name, fit in retarders],
        "lags": [(fit.lag_scale, truth.retarder_lag_factor(name)) for name, fit in retarders],
        "resistance": [
            (fit, true.resistance_n_per_kn * growth)
            for fit, true in zip(calibration.class_resistance_n_per_kn, classes, strict=True)
        ],
        "track bias": [(fit, -truth.track_bias_permille(track)) for track, fit in tracks],
        "turn losses": [(calibration.turn_factor, 1.0)],
        "bite with speed": [(calibration.bite_slope, -hidden.bite_loss_per_mps / grip)],
    }
    return {kind: [(fit.mean - true) / fit.sd for fit, true in found] for kind, found in pairs.items()}


def blind_speed_error_mps(log, learned):
    """The error of the speed forecast through positions 1 and 2 with the radars withheld, as an rms."""
    start, *steps = log
    tracker, errors = Tracker(log.hump.layout, start.settings, learned), []
    for step in steps:
        for event in step.events:
            if event.type != "radar":
                tracker.apply(event)
        tracker.advance(step.now)
        true = log.speeds_mps.get(step.now, {})
        errors += [cut.speed_mps - true[cut.id] for cut in tracker.cuts if cut.id in true]
    return math.sqrt(fmean(error**2 for error in errors))
