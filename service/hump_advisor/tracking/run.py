"""One released cut: its filter, which only these methods change, and each sensor's notes on it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hump_advisor.physics.body import Floats
from hump_advisor.physics.retarder import REFERENCE_SPEED_MPS
from hump_advisor.physics.tables import TABLE_START_M, TABLE_STEP_M
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.followed_cut import FollowedCut
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.learning.population import PopulationTie
from hump_advisor.tracking.run_notes import (
    BrakeNotes,
    EdgeNotes,
    LengthNotes,
    LessonNotes,
    RadarNotes,
    SwitchNotes,
)
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING


class CutRun:
    def __init__(self, cut: FollowedCut, hump: KnownHump, t: float, start: Floats) -> None:
        """`start` is the position, the speed and the position's variance at time `t`."""
        self.cut, self._hump, self.t = cut, hump, t
        size = kf.PASSES + 2 * hump.most_retarders
        self.mean, self.covariance = np.zeros(size), np.zeros((size, size))
        self.mean[kf.PASSES :] = 1.0
        self.mean[kf.X], self.mean[kf.V], self.covariance[kf.X, kf.X] = start
        self.covariance[kf.V, kf.V] = 0.015**2
        self.covariance[kf.GUST, kf.GUST] = hump.wind.ambient[kf.GUST_SD] ** 2
        self.tie: PopulationTie | None = None
        self.released_t = self.seen_t = self.moving_t = self.taught_t = t
        self.seen_m, self.seen_mps = float(start[0]), float(start[1])  # where any sensor last agreed
        self.braked_t = -math.inf
        self.skates: tuple[int, float] | None = None  # as ordered: how many, and the exit speed
        self.coasting = False  # past its last device, and not overdue, at the last step
        self.in_track = False  # kept by the fill readings
        self.edges, self.radar, self.switches = EdgeNotes(t, self.seen_m), RadarNotes(), SwitchNotes()
        self.length, self.braking = LengthNotes(len(cut.wagons)), BrakeNotes()
        self._surveyed_route = cut.route
        self.survey = hump.population.survey.enrol(cut.route, self.mean, self.covariance)
        self.lessons = LessonNotes()
        self.forget_rolling()
        self.fit()
        self.publish()

    @property
    def x(self) -> float:
        return self.mean.item(kf.X)

    @property
    def v(self) -> float:
        return self.mean.item(kf.V)

    @property
    def overdue(self) -> bool:
        """The cut is reported behind its filter, because it has not come where the filter says."""
        return self.cut.mean is not self.mean

    @property
    def untimed(self) -> bool:
        """No circuit has timed the cut since it left the train."""
        return self.edges.t == self.released_t

    def publish(self) -> None:
        self.cut.mean, self.cut.covariance = self.mean, self.covariance

    def fit(self) -> None:
        """Follow the cut's present body and route."""
        body, route, hump = self.cut.body, self.cut.route, self._hump
        if route is not self._surveyed_route:
            self._surveyed_route, self.lessons.last_read = route, None
            self.survey = hump.population.survey.enrol(route, self.mean, self.covariance)
        self.constants = np.array(
            [
                body.gravity_mps2,
                hump.settings.rolling.air_factor / body.mass_t,
                body.snow_n_per_kn(hump.wind.weather.temperature_c),
                body.length_m,
                max(route.fouling_m, route.track.fill_from_m - TUNING.bias_before_fill_m),
                *(0.0, 0.0, TABLE_START_M, TABLE_STEP_M, REFERENCE_SPEED_MPS, 0.0, 0.0, 0.0, 0.0, 0.0),
                *body.drag_area_m2,
                *self.survey.plan.knots_m,
            ]
        )
        self._fit_skates()
        wagons = len(body.shapes)
        self.groups = min(wagons, kf.WAGON_GROUPS)
        self.axles = np.array(
            [body.axle_offset_m, body.axle_wagon * self.groups // wagons, body.axle_load_t / body.mass_t]
        )
        self._brakes = np.array(
            [
                (
                    hump.valves.retarders[r.id].index,
                    r.from_m,
                    r.to_m,
                    body.brake_n_per_kn(r.type, r.type.top_stage),
                )
                for r in route.retarders
            ],
            dtype=np.float64,
        ).reshape(-1, 4)
        self.edges.lay_out(route, body.axle_offset_m.tolist(), self.x, self.survey.displaced_m)
        self.radar_ids = frozenset(radar.id for radar in route.radars)
        ends_m = [span.to_m for span in (*route.circuits, *route.radars)] + [r.to_m for r in route.retarders]
        self.last_device_m = max([route.fouling_m, *ends_m]) + body.length_m + 5

    def expect_skates(self, order: tuple[int, float] | None) -> None:
        self.skates = order
        self._fit_skates()

    def _fit_skates(self) -> None:
        """Skates go under the first axles of the leading wagons. Until an order is known, any may get one."""
        track, body = self.cut.route.track, self.cut.body
        if track.skate_thrower_m is None or track.id not in self._hump.manned_tracks:
            return
        first_axles = np.searchsorted(body.axle_wagon, np.arange(len(body.shapes)))
        thrown_m = track.skate_thrower_m + body.axle_offset_m[first_axles]
        count, exit_mps = self.skates or (len(thrown_m), math.inf)
        # Where the ordered skates are not enough, or one is laid late, the next wagon takes one.
        zone_m = thrown_m[0] - self._hump.settings.skates.zone_m, thrown_m[min(count, len(thrown_m) - 1)] + 1
        self.constants[[kf.SKATE_FROM, kf.SKATE_TO]] = zone_m
        self.constants[kf.SKID_TO] = thrown_m[min(count, len(thrown_m)) - 1] if count else 0.0
        self.constants[kf.SKID_EXIT] = exit_mps

    @property
    def skating(self) -> bool:
        """Skates may have acted since the cut was last seen."""
        from_m, to_m = self.constants[kf.SKATE_FROM : kf.SKATE_TO + 1].tolist()
        return bool(from_m < min(self.x, to_m) and self.seen_m < to_m + TUNING.skate_lag_m)

    def forget_rolling(self) -> None:
        """Start again from what is known of such cuts in general."""
        self.distrust()
        body, track_id = self.cut.body, self.cut.route.track.id
        self.tie = self._hump.population.enrol(body, track_id, self.mean, self.covariance)
        self.mean[kf.WAGON_BITES] = self.covariance[kf.WAGON_BITES, :] = self.covariance[
            :, kf.WAGON_BITES
        ] = 0.0
        self.set_prior(kf.CHANGE, Estimate(0.0, 0.0))
        self.widen_wagon_bites(self._hump.population.wagon_bite.sd)

    def meet_retarder(self) -> None:
        """Braking shifts bogies and brake blocks, so the cut may roll otherwise afterwards."""
        self.lessons.change_variance = (
            self._hump.population.resistance_change.sd**2 * self.cut.body.scatter_share
        )
        self.widen(kf.CHANGE, self.lessons.change_variance)

    @property
    def may_teach(self) -> bool:
        return self.tie is not None and not (self.overdue or self.radar.misplaced or self.edges.disputed)

    def widen_wagon_bites(self, sd: float) -> None:
        groups = min(len(self.cut.body.shapes), kf.WAGON_GROUPS)
        block = slice(kf.WAGON_BITE, kf.WAGON_BITE + groups)
        self.covariance[block, block] += sd**2 * (np.eye(groups) - 1 / groups)

    def distrust(self) -> None:
        """Learn nothing about other cuts from this one."""
        if self.tie:
            self._hump.population.drop(self.tie)
            self.tie = None

    def spoil_passages(self) -> None:
        for passage in self.braking.passages.values():
            passage.spoiled = True

    def widen_bites(self) -> None:
        """Let the bite, of the whole cut or of one wagon, be other than it has seemed so far."""
        self.widen_wagon_bites(0.1)
        for passage in self.braking.passages.values():
            entry = kf.PASSES + 2 * passage.place
            more_sd = 0.3 * max(float(self.mean[entry]), 0.5)
            self.covariance[entry, entry] += more_sd**2
            passage.bite = Estimate(passage.bite.mean, math.hypot(passage.bite.sd, more_sd))

    def rescale_bites(self, factor: float) -> None:
        """The mass has changed by this factor, and the deceleration that was seen has not."""
        for passage in self.braking.passages.values():
            entry = kf.PASSES + 2 * passage.place
            self.set_prior(entry, Estimate(float(self.mean[entry]) * factor, 0.3))
            passage.bite, passage.spoiled = self.estimate(entry), False

    def estimate(self, entry: int) -> Estimate:
        return Estimate(self.mean.item(entry), math.sqrt(abs(self.covariance.item(entry, entry))))

    def resistance_if_as_surveyed(self) -> Estimate:
        """With nothing of what the cut has shown put down to the hump."""
        tie = self.survey
        entries = tie.plan.entries
        link = self.covariance[kf.W, entries]
        gain = np.linalg.solve(self.covariance[np.ix_(entries, entries)], link)
        mean, sd = self.estimate(kf.W)
        found = self.mean[entries] + tie.origin - tie.mean
        return Estimate(mean - float(gain @ found), math.sqrt(abs(sd**2 - gain @ link)))

    def is_sound(self) -> bool:
        return abs(self.v) < 50 and abs(self.x) < 1e5 and abs(self.covariance.item(0)) < 1e12

    def set_prior(self, entry: int, prior: Estimate) -> None:
        self.covariance[entry, :] = self.covariance[:, entry] = 0.0
        self.mean[entry], self.covariance[entry, entry] = prior.mean, prior.sd**2

    def widen(self, entry: int, variance: float) -> None:
        self.covariance[entry, entry] += variance

    def shift(self, by_m: float) -> None:
        self.mean[kf.X] += by_m

    def load(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        """Take the first entries of another filter, in place of these."""
        kept = slice(np.size(mean))
        self.covariance[kept, :] = self.covariance[:, kept] = 0.0
        self.mean[kept], self.covariance[kept, kept] = mean, covariance

    def adopt(self, trial: "CutRun") -> None:
        """The cut has rolled as this trial did. What is known of its retarders stays."""
        self.distrust()
        self.load(trial.mean[: kf.PASSES], trial.covariance[: kf.PASSES, : kf.PASSES])
        self.tie, self.survey = trial.tie, trial.survey
        self.publish()

    def teach(self, now: float) -> bool:
        """Exchange what is known with the population. Tells whether that was possible."""
        self.taught_t = now
        if not self.tie or self.overdue:
            return False
        self._hump.population.exchange(self.tie, self.mean, self.covariance)
        return True

    def predict(self, now: float) -> None:
        if now > self.t:
            duration_s = min(now - self.t, TUNING.longest_prediction_s)
            hump, integrals = self._hump, self.cut.makeup.tables.integrals
            kf.predict(
                *(self.mean, self.covariance, self.t, duration_s, self.constants, integrals, self.axles),
                *(self._brakes, hump.valves.ramps, hump.wind.ambient),
            )
            self.t = now
            if self.braking.passages and self.constants.item(kf.BRAKING) > 0:
                self.braked_t = now

    def push(self, pushed_m: float, pushed_mps: float) -> None:
        """A cut that has only just left the train is caught up by it, if that gathers speed faster."""
        if self.x < pushed_m and self.v < pushed_mps:
            self.mean[kf.X], self.mean[kf.V] = pushed_m, pushed_mps

    def position_at(self, t: float) -> float:
        ago_s, item = self.t - t, self.mean.item
        return float(item(kf.X) - ago_s * (item(kf.V) - 0.5 * ago_s * self.constants.item(kf.ACCELERATION)))

    def position_variance(self, t: float) -> float:
        ago_s, item = self.t - t, self.covariance.item
        return max(float(item(0, 0) - 2 * ago_s * item(0, 1) + ago_s**2 * item(1, 1)), 0.0)

    def edge_variance(self) -> float:
        return (self.v * self._hump.settings.tracking.edge_sd_s) ** 2 + 0.04**2

    def gate_m(self, t: float) -> float:
        return TUNING.gate_sds * math.sqrt(self.position_variance(t) + self.edge_variance()) + 0.25

    def edge_window(self, t: float, circuit_id: str) -> tuple[float, float]:
        """The head's place as this circuit would tell it, and the gate with the doubt about the circuit."""
        if (entry := self.survey.plan.circuit_entries.get(circuit_id)) is None:
            return self.position_at(t), self.gate_m(t)
        variance = self.covariance.item(entry, entry) - 2 * self.covariance.item(kf.X, entry)
        variance = max(variance + self.position_variance(t), 0.0) + self.edge_variance()
        return self.position_at(t) - self.mean.item(entry), TUNING.gate_sds * math.sqrt(variance) + 0.25

    def take_edge(self, t: float, head_m: float, circuit_id: str = "") -> None:
        entry = self.survey.plan.circuit_entries.get(circuit_id)
        by_entry, entry = (0.0, kf.X) if entry is None else (-1.0, entry)
        residual_m = head_m - self.position_at(t) - by_entry * self.mean.item(entry)
        kf.correct(
            self.mean, self.covariance, 1.0, t - self.t, by_entry, residual_m, self.edge_variance(), entry
        )
        self._timed_at(t, head_m)

    def radar_speed(self, t: float) -> tuple[float, float]:
        """What a radar should say at this time, after its delay, and the variance of that."""
        item, recent_mps2 = self.covariance.item, self.constants.item(kf.RECENT_ACCELERATION)
        speed_mps = self.v - (self.t - t) * self.constants.item(kf.ACCELERATION)
        by_delay = recent_mps2 * item(kf.RADAR_DELAY, kf.RADAR_DELAY) - 2 * item(kf.V, kf.RADAR_DELAY)
        variance = abs(item(kf.V, kf.V) + recent_mps2 * by_delay)
        return speed_mps - recent_mps2 * self.mean.item(kf.RADAR_DELAY), variance

    def take_speed(self, t: float, residual_mps: float, noise_variance: float) -> None:
        by_delay = -self.constants.item(kf.RECENT_ACCELERATION)
        kf.correct(
            self.mean, self.covariance, 0.0, 1.0, by_delay, residual_mps, noise_variance, kf.RADAR_DELAY
        )
        self._seen_at(t, self.x)

    def take_fill(self, t: float, head_m: float, noise_variance: float) -> None:
        """A fill reading that came at this time, after its delay."""
        then = t - self.mean.item(kf.FILL_DELAY)
        miss_m = head_m - self.position_at(then)
        kf.correct(self.mean, self.covariance, 1.0, then - self.t, -self.v, miss_m, noise_variance)
        self.moving_t = t
        self._seen_at(t, head_m)
        if self.may_teach and self.lessons.let_go:
            self.lessons.last_read = self.mean.copy(), self.covariance.copy()

    def take_bound(self, head_m: float) -> None:
        """The cut has come no further than this."""
        kf.correct(self.mean, self.covariance, 1.0, 0.0, 0.0, head_m - self.x, 1.0)
        self.mean[kf.V] = max(self.v, 0.0)

    def stand_at(self, head_m: float) -> None:
        self.cut.mean = self.cut.mean.copy()
        self.cut.mean[kf.X], self.cut.mean[kf.V] = head_m, 0.0

    def allow_for_gap(self, gap_s: float, *, braked: bool) -> None:
        """Nothing was heard for so long: widen the filter, and expect none of the edges made meanwhile."""
        if self.cut.phase == "rolling":
            for sd_mps, acted_s in (
                (TUNING.unseen_braking_sd_mps * braked, gap_s),
                (TUNING.unseen_sd_mps2 * gap_s, gap_s / 2),
            ):
                effect = np.array([acted_s, 1.0]) * sd_mps
                self.covariance[:2, :2] += np.outer(effect, effect)
        self.distrust()
        self.spoil_passages()
        self.edges.pass_unseen(self.x, self.gate_m(self.t))
        self.in_track |= self.x > self.cut.route.track.fill_from_m + TUNING.well_in_track_m

    def _timed_at(self, t: float, head_m: float) -> None:
        self.edges.timed(t, head_m)
        self.radar.start_from_edge()
        self._seen_at(t, head_m)

    def _seen_at(self, t: float, head_m: float) -> None:
        self.seen_t, self.seen_m, self.seen_mps = t, head_m, self.v
        if self.mean.item(kf.W) < TUNING.least_resistance_n_per_kn:
            self.mean[kf.W] = TUNING.least_resistance_n_per_kn
        self.publish()

    def may_stop_short_of(self, head_m: float) -> bool:
        """Could anything but a collision have stopped the cut before this place?"""
        braked = self.braked_t > self.seen_t - 1
        return (
            self.tie is None
            or braked
            or self.seen_mps**2 < 2 * TUNING.hardest_drag_mps2 * (head_m - self.seen_m)
        )

    def allow_other_resistance(self, t: float, miss_m: float) -> None:
        """Let a resistance that has acted since the cut was last seen explain a miss of this size."""
        unseen_s = max(t - self.seen_t, 1.0)
        if self.skating:
            effect = np.array([1.0, 1.5 / unseen_s]) * 2 * miss_m
            self.covariance[:2, :2] += np.outer(effect, effect)
            return
        to_mps2 = self.cut.body.gravity_mps2 / 1000
        effect = np.array([-0.5 * unseen_s**2 * to_mps2, -unseen_s * to_mps2, 1.0])
        self.covariance[:3, :3] += np.outer(effect, effect) * (3 * miss_m / effect[0]) ** 2
        # It may have begun later than that, which leaves speed and resistance open.
        self.covariance[kf.V, kf.V] += (miss_m / unseen_s) ** 2
        self.covariance[kf.W, kf.W] += (0.5 * miss_m / effect[0]) ** 2
        self.distrust()

    def hold_back(self, bound_m: float) -> None:
        """Report the cut short of a place that it has not reached; the filter runs on, in case it has."""
        unseen_s, miss_m = max(self.t - self.seen_t, 1.0), self.x - bound_m
        mean, covariance = self.mean.copy(), self.covariance.copy()
        mean[kf.X] = bound_m
        mean[kf.V] = max(self.v - 2 * miss_m / unseen_s, 0.0)
        extra_n_per_kn = 2000 * miss_m / (unseen_s**2 * self.cut.body.gravity_mps2)
        if self.overdue and (self.cut.speed_mps <= 0 or mean[kf.V] <= 0):
            mean[kf.V], extra_n_per_kn = 0.0, self.cut.mean[kf.W] - mean[kf.W]
        mean[kf.W] += extra_n_per_kn
        covariance[:3, :] = covariance[:, :3] = 0.0
        covariance[kf.X, kf.X] = min(miss_m, max(bound_m - self.seen_m, 1.0)) ** 2 / 4
        covariance[kf.V, kf.V] = min(miss_m / unseen_s, 0.5) ** 2
        covariance[kf.W, kf.W] = self.covariance[kf.W, kf.W] + (extra_n_per_kn / 2) ** 2
        self.cut.mean, self.cut.covariance = mean, covariance

    def restart_at(self, t: float, head_m: float, speed: Estimate) -> None:
        """The cut has been found at a place that its filter cannot explain."""
        self.distrust()
        self.spoil_passages()
        self.set_prior(kf.X, Estimate(head_m + speed.mean * (self.t - t), 0.5))
        self.set_prior(kf.V, speed)
        self.moving_t = t
        self._timed_at(t, head_m)
