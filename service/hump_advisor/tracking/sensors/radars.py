"""Radars: whose speed each sample is, and whether to believe it."""

import math
from dataclasses import dataclass

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.bites import BiteLearning
from hump_advisor.tracking.learning.uncoupling import Uncoupling
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.occupancy import Occupancy
from hump_advisor.tracking.sensors.switches import SwitchReports
from hump_advisor.tracking.sensors.trust import Trust
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING
from hump_config.yard import Radar
from hump_hwio.events import RadarEvent


@dataclass(eq=False, slots=True)
class _RadarState:
    span: Radar
    tracks: list[str]
    heard_t: float = -math.inf
    reading_mps: float = math.nan
    repeats: int = 0
    misses: int = 0
    orphans: int = 0
    odd: int = 0
    agreements: int = 0
    agreed_mps: tuple[float, float] = (math.inf, -math.inf)  # the range of those agreements
    miss_is_possible: bool = False


class RadarSamples:
    def __init__(
        self,
        hump: KnownHump,
        train: Train,
        released: ReleasedCuts,
        occupancy: Occupancy,
        switches: SwitchReports,
        bites: BiteLearning,
    ) -> None:
        self._occupancy, self._switches, self._bites = occupancy, switches, bites
        self._hump, self._train, self._released = hump, train, released
        self._uncoupling = Uncoupling(hump, train, released)
        self._radars = {radar.id: _RadarState(radar, []) for radar in hump.layout.radars.values()}
        for track, route in hump.layout.routes.items():
            for radar in route.radars:
                self._radars[radar.id].tracks.append(track)
        self._trust = Trust(hump, "radar", ("radar_silent", "radar_unreliable"))
        self._late_circuits: dict[str, str] = {}  # each timed a cut that a radar then saw too soon
        self._noise_variance = hump.layout.yard.sensors.radar_sd_mps**2 + 0.008**2

    def repaired(self) -> None:
        self._trust.repaired()

    def forget_late_circuits(self) -> None:
        self._late_circuits.clear()

    def take(self, event: RadarEvent) -> None:
        radar = self._radars[event.id]
        if event.t <= radar.heard_t or abs(event.speed_mps) < TUNING.radar_no_target_mps:
            return
        since_s = event.t - radar.heard_t
        if since_s > TUNING.radar_idle_s and event.id not in self._trust.wrong:
            self._check_onset(radar.span, event.t)
        step_mps = TUNING.radar_step_sds * self._noise_variance**0.5 + TUNING.radar_hardest_braking_mps2 * (
            since_s if since_s < TUNING.radar_idle_s else 0.0
        )
        jumps = not abs(event.speed_mps - radar.reading_mps) < step_mps
        radar.repeats = radar.repeats + 1 if event.speed_mps == radar.reading_mps else 0
        radar.heard_t, radar.reading_mps = event.t, event.speed_mps
        if self._trust.wrong:
            self._trust.clear(event.id, "radar_silent")
        if jumps:
            return  # a spike, or a new target: the next sample tells which
        targets = self._targets(radar.span, event.t)
        if self._time_uncoupling(radar, targets, event) or (
            not targets and self._switches.seen_astray(radar.span, event.t)
        ):
            targets = self._targets(radar.span, event.t)
        if not targets:
            self._orphan(radar)
            return
        radar.orphans = 0
        residuals, fitting = [], []
        for k, run in enumerate(targets):
            residuals.append(residual := self._residual(run, event))
            if abs(residual[0]) < TUNING.gate_sds * residual[1]:
                fitting.append(k)
        if event.id in self._hump.suspect_sensors:
            self._probate(radar, residuals[0][0], bool(fitting))
        elif radar.repeats >= TUNING.radar_repeats_ignored:
            if radar.repeats >= TUNING.radar_repeats_stuck and abs(residuals[0][0]) > 0.15:
                self.reject(event.id)
        elif len(fitting) == 1:
            radar.misses = 0
            if self._is_certain(targets, fitting[0], radar.span, event.t):
                self._steer(targets[fitting[0]], event, *residuals[fitting[0]])
        elif not fitting and len(targets) == 1:
            self._miss(radar, targets[0], event, residuals[0][0])

    def listen_from(self, t: float) -> None:
        """Silence before this time was the service's own."""
        for radar in self._radars.values():
            radar.heard_t = t

    def reject(self, radar_id: str) -> None:
        self._radars[radar_id].agreements = 0
        self._bites.unlearn(radar_id)
        self._trust.blame(radar_id, "radar_unreliable")
        for run in self._released.runs:
            if run.radar.steering == radar_id:
                run.radar.steering = None
                if run.tie is None:
                    run.forget_rolling()  # the radar may have taught it a false resistance
                run.distrust()
                run.spoil_passages()
                run.widen(kf.V, 0.15**2)

    def watch(self, run: CutRun, now: float) -> None:
        """Miss a radar while a circuit vouches that a cut is moving in front of it."""
        if run.radar.misplaced or run.edges.disputed or self._trust.stream_bad:
            run.spoil_passages()
        for span in run.cut.route.radars:
            radar = self._radars[span.id]
            if span.from_m < run.edges.head_m < span.to_m and run.v > 1 and not run.overdue:
                inside_s = (run.edges.head_m - span.from_m) / run.v
                silent_s = min(run.edges.t - radar.heard_t, inside_s)
                if (
                    silent_s > self._hump.settings.tracking.sensor_silence_s
                    and span.id not in self._trust.wrong
                ):
                    self._trust.blame(span.id, "radar_silent")

    @property
    def circuits_late(self) -> bool:
        """One radar alone may see further than the yard file says."""
        return len(self._late_circuits) > 1

    def found_late(self, circuit_id: str, run: CutRun) -> None:
        self._late_circuits[circuit_id] = run.cut.id
        self._occupancy.trust.blame_together("circuit_mistimed", self._late_circuits)

    def _check_onset(self, span: Radar, t: float) -> None:
        """A radar's first sample tells when a head came into its span, which no circuit's delay alters."""
        for run in self._released.runs:
            miss_m = span.from_m - run.position_at(t)
            timed = [way.circuit.id for way in run.edges.crossings.values() if way.timed]
            if span.id in run.radar_ids and abs(miss_m) < TUNING.radar_onset_reach_m and timed and run.v > 1:
                early_m = miss_m - (run.edges.disputed[-1].miss_m if run.edges.disputed else 0.0)
                sound_m = (
                    TUNING.radar_early_onset_m
                    + TUNING.radar_early_onset_s * run.v
                    + run.position_variance(t) ** 0.5
                )
                if early_m > sound_m:
                    self.found_late(timed[-1], run)
                    run.forget_rolling()  # a late edge has taught it a false resistance
                    run.distrust()
                    if self.circuits_late:
                        run.set_prior(kf.X, Estimate(run.x + miss_m, 0.3))
                        run.edges.disputed.clear()
                    run.set_prior(kf.V, Estimate(run.v, 0.5))
                elif early_m < sound_m / 2:
                    self._late_circuits.clear()
                run.radar.misplaced = bool(self._late_circuits)

    def _time_uncoupling(self, radar: _RadarState, targets: list[CutRun], event: RadarEvent) -> bool:
        """Ask when the cut left the train, if it is not as fast as thought and no circuit has timed it."""
        run, cut = (targets[0], targets[0].cut) if targets else (None, self._train.front)
        if cut is None or (run and run.edges.t > run.released_t) or event.id in self._hump.suspect_sensors:
            return False
        odd = (
            abs(event.speed_mps - cut.speed_mps) > TUNING.radar_odd_speed_mps
            and radar.span in cut.route.radars
        )
        radar.odd = radar.odd + 1 if odd else 0
        if radar.odd % TUNING.radar_misses_to_reject != TUNING.radar_odd_to_ask:
            return False
        self._uncoupling.by_speed(cut, event.speed_mps, run.t if run else event.t)
        return True

    def _targets(self, span: Radar, t: float) -> list[CutRun]:
        """The furthest cut in the span; and the next one too, while the first may have left."""
        targets, passed_m = [], span.to_m + TUNING.radar_long_passed_m
        for run in self._released.runs:
            if span.id in run.radar_ids and run.cut.mean.item(kf.X) - run.cut.body.length_m < passed_m:
                x, margin_m = run.x, 1.0 + 3 * math.sqrt(abs(run.covariance.item(0)))
                margin_m += (
                    TUNING.radar_misplaced_s * abs(run.v) * bool(run.radar.misplaced or run.edges.disputed)
                )
                reported_m = run.cut.position_m if run.overdue else x
                tail_m = reported_m - run.cut.body.length_m
                if x > span.from_m - margin_m and tail_m < span.to_m + margin_m:
                    targets.append(run)
                    if tail_m < span.to_m - margin_m and reported_m > span.from_m + margin_m:
                        break
        return targets

    def _is_certain(self, targets: list[CutRun], chosen: int, span: Radar, t: float) -> bool:
        """A cut at the end of the span must not take the speed of the pushed train behind it."""
        run = targets[chosen]
        if run.x - run.cut.body.length_m < span.to_m - 1 or not self._train.waiting:
            return True
        return self._train.waiting[0].position_m < span.from_m

    def _residual(self, run: CutRun, event: RadarEvent) -> tuple[float, float]:
        expected_mps, variance = run.radar_speed(event.t)
        # Some radars tell no direction.
        reading_mps = -event.speed_mps if expected_mps < 0 < event.speed_mps else event.speed_mps
        return reading_mps - expected_mps, math.sqrt(variance + self._noise_variance)

    def _steer(self, run: CutRun, event: RadarEvent, residual_mps: float, sd_mps: float) -> None:
        run.radar.drift += TUNING.radar_drift_weight * (residual_mps / sd_mps - run.radar.drift)
        if abs(run.radar.drift) > TUNING.radar_drift_limit:
            self._adapt(run, event.t, run.radar.drift * sd_mps)
        run.take_speed(event.t, residual_mps, self._noise_variance)
        run.radar.steering = run.radar.latest = event.id

    def _adapt(self, run: CutRun, t: float, residual_mps: float) -> None:
        """The cut does what its filter thought impossible: open up whatever may be the cause."""
        run.radar.drift = 0.0
        unseen_s = t - run.seen_t
        if unseen_s > 1:
            run.allow_other_resistance(t, residual_mps * unseen_s / 2)
            return
        run.widen(kf.V, residual_mps**2)
        if run.constants[kf.BRAKING] > 0 or run.braked_t > t - 1:
            run.widen_bites()
        elif not run.skating:
            run.widen(kf.W, (40 * residual_mps) ** 2)
            run.distrust()

    def _miss(self, radar: _RadarState, run: CutRun, event: RadarEvent, residual_mps: float) -> None:
        if radar.misses == 0:
            hardest_mps2 = (
                TUNING.radar_hardest_braking_mps2
                if run.braking.passages or run.skating
                else TUNING.hardest_drag_mps2
            )
            unseen_s = event.t - run.seen_t
            gate_mps = TUNING.gate_sds * self._residual(run, event)[1]
            as_modelled = run.length.confirmed and run.tie is not None and not run.braking.passages
            as_modelled &= not run.skating
            slower_only = 0.1 if as_modelled and residual_mps > 0 else 1.0
            radar.miss_is_possible = run.radar.misplaced or (
                not self._trust.stream_bad
                and (abs(residual_mps) < gate_mps + 0.1 + slower_only * hardest_mps2 * unseen_s)
            )
        radar.misses += 1
        others = [
            r.v
            for r in self._released.runs
            if r is not run and abs(r.x - run.x) < 150 and r.x < r.last_device_m
        ]
        another = abs(residual_mps) > 0.4 and any(abs(v - event.speed_mps) < 0.12 for v in others)
        if radar.miss_is_possible and radar.misses >= TUNING.radar_misses_to_adapt and not another:
            run.radar.overruled_model |= abs(residual_mps) > TUNING.radar_overruling_mps
            self._adapt(run, event.t, residual_mps)
            self._steer(run, event, *self._residual(run, event))
            radar.misses = 0
        elif radar.misses >= TUNING.radar_misses_to_reject:
            self.reject(event.id)
            radar.misses = 0

    def _probate(self, radar: _RadarState, residual_mps: float, fits: bool) -> None:
        """Trust a radar again when it has agreed with the circuits for long, and over a range of speeds."""
        if not fits or abs(residual_mps) > 0.6 or radar.repeats >= TUNING.radar_repeats_stuck:
            radar.agreements = max(radar.agreements - 20, 0)
        elif abs(residual_mps) < 0.2:
            low_mps, high_mps = radar.agreed_mps if radar.agreements else (math.inf, -math.inf)
            radar.agreed_mps = min(low_mps, radar.reading_mps), max(high_mps, radar.reading_mps)
            radar.agreements = min(radar.agreements + 1, TUNING.radar_agreements_to_trust)
        if (
            radar.agreements >= TUNING.radar_agreements_to_trust
            and radar.agreed_mps[1] - radar.agreed_mps[0] > 0.6
        ):
            self._trust.clear(radar.span.id, "radar_unreliable")

    def _sees_for_another(self, radar: _RadarState) -> bool:
        """It gives the speed of a cut whose own radar is silent: the two are swapped."""
        return any(
            span.from_m < run.x < span.to_m + run.cut.body.length_m
            and self._radars[span.id].heard_t < radar.heard_t - TUNING.radar_idle_s
            and abs(run.v - radar.reading_mps) < 0.2 + 3 * run.estimate(kf.V).sd
            for run in self._released.runs
            for span in run.cut.route.radars
        )

    def _orphan(self, radar: _RadarState) -> None:
        span, waiting = radar.span, self._train.waiting
        if waiting and waiting[0].position_m > span.from_m - 2:
            return
        radar.orphans += 1
        if radar.orphans % TUNING.radar_orphans_to_report or span.id in self._hump.suspect_sensors:
            return
        near = [
            r
            for r in self._released.runs
            if span.id in r.radar_ids and span.from_m - 60 < r.x < r.last_device_m
        ]
        if radar.repeats >= TUNING.radar_repeats_stuck or self._sees_for_another(radar):
            self.reject(span.id)
        elif not near and span.from_m > 0:
            self._occupancy.unexplained(span.id, radar.tracks, 20.0)
