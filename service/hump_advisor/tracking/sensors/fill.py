"""Sorting tracks: the fill reading follows the last cut in, and bounds where the standing wagons end."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from hump_advisor.findings import Finding
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors import counted_fill
from hump_advisor.tracking.sensors.absent_tuning import ABSENT
from hump_advisor.tracking.sensors.counted_fill import Interval, as_estimate, as_interval
from hump_advisor.tracking.sensors.trust import Trust
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING
from hump_config.layout import Route
from hump_config.yard import Circuit
from hump_hwio.events import TrackEvent


@dataclass(eq=False, slots=True)
class TrackState:
    route: Route
    occupied_from_m: float | None = None
    closed: bool = False
    read_t: float = -math.inf
    standing_m: Interval | None = None  # the rearmost standing tail is in here
    settled_t: float = -math.inf  # when a cut last came to rest
    crept_back_t: float = -math.inf
    doubted_t: float | None = None  # since then `standing_m` is reckoned from the cuts alone
    proven_key: int = -1  # the last cut at whose entry the reading was at its floor
    counted: bool = False  # since someone stated the fill, nothing has read it


class Fill:
    def __init__(self, hump: KnownHump, released: ReleasedCuts) -> None:
        self._hump, self._released = hump, released
        self._step_m = hump.layout.yard.sensors.fill_resolution_m
        self.tracks = {track_id: TrackState(route) for track_id, route in hump.layout.routes.items()}
        self._trust, self._measured = Trust(hump, "track"), hump.layout.reports("track")
        self._proven_t = -math.inf
        self._tails: tuple[list[Interval | None] | None, Mapping[str, Estimate | None]] = None, {}

    def standing_tails_m(self) -> Mapping[str, Estimate | None]:
        """The same object until one of them may have changed."""
        intervals = [track.standing_m for track in self.tracks.values()]
        doubted = (
            self._trust.wrong
            or self._astray_unknown()
            or self._trust.stream_bad
            or any(track.doubted_t is not None for track in self.tracks.values())
        )
        if doubted or intervals != self._tails[0]:
            self._tails = None if doubted else intervals, {name: self._tail_m(name) for name in self.tracks}
        return self._tails[1]

    def _tail_m(self, track_id: str) -> Estimate | None:
        track = self.tracks[track_id]
        interval, reading_m = track.standing_m, track.occupied_from_m
        undecided = track.doubted_t is not None and not self._trust.covers(track_id)
        if undecided and reading_m is not None and (interval is None or reading_m < interval[0]):
            interval = reading_m, reading_m + self._step_m
        if interval is None:
            room_m = min(TUNING.fill_unknown_room_m, (track.route.end_m - track.route.track.fill_from_m) / 2)
            unknown = self._trust.covers(track_id) or track_id in self._astray_unknown()
            return Estimate(track.route.track.fill_from_m + room_m, self._step_m) if unknown else None
        return as_estimate(interval)

    def _astray_unknown(self) -> list[str]:
        """The tracks of which nothing was stated, and into which a cut rolls all the same."""
        tracks = () if self._measured else (run.cut.route.track.id for run in self._released.runs)
        return [name for name in tracks if not self.tracks[name].counted]

    def state(self, track_id: str, tail_m: float | None) -> None:
        """Someone has looked. The count starts from here, until a reading comes."""
        track = self.tracks[track_id]
        ahead_m = min(track.standing_m[0] if track.standing_m else math.inf, tail_m or math.inf)
        for run in self._rolling_in(track):
            if not counted_fill.surely_rolls(run, ahead_m):
                self._released.retire(run, "standing")
        seen = None if tail_m is None else as_interval(Estimate(tail_m, ABSENT.fill_by_eye_sd_m))
        self.count_from(track_id, seen)
        self._trust.clear(track_id)
        self._hump.notes.withdraw("wagons_rolling_back", track_id)
        self._hump.notes.withdraw("track_overfull", track_id)

    def is_read(self, track_id: str) -> bool:
        return self._measured and not self.tracks[track_id].counted

    def count_from(self, track_id: str, standing_m: Interval | None) -> None:
        track = self.tracks[track_id]
        track.counted, track.standing_m, track.doubted_t, track.settled_t = True, standing_m, None, -math.inf
        track.occupied_from_m = None if standing_m is None else round(as_estimate(standing_m).mean, 1)

    def ask(self, bound_for: Iterable[str]) -> None:
        """For a statement on those tracks of the waiting cuts whose count is missing or too wide."""
        if self._measured and not any(track.counted for track in self.tracks.values()):
            self._hump.notes.withdraw("fill_uncertain", "")
            return
        tracks = {name: self.tracks[name] for name in bound_for}
        missing = [name for name, track in tracks.items() if not (track.counted or self._measured)]
        wide = [
            name
            for name, track in tracks.items()
            if track.counted and track.standing_m and as_estimate(track.standing_m).sd > ABSENT.fill_ask_sd_m
        ]
        for code, names in (("fill_not_stated", missing), ("fill_uncertain", wide)):
            if names:
                named = ", ".join(name for name in self.tracks if name in names)
                self._hump.notes.keep(Finding(code, "", {"tracks": named}))
            else:
                self._hump.notes.withdraw(code, "")

    def may_stand_on(self, track_id: str, circuit: Circuit) -> bool:
        track = self.tracks[track_id]
        if track.standing_m is None:
            return False
        # A reading at its floor does not tell how far back the wagons reach.
        unbounded = (
            self._at_floor(track) and circuit.from_m >= track.route.fouling_m and not self._rolling_in(track)
        )
        if unbounded and track.standing_m[0] > circuit.to_m:
            track.standing_m = circuit.from_m - self._step_m, circuit.to_m
        return track.standing_m[0] < circuit.to_m + TUNING.fill_near_m

    def resume_reading(self, event: TrackEvent) -> None:
        """The first reading after a restart tells a state, and not the moment at which it came about."""
        track, reading_m = self.tracks[event.id], event.occupied_from_m
        near_m = track.route.track.fill_from_m - TUNING.fill_entering_m
        runs = [run for run in self._released.runs if run.cut.route is track.route and run.x > near_m]
        if runs and reading_m is not None and reading_m != track.occupied_from_m:
            track.occupied_from_m, runs[-1].in_track = reading_m, True

    def take(self, event: TrackEvent) -> None:
        track = self.tracks[event.id]
        if event.t < track.read_t:
            return
        if not self._measured:
            track.closed = event.closed
            self.state(event.id, event.occupied_from_m)
            return
        track.counted = False
        before_m, reading_m, first = track.occupied_from_m, event.occupied_from_m, track.read_t == -math.inf
        track.occupied_from_m, track.closed, track.read_t = reading_m, event.closed, event.t
        if reading_m == before_m:
            return
        fill_from_m = track.route.track.fill_from_m
        runs = [run for run in self._released.runs if run.cut.route is track.route]
        entering = [r for r in runs if not r.in_track and r.x > fill_from_m - r.gate_m(event.t) - 25]
        inside = [run for run in runs if run.in_track]
        fell = not first and (before_m is None or before_m > fill_from_m)
        if reading_m is not None and reading_m < fill_from_m - self._step_m:
            self._condemn(track, event.t)
        elif (entering or inside) and fell and self._at_floor(track):
            run = (entering[:1] or inside)[-1]
            if entering and not self._measure(run, event.t, fill_from_m):
                self._doubt(track, event.t)
                return
            run.in_track, track.proven_key = True, run.cut.key
            self._proven_t, track.doubted_t = event.t, None
            self._trust.clear(event.id)
        elif event.id in self._trust.wrong:
            return
        elif not first and self._humping() and self._jumps(track, before_m, inside):
            self._doubt(track, event.t)
        elif track.doubted_t is not None and self._humping():
            return
        elif (
            inside and reading_m is not None and before_m is not None and self._follows(inside[-1], reading_m)
        ):
            run = inside[-1]
            if 0 < reading_m - before_m < 1.5 * self._step_m:
                self._measure(run, event.t, reading_m + run.cut.body.length_m)
                if (
                    track.standing_m
                    and track.standing_m[0] < run.x - TUNING.fill_near_m < track.standing_m[1]
                ):
                    track.standing_m = run.x - TUNING.fill_near_m, track.standing_m[1]
        else:
            for run in inside:
                self._released.retire(run, "standing")
            self._moved(track, before_m, event.t)

    def _humping(self) -> bool:
        return any(r.cut.phase == "rolling" and r.x < r.cut.route.fouling_m for r in self._released.runs)

    def _jumps(self, track: TrackState, before_m: float | None, inside: list[CutRun]) -> bool:
        """Further than wagons move between two readings. A closed track may be worked in any way."""
        reading_m, end_m = track.occupied_from_m, track.route.end_m
        if track.closed or (inside and reading_m is not None and self._follows(inside[-1], reading_m)):
            return False
        change_m = (end_m if reading_m is None else reading_m) - (end_m if before_m is None else before_m)
        return abs(change_m) > 1.5 * self._step_m + TUNING.fill_pulled_m

    def _doubt(self, track: TrackState, t: float) -> None:
        """Until the next cut to enter decides, the nearer of reckoning and reading is aimed at."""
        track.doubted_t = t
        self._trust.doubted.add(track.route.track.id)

    def _condemn(self, track: TrackState, t: float) -> None:
        self._doubt(track, t)
        unproven = t - self._proven_t > TUNING.fill_proof_lasts_s
        jumped = sum(other.doubted_t is not None for other in self.tracks.values())
        track_id = track.route.track.id
        self._trust.blame(track_id, tracks=[track_id], others_too=unproven or jumped > len(self.tracks) / 2)

    def repaired(self) -> None:
        for track in self.tracks.values():
            if track.doubted_t is not None:
                if track.read_t >= track.doubted_t:
                    track.standing_m = None
                    self._moved(track, None, track.read_t)
                track.doubted_t = None
            track.proven_key = max((run.cut.key for run in self._rolling_in(track)), default=track.proven_key)
        self._trust.repaired()

    def _test_entry(self, run: CutRun, track: TrackState, now: float) -> None:
        """The reading must be at its floor when a cut has come in."""
        if (self._at_floor(track) and track.doubted_t is None) or track.read_t == -math.inf:
            track.proven_key = max(track.proven_key, run.cut.key)
        least_m = run.position_at(now - TUNING.fill_longest_delay_s) - TUNING.gate_sds * math.sqrt(
            run.position_variance(now)
        )
        if run.cut.key > track.proven_key and least_m > track.route.track.fill_from_m + TUNING.fill_near_m:
            track.proven_key = run.cut.key
            self._condemn(track, now)

    def watch(self, run: CutRun, now: float) -> bool:
        """Bring a cut to rest where it couples or stops. Tells whether it is in its track, or has ended."""
        track, length_m = self.tracks[run.cut.route.track.id], run.cut.body.length_m
        head_m, fill_from_m = run.cut.position_m, track.route.track.fill_from_m
        low_m, high_m = track.standing_m or (track.route.end_m, track.route.end_m)
        if not self.is_read(track.route.track.id):
            return self._count(run, track, now)
        if head_m >= max((low_m + high_m) / 2, high_m - 0.6 * self._step_m) or (
            run.overdue and head_m > low_m - TUNING.fill_near_m
        ):
            self._stand(run, track, (low_m - length_m, high_m - length_m), now)
            return True
        if head_m < fill_from_m:
            return False
        run.in_track = run.in_track or self._at_floor(track) or head_m > fill_from_m + 15
        if not run.overdue:
            self._test_entry(run, track, now)
        last = run.in_track and self._rolling_in(track)[-1] is run and track.doubted_t is None
        if last and track.occupied_from_m is not None and not run.overdue:
            bound_m = track.occupied_from_m + self._step_m + length_m
            late_m = run.position_at(now - TUNING.fill_longest_delay_s) - bound_m
            doubt_m = 3 * math.sqrt(run.position_variance(now))
            if late_m > min(doubt_m, TUNING.fill_near_m) + 0.3 and run.seen_m < bound_m:
                if head_m > low_m or late_m > 3 * self._step_m:
                    self._stand(
                        run, track, (min(low_m, bound_m - self._step_m) - length_m, bound_m - length_m), now
                    )
                    return True
                if late_m > doubt_m:
                    run.allow_other_resistance(now, late_m)
                run.take_bound(bound_m)
        if self._released.at_rest(run, now):
            if run.cut.speed_mps < 0 and head_m - length_m < fill_from_m:
                return False
            spread_m = 1.7 * math.sqrt(abs(run.cut.covariance[0, 0])) + 0.5
            least_m = max(head_m - spread_m, min(run.seen_m, head_m - 0.5))
            self._stand(run, track, (least_m - length_m, head_m - length_m + spread_m), now)
        return True

    def _count(self, run: CutRun, track: TrackState, now: float) -> bool:
        """As `watch`, where no reading follows the cut."""
        cut, end_m, fill_from_m = run.cut, track.route.end_m, track.route.track.fill_from_m
        ahead = as_estimate(track.standing_m or (end_m, end_m))
        # Where a sensor can still see it roll, the wagons may be further on than counted.
        seen_rolling = now - run.seen_t < TUNING.fill_longest_delay_s and run.v > TUNING.creeping_mps
        couples = not seen_rolling and cut.position_m >= ahead.mean - (ahead.sd if run.overdue else 0.0)
        if not couples:
            if cut.position_m < fill_from_m and not counted_fill.may_have_entered(run):
                return False
            run.in_track = True
            if not self._released.at_rest(run, now):
                return True
            if cut.speed_mps < 0 and cut.position_m - cut.body.length_m < fill_from_m:
                return False
        if run.seen_m > ahead.mean:
            ahead, track.standing_m = Estimate(run.seen_m, ahead.sd), None
        head = counted_fill.rest_m(run, ahead)
        self._stand(run, track, as_interval(Estimate(head.mean - cut.body.length_m, head.sd)), now)
        if track.counted:
            self.count_from(track.route.track.id, track.standing_m)
        return True

    def watch_tracks(self, now: float) -> None:
        """Square the standing wagons with the reading, and hold the routes that a full track fouls."""
        coming_m: dict[str, float] = {}
        rolling_in = set()
        for run in self._released.runs:
            track_id = run.cut.route.track.id
            coming_m[track_id] = coming_m.get(track_id, 0.0) + run.cut.body.length_m
            if run.x > run.cut.route.track.fill_from_m - TUNING.fill_near_m:
                rolling_in.add(track_id)
        for track_id, track in self.tracks.items():
            if (
                -math.inf < track.settled_t < now - 2 * TUNING.fill_longest_delay_s
                and track_id not in rolling_in
            ):
                track.settled_t = -math.inf
                if track.occupied_from_m is not None and track.doubted_t is None:
                    self._bound(track, track.occupied_from_m)
            tail_m = track.standing_m[0] if track.standing_m else math.inf
            if track.counted and track.occupied_from_m is not None:
                tail_m = track.occupied_from_m  # a count's spread is no sign that wagons are there
            tail_m -= coming_m.get(track_id, 0.0)
            if tail_m < track.route.fouling_m and track.route.turnouts:
                tracks = self._hump.layout.tracks_fouled(track.route, tail_m)
                self._hump.notes.put("track_overfull", track_id, tracks=tracks)
            else:
                self._hump.notes.withdraw("track_overfull", track_id)

    def _at_floor(self, track: TrackState) -> bool:
        reading_m = None if track.counted else track.occupied_from_m
        return reading_m is not None and -self._step_m <= reading_m - track.route.track.fill_from_m < 0.01

    def _rolling_in(self, track: TrackState) -> list[CutRun]:
        return [run for run in self._released.runs if run.in_track and run.cut.route is track.route]

    def _follows(self, run: CutRun, reading_m: float) -> bool:
        """Can the reading be this cut's tail, or has someone moved the wagons?"""
        return abs(run.x - run.cut.body.length_m - reading_m) < run.gate_m(run.t) + 3 * self._step_m

    def _measure(self, run: CutRun, t: float, head_m: float) -> bool:
        """False if nothing can have brought the cut there since it was last seen."""
        then = t - float(run.mean[kf.FILL_DELAY])
        noise_variance = (run.v * TUNING.fill_delay_sd_s) ** 2 + 0.15**2
        miss_m = head_m - run.position_at(then)
        unseen_m = (
            TUNING.hardest_drag_mps2 * (t - run.seen_t) ** 2 / 2 + abs(run.v) * TUNING.fill_longest_delay_s
        )
        if abs(miss_m) > run.gate_m(t) + unseen_m + TUNING.fill_near_m:
            return False
        delay_variance = run.v**2 * run.covariance[kf.FILL_DELAY, kf.FILL_DELAY]
        if miss_m**2 > TUNING.gate_sds**2 * (run.position_variance(then) + delay_variance + noise_variance):
            if run.radar.steering and t - run.seen_t < TUNING.fill_longest_delay_s:
                return True  # a radar has it in view, and knows better
            run.allow_other_resistance(t, miss_m)
        run.take_fill(t, head_m, noise_variance)
        return True

    def _stand(self, run: CutRun, track: TrackState, tail_m: Interval, now: float) -> None:
        for ahead in self._released.runs[: self._released.runs.index(run)]:
            if ahead.cut.route is track.route and ahead.cut.position_m <= run.cut.position_m:
                self._released.retire(ahead, "standing")
                if track.counted:  # no reading will show that it stands there too
                    tail_m = tail_m[0] - ahead.cut.body.length_m, tail_m[1] - ahead.cut.body.length_m
        run.stand_at(sum(tail_m) / 2 + run.cut.body.length_m)
        if track.standing_m is None or tail_m[0] < track.standing_m[0]:
            track.standing_m = tail_m
        track.settled_t = now
        self._released.retire(run, "standing")

    def _moved(self, track: TrackState, before_m: float | None, t: float) -> None:
        """The reading has changed with no cut rolling in."""
        reading_m = track.occupied_from_m
        if track.doubted_t is not None:
            track.doubted_t = track.standing_m = None
            self._trust.doubted.discard(track.route.track.id)
        if reading_m is None:
            track.standing_m = None
            return
        change_m = math.inf if before_m is None else reading_m - before_m
        if abs(change_m) > 1.5 * self._step_m:
            track.standing_m = None
        elif change_m < 0:
            if t - track.crept_back_t < 60:
                self._hump.notes.put(
                    "wagons_rolling_back", track.route.track.id, for_s=60.0, tracks=[track.route.track.id]
                )
            track.crept_back_t = t
        self._bound(track, reading_m)

    def _bound(self, track: TrackState, reading_m: float) -> None:
        at_floor, high_m = self._at_floor(track), reading_m + self._step_m
        if track.standing_m is None:
            track.standing_m = reading_m - (self._step_m if at_floor else 0.0), high_m
            return
        low_m = -math.inf if at_floor else reading_m
        was_low_m, was_high_m = track.standing_m
        if was_high_m < low_m + 1:
            track.standing_m = low_m, low_m + self._step_m / 2
        elif was_low_m > high_m - 1:
            track.standing_m = (
                high_m - self._step_m / (2 if was_low_m < high_m + TUNING.fill_near_m else 1),
                high_m,
            )
        else:
            track.standing_m = max(low_m, was_low_m), min(high_m, was_high_m)
