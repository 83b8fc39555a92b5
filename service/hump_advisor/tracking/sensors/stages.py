"""A retarder reports another stage than the advised one: the radar tells which of the two it is at."""

import math
from dataclasses import dataclass, field

import numpy as np

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.brake_health import BrakeHealth
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.trust import Trust
from hump_advisor.tracking.tuning import TUNING


@dataclass(slots=True)
class _SpeedLoss:
    """The speed that one cut has lost in retarders since their stage came into dispute."""

    t: float
    speed_mps: float
    seen_mps: float = 0.0
    by_report_mps: float = 0.0
    more_by_advice_mps: dict[str, float] = field(default_factory=dict)


class Stages:
    def __init__(self, hump: KnownHump, released: ReleasedCuts) -> None:
        self._hump, self._released, self._valves = hump, released, hump.valves
        self._trust = Trust(hump, "retarder")
        self._losses: dict[int, _SpeedLoss] = {}
        self._reports_won = False  # someone has been seen to brake in his own way
        self._named = ""

    def repaired(self) -> None:
        self._trust.repaired()
        self._believe()

    def watch(self, now: float, health: BrakeHealth) -> None:
        disputes = self._valves.disputed_since
        losses, self._losses = self._losses, {}
        for run in self._released.runs if disputes else ():
            if run.braking.passages and not disputes.keys().isdisjoint(run.braking.passages):
                loss = self._losses[run.cut.key] = losses.get(run.cut.key) or _SpeedLoss(run.t, run.v)
                self._try(run, loss, health)
        if disputes:
            self._name_other_stage(now)

    def _try(self, run: CutRun, loss: _SpeedLoss, health: BrakeHealth) -> None:
        cut, valves, step_s = run.cut, self._valves, run.t - loss.t
        to_mps2, axles_m = cut.body.gravity_mps2 / 1000, run.x - run.axles[0]
        free_mps2 = run.constants.item(kf.ACCELERATION) + to_mps2 * run.constants.item(kf.BRAKING)
        loss.seen_mps += free_mps2 * step_s - (run.v - loss.speed_mps)
        loss.t, loss.speed_mps, more = run.t, run.v, loss.more_by_advice_mps
        disputed_s = math.inf
        for name, passage in run.braking.passages.items():
            retarder, valve = self._hump.layout.retarders[name], valves.retarders[name]
            axles = int(np.count_nonzero((retarder.from_m < axles_m) & (axles_m < retarder.to_m)))
            top_mps2 = to_mps2 * axles * cut.body.brake_n_per_kn(valve.type, valve.type.top_stage)
            top_mps2 *= health.bites.expect(cut.key, len(cut.body.shapes), name).mean
            by_report, by_advice = valves.shares(valve)
            loss.by_report_mps += top_mps2 * by_report * step_s
            if not (axles and name in valves.disputed_since and by_advice != by_report):
                continue
            more[name] = more.get(name, 0.0) + top_mps2 * (by_advice - by_report) * step_s
            lasts_s = run.t - valves.disputed_since[name]
            disputed_s = min(disputed_s, lasts_s)
            if lasts_s > TUNING.stage_answer_s and not (self._reports_won or valve.by_advice):
                # Let the speed follow the radar, with neither the wheels nor the retarder blamed for it.
                run.widen(
                    kf.V, (top_mps2 * (by_advice - by_report)) ** 2 * TUNING.stage_doubt_time_s * step_s
                )
                passage.spoiled = True
                run.distrust()
        apart_mps, off_mps = sum(more.values()), loss.seen_mps - loss.by_report_mps
        if run.radar.steering is None or run.t - run.seen_t > TUNING.stage_radar_gap_s:
            del self._losses[cut.key]
        elif abs(apart_mps) > TUNING.stage_telling_mps and TUNING.stage_verdict_s < disputed_s < math.inf:
            share = off_mps / apart_mps  # 0 if the reports are right, and 1 if the advice was followed
            # A stage more or less may also be the cut's own bite, so the reports are cleared slowly.
            plain = abs(off_mps) > loss.by_report_mps / 2
            if abs(share - 1) < TUNING.stage_fit_share and (plain or not self._reports_won):
                for name in [name for name in more if more[name] / apart_mps > TUNING.stage_fit_share]:
                    self._trust.blame(name)
                self._reports_won = False
                self._believe()
                del self._losses[cut.key]
            elif abs(share) < TUNING.stage_fit_share / 2 and abs(apart_mps) > TUNING.stage_clearing_mps:
                self._reports_won = not self._trust.wrong

    def _believe(self) -> None:
        for name, valve in self._valves.retarders.items():
            self._valves.believe_advice(valve, self._trust.covers(name))

    def _name_other_stage(self, now: float) -> None:
        """Also before a cut is near, so that the hump has slowed down by then. One is named at a time."""
        valves, notes = self._valves, self._hump.notes
        if not notes.has("stage_differs", self._named):
            self._named = ""
        for cut in self._released.cuts_to_brake():
            for retarder in cut.route.retarders:
                valve, since = valves.retarders[retarder.id], valves.disputed_since.get(retarder.id, now)
                ahead = cut.position_m - cut.body.length_m < retarder.to_m
                differs = now - since > TUNING.stage_differs_s and not valve.by_advice
                if ahead and differs and self._named in ("", retarder.id):
                    self._named, stage = retarder.id, str(valve.stage)
                    notes.put(
                        "stage_differs",
                        retarder.id,
                        for_s=TUNING.stage_differs_shown_s,
                        cut=cut.id,
                        selected=stage,
                    )
                    return
