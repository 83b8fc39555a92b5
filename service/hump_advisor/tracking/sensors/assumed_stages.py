"""Retarders that report nothing: each is taken to be at its advised stage, unless a radar denies that."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.absent_tuning import ABSENT
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING
from hump_hwio.events import RadarEvent, RetarderEvent


class AssumedStages:
    def __init__(self, hump: KnownHump, released: ReleasedCuts) -> None:
        self._hump, self._released, self._valves = hump, released, hump.valves
        self._names = hump.layout.unreported_retarders
        sensors = hump.layout.yard.sensors
        self._tolerance_mps = max(ABSENT.assumed_stage_miss_mps, TUNING.radar_step_sds * sensors.radar_sd_mps)
        self._advice: deque[tuple[float, dict[str, int]]] = deque([(-math.inf, {})])  # by when it acts
        self._selected: dict[str, int] = {}
        self._changed_t: dict[str, float] = {}
        self._last_miss_mps: dict[str, float] = {}  # by radar
        self._entered: dict[int, Estimate] = {}  # by key: the resistance as it came in
        self._late_s = 0.0
        self._own_way_until_t = -math.inf
        self._t = self._step_s = 0.0

    def follow(self, now: float, advised: Mapping[str, int] | None, late_s: float) -> None:
        """The advice dates from the last step, and a person acts on it so much later. None if nobody does."""
        if advised is None:
            advised, self._own_way_until_t = {}, now + ABSENT.own_way_lasts_s
        stages = {name: stage for name, stage in advised.items() if stage and name in self._names}
        then = max(self._t, now - TUNING.stage_radar_gap_s)
        if stages != self._advice[-1][1]:
            self._advice.append((then + late_s, stages))
        self._t, self._step_s, self._late_s = now, now - then, late_s
        while len(self._advice) > 1 and self._advice[1][0] <= now:
            self._advice.popleft()
        since_t, stages = self._advice[0]
        for name in sorted(stages.keys() | self._selected.keys()):
            valve, stage = self._valves.retarders[name], stages.get(name, 0)
            if stage != valve.reported:
                t = self._changed_t[name] = max(since_t, then)
                self._valves.apply(RetarderEvent(t=t, id=name, stage=stage, available=valve.available))
        self._selected = stages

    def allow_for_hands(self) -> None:
        """Nobody knows just when a person moves the lever; nor at which stage, if he has his own way."""
        own_way = self._t < self._own_way_until_t
        for run in self._released.runs if own_way or self._late_s else ():
            for name, top_mps2 in self._braking(run).items():
                if own_way:
                    run.braking.passages[name].spoiled = True
                elif self._t - self._changed_t.get(name, -math.inf) > ABSENT.assumed_stage_unsure_s:
                    continue
                sd_mps2 = top_mps2 * (ABSENT.own_way_share if own_way else ABSENT.hand_timing_share)
                run.widen(kf.V, sd_mps2**2 * TUNING.stage_doubt_time_s * self._step_s)

    def check(self, event: RadarEvent) -> None:
        """Before the sample is used. Two misses in a row that no bite explains deny the advised stage."""
        runs = [run for run in self._released.runs if run.radar.steering == event.id and run.braking.passages]
        before_mps = self._last_miss_mps.pop(event.id, 0.0)
        if len(runs) != 1 or event.speed_mps < TUNING.radar_no_target_mps:
            return
        run, names = runs[0], self._braking(runs[0])
        if not names or run.t - run.seen_t > TUNING.stage_radar_gap_s:
            return
        miss_mps = self._last_miss_mps[event.id] = event.speed_mps - run.v
        tolerance_mps = self._tolerance_mps + 2 * run.estimate(kf.V).sd
        missed = miss_mps * before_mps > 0 and min(abs(miss_mps), abs(before_mps)) > tolerance_mps
        if missed and abs(miss_mps) < ABSENT.assumed_stage_most_miss_mps:
            run.widen(kf.V, miss_mps**2)
            run.spoil_passages()
            run.distrust()
            if miss_mps < 0 and not any(self._valves.retarders[name].force_share for name in names):
                self._note_own_way(run, min(names))

    def keep_resistance(self) -> None:
        """A drag that begins inside such a retarder is the retarder's, until it lasts beyond it."""
        entered, self._entered = self._entered, {}
        for run in self._released.runs:
            if run.braking.passages and (names := self._braking(run)):
                before = self._entered[run.cut.key] = entered.get(run.cut.key) or run.estimate(kf.W)
                if (
                    run.mean.item(kf.W)
                    > before.mean + TUNING.gate_sds * before.sd + ABSENT.unadvised_n_per_kn
                ):
                    run.forget_rolling()
                    run.distrust()
                    run.set_prior(kf.W, before)
                    run.widen(kf.V, self._tolerance_mps**2)
                    self._note_own_way(run, min(names))

    def _note_own_way(self, run: CutRun, name: str) -> None:
        self._own_way_until_t = self._t + ABSENT.own_way_lasts_s
        self._hump.notes.put(
            "braking_unadvised", "", for_s=ABSENT.own_way_lasts_s, retarder=name, cut=run.cut.id
        )

    def _braking(self, run: CutRun) -> dict[str, float]:
        """For each such retarder that holds an axle, the deceleration at its top stage."""
        body, found = run.cut.body, {}
        for name in run.braking.passages:
            if name in self._names:
                retarder, axles_m = self._hump.layout.retarders[name], run.x - run.axles[0]
                if axles := np.count_nonzero((retarder.from_m < axles_m) & (axles_m < retarder.to_m + 1)):
                    n_per_kn = int(axles) * body.brake_n_per_kn(retarder.type, retarder.type.top_stage)
                    found[name] = n_per_kn * body.gravity_mps2 / 1000
        return found
