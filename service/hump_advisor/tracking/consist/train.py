"""The cuts that are still pushed, and the list that they come from."""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from hump_advisor.advice import ListChanges
from hump_advisor.physics.body import Floats
from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.consist.correction import Corrected, Correction, correct, edits_after
from hump_advisor.tracking.consist.edits import Edits, noted, with_edited_wagons
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.sensors.head_search import HeadSearch
from hump_advisor.tracking.sensors.odometer import Odometer
from hump_advisor.tracking.state import (
    POSITION,
    RESISTANCE,
    SPEED,
    TURN_FACTOR,
    CutMakeup,
    Estimate,
    WaitingCuts,
    release_m,
    rolls_from_m,
)
from hump_advisor.tracking.tuning import TUNING
from hump_config.trains import Cut, Wagon

KEY_STEP = 128  # leaves keys in order for the parts of a cut that breaks up
_NOT_OF_THE_BUILD = ("number", "careful", "no_hump", "no_strike", "no_retarder", "unknown_mark", "remark")


def _same_build(one: Wagon, other: Wagon) -> bool:
    """Alike in all that a weigher can tell."""
    if one == other:
        return True
    marks = {name: getattr(other, name) for name in _NOT_OF_THE_BUILD}
    return one.number in (None, other.number) and one.model_copy(update=marks) == other


class Train:
    def __init__(self, hump: KnownHump, uncoupled_shares: Sequence[float]) -> None:
        self._hump = hump
        self.odometer = Odometer(hump.settings.tracking.sensor_silence_s)
        self.id: str | None = None
        self.waiting: list[FollowedCut] = []
        self.gone: set[str] = set()  # ids of the cuts that were released or removed
        self.placed = False
        self.search: HeadSearch | None = None  # until a sensor has seen the first axle
        self.due_at_crest = False  # a weigher has seen it, and the circuit before the crest has yet to
        self.moved_m = 0.0  # the sum of all that the search has moved the estimate by
        self._surprises: set[int] = set()  # keys of the cuts that were not as listed
        self.last_released: FollowedCut | None = None
        self.last_release_t = -math.inf
        self.changes: ListChanges | None = None  # by the last list, if that was a correction
        self._gone_earlier: list[Cut] = []  # those that left before a restart
        self._left: list[FollowedCut] = []
        self.as_listed: dict[str, Cut] = {}
        self.edits: Edits = ()
        self.aliases: dict[str, str] = {}  # from a list's cut ids to ours, where they differ
        self.first_head_m: float | None = None
        self.left_first_head = False  # so a list that repeats it does not place a train that is lost
        self._end_m = 0.0
        self._next_key = self.revision = 0  # `revision` rises with any change of the waiting cuts
        self.uncoupled_shares = [*uncoupled_shares] or [hump.settings.tracking.uncoupled_after_share]
        self._part_keys: set[int] = set()
        self._release: tuple[CutMakeup, float] | None = None
        self._shown_release = 0, 0.0  # key and place of the last cut that did not leave as expected
        self.rearrange()

    @property
    def front(self) -> FollowedCut | None:
        return self.waiting[0] if self.waiting and self.placed else None

    @property
    def begun(self) -> bool:
        return bool(self.gone) or (self.front is not None and self.front.position_m > 0)

    @property
    def tail_m(self) -> float:
        """Where its last wagon ends. While it is not placed, the nearest to the crest that this can be."""
        first, last = self.waiting[0], self.waiting[-1]
        return (last.position_m if self.placed else first.behind_m - last.behind_m) - last.body.length_m

    @property
    def gone_cuts(self) -> list[Cut]:
        """The cuts that were released or removed, in that order."""
        return [*self._gone_earlier, *(cut.listed for cut in self._left if cut.train_id == self.id)]

    def remember_gone(self, cuts: Sequence[Cut]) -> None:
        """After a restart. Those that still roll are known already."""
        rolling = {cut.id for cut in self._left if cut.train_id == self.id}
        self._gone_earlier = [cut for cut in cuts if cut.id not in rolling]

    def is_new(self, t: float, train_id: str, head_m: float | None) -> bool:
        finished = not self.waiting and (not self.gone or t > self.last_release_t + TUNING.new_train_after_s)
        return train_id != self.id or (finished and head_m is not None and head_m < 0)

    def load(self, t: float, train_id: str, cuts: Sequence[Cut], head_m: float | None) -> bool:
        """Take a new train or a corrected list. Tells whether the train is new.

        Raises InputError, with nothing changed, for a correction that is ambiguous.
        """
        new = self.is_new(t, train_id, head_m)
        if new:
            self.id, self.waiting, self.gone, self.as_listed = train_id, [], set(), {}
            self._left, self._gone_earlier, self.aliases, self.left_first_head = [], [], {}, False
            self.placed, self.first_head_m, self._end_m, self.last_released = False, head_m, 0.0, None
            self.odometer.place(t, TUNING.unplaced_head_m)
            self.search, self.due_at_crest = HeadSearch(head_m), False
        waiting = [cut.listed for cut in self.waiting]
        edits, listed = () if new else self.edits, cuts
        found = {cut.id: cut for cut in (*self.gone_cuts, *waiting) if cut.id in self.as_listed}
        cuts = with_edited_wagons(edits, listed, found)
        correction = correct(self.gone_cuts, waiting, self._as_amended(cuts), self.aliases, edits)
        if not new:
            self.edits = edits_after(edits, correction, listed, self.gone)
        self.changes = None if new else correction.changes
        self._surprises.clear()
        behind_m = self.waiting[0].behind_m if self.waiting else self._end_m
        is_news = head_m is not None and (new or self._is_news(t, head_m, behind_m))

        known = {cut.id: cut for cut in self.waiting}
        # A weighing belongs to a place in the train, so it is void once the wagons change places.
        wagons = [wagon for cut in self.waiting for wagon in cut.wagons] if correction.in_order else []
        self.waiting = []
        for corrected in correction.cuts:
            old = known.get(corrected.was or "")
            tracked = self._renew(old, corrected.cut, self._wagons(corrected, wagons), behind_m)
            self.waiting.append(tracked)
            behind_m += tracked.body.length_m
        self._note_listing(cuts, correction)
        self.rearrange()
        if is_news and head_m is not None and self.waiting and head_m < self.release_m(self.waiting[0]):
            self.search, self.due_at_crest = HeadSearch(head_m, vouched=not new and self._asked()), False
            self.move(t, head_m + self.waiting[0].behind_m - self.odometer.origin_m(t))
        self.advance(t)
        return new

    def move(self, t: float, by_m: float) -> None:
        """It was not where it was thought to be."""
        self.odometer.place(t, self.odometer.origin_m(t) + by_m)
        self.moved_m, self.placed = self.moved_m + by_m, True

    def found(self, t: float, miss_m: float, tolerance_m: float) -> None:
        """The first axle has been seen, so far ahead of the estimate."""
        search, self.search = self.search, None
        if abs(miss_m) > tolerance_m:
            self.move(t, miss_m)
        hinted = search and search.hint_m is not None and not search.aged
        if search and hinted and abs(error_m := miss_m - search.held_m) > TUNING.head_misplaced_m:
            self._hump.notes.put(
                "head_misplaced",
                self.id or "",
                for_s=TUNING.head_misplaced_shown_s,
                error=f"{abs(error_m):.0f}",
            )

    def _asked(self) -> bool:
        return any(self._hump.notes.has(c, self.id or "") for c in ("position_unknown", "train_overdue"))

    def _is_news(self, t: float, head_m: float, front_behind_m: float) -> bool:
        """Does a correction's head say more than the odometer? Not while a train that was seen moves."""
        if head_m == self.first_head_m:
            return not (self.placed or self.left_first_head)
        if self._asked() or not self.placed:
            return True
        followed = self.search is None and self.odometer.speed_mps > 0
        return not (followed or self._agrees(t, head_m, front_behind_m))

    def _note_listing(self, cuts: Sequence[Cut], correction: Correction) -> None:
        listed = {cut.id: cut for cut in cuts}
        self.aliases = {k: v for k, v in self.aliases.items() if k not in listed} | correction.aliases
        for each in correction.cuts:
            if each.listed_as is not None:
                wagons = each.cut.wagons if each.is_part else listed[each.listed_as].wagons
                self.as_listed[each.cut.id] = each.cut.model_copy(update={"wagons": wagons})

    def _as_amended(self, cuts: Sequence[Cut]) -> list[Cut]:
        """A cut that is listed as it was before does not undo what the sensors have found in it."""
        found = {cut.id: cut.wagons for cut in (*self.gone_cuts, *(each.listed for each in self.waiting))}
        amended = []
        for cut in cuts:
            cut_id = self.aliases.get(cut.id, cut.id)
            as_before = cut_id in found and cut_id in self.as_listed
            if as_before and found[cut_id] != self.as_listed[cut_id].wagons == cut.wagons:
                amended.append(cut.model_copy(update={"wagons": found[cut_id]}))
            else:
                amended.append(cut)
        return amended

    def _wagons(self, corrected: Corrected, before: Sequence[TrackedWagon]) -> list[TrackedWagon]:
        """What is known of a wagon stays, unless it is listed otherwise or the list had been given up."""
        wagons = []
        trusted = corrected.listed_as is None or corrected.was in self.as_listed
        for listed, place in zip(corrected.cut.wagons, corrected.sources, strict=True):
            old = before[place] if before and place is not None else None
            if old and (old.weighed or trusted) and _same_build(old.listed, listed):
                wagons.append(old if old.listed is listed else old._replace(listed=listed))
            else:
                wagons.append(self._hump.wagon(listed))
        return wagons

    def replace(self, cut: FollowedCut, parts: Sequence[Cut]) -> None:
        """Put an amended cut, or the parts of a split one, in its place. No other cut changes."""
        hump, before, end_m = self._hump, cut.listed, cut.behind_m + cut.body.length_m
        as_listed = self.as_listed.pop(cut.id, None)
        self.edits = noted(self.edits, as_listed or before, parts)
        listed = [wagon for part in parts for wagon in part.wagons]
        wagons = [
            old._replace(listed=new) if old and _same_build(old.listed, new) else hump.wagon(new)
            for new, old in zip(listed, [*cut.wagons, *[None] * len(listed)], strict=False)
        ]
        hump.set_wagons(cut, wagons[: (first := len(parts[0].wagons))])
        hump.relist(cut, parts[0])
        made = [cut]
        for part in parts[1:]:
            own, behind_m = (
                wagons[first : first + len(part.wagons)],
                made[-1].behind_m + made[-1].body.length_m,
            )
            made.append(hump.new_cut(self.spare_key(cut.key + first), cut.train_id, part, own, behind_m))
            first += len(own)
        if as_listed:
            self.as_listed |= {part.id: part for part in parts}
        self.shift_behind(cut.behind_m, made[-1].behind_m + made[-1].body.length_m - end_m)
        origin_m, place = cut.position_m + cut.behind_m, self.waiting.index(cut)
        self.waiting[place : place + 1] = made
        self.rearrange()
        self._lay_out(origin_m)

    def drop_waiting(self, now: float) -> None:
        for cut in self.waiting:
            cut.phase = "removed"
        self.waiting, self.last_release_t = [], now
        self.rearrange()

    def _agrees(self, t: float, head_m: float, front_behind_m: float) -> bool:
        """A correction may give the head as it first was, or of any cut near the front: none is news."""
        origin_m = self.odometer.origin_m(t)
        places_m = [0.0, front_behind_m, *(cut.behind_m for cut in self.waiting[1:2])]
        places_m += [self.last_released.behind_m] if self.last_released else []
        return any(abs(origin_m - behind_m - head_m) < TUNING.head_tolerance_m for behind_m in places_m)

    def _renew(
        self, old: FollowedCut | None, listed: Cut, wagons: Sequence[TrackedWagon], behind_m: float
    ) -> FollowedCut:
        hump = self._hump
        if old is None or (self.waiting and old.key < self.waiting[-1].key):
            self._next_key += KEY_STEP
            return hump.new_cut(self._next_key, self.id or "", listed, wagons, behind_m)
        relisted = old.listed != listed
        hump.set_wagons(old, wagons)
        if relisted:
            hump.relist(old, listed)
        old.behind_m = behind_m
        return old

    def rearrange(self) -> None:
        """Lay the waiting cuts' estimates side by side, so that a step moves them all at once."""
        count, population = len(self.waiting), self._hump.population
        self._means, self._covariances = np.zeros((count, 4)), np.zeros((count, 4, 4))
        self._behind_m: Floats = np.array([cut.behind_m for cut in self.waiting])
        self._class_shares = population.class_shares([cut.body for cut in self.waiting])
        self._own_variance = np.array([cut.body.resistance_sd_n_per_kn**2 for cut in self.waiting])
        for cut, mean, covariance in zip(self.waiting, self._means, self._covariances, strict=True):
            cut.mean, cut.covariance, cut.phase = mean, covariance, "waiting"
        if self.waiting:
            self._end_m = self.waiting[-1].behind_m + self.waiting[-1].body.length_m
        self._covariances[:, SPEED, SPEED] = 0.015**2
        self.relearn()

    def relearn(self) -> None:
        self.revision += 1
        population = self._hump.population
        resistance, variance = population.resistances(self._class_shares)
        self._means[:, RESISTANCE] = resistance
        self._means[:, TURN_FACTOR] = population.value(kf.TURN)
        self._covariances[:, POSITION, POSITION] = self.odometer.variance
        self._covariances[:, RESISTANCE, RESISTANCE] = variance + self._own_variance
        self._covariances[:, TURN_FACTOR, TURN_FACTOR] = population.turn_variance()

    def advance(self, now: float) -> None:
        if self.waiting:
            self._lay_out(self.odometer.origin_m(now))

    def _lay_out(self, origin_m: float) -> None:
        self._means[:, POSITION] = origin_m - self._behind_m
        self._means[:, SPEED] = self.odometer.speed_mps

    def shift_behind(self, behind_m: float, by_m: float) -> None:
        """Make room for an unlisted wagon, or close the gap of a missing one."""
        for cut in self.waiting:
            if cut.behind_m > behind_m:
                cut.behind_m += by_m

    def note_surprise(self, cut: FollowedCut) -> None:
        """One cut of the wrong length or route is an accident. More are a wrong list, sooner if unweighed."""
        if cut.train_id == self.id:
            self._surprises.add(cut.key)
        if len(self._surprises) >= (4 if cut.weighed else 2) and self.waiting:
            self.give_up_list(cut)
            self._surprises.clear()

    def give_up_list(self, at: FollowedCut) -> None:
        """Any waiting wagon may now be an empty, until it is weighed or the list is loaded again."""
        self._hump.notes.put("list_unusable", at.train_id, cut=at.id)
        for cut in self.waiting:
            self._hump.set_wagons(cut, [wagon.maybe_empty() for wagon in cut.wagons])
        self.as_listed.clear()

    @property
    def habit(self) -> float:
        """The share of a cut that is past the crest when it is uncoupled."""
        return statistics.median_low(self.uncoupled_shares)

    def note_habit(self, share: float) -> None:
        self.uncoupled_shares = [*self.uncoupled_shares[-2:], round(min(share, 0.5), 3)]
        self._release, self.revision = None, self.revision + 1

    def note_release(self, cut: FollowedCut, head_m: float) -> None:
        self._shown_release, self._release = (cut.key, head_m), None
        self.revision += 1

    def rolls_from_m(self, cut: FollowedCut, more_n_per_kn: float = 0.0) -> float:
        """Where the cut's head is when the grade begins to pull it away."""
        return rolls_from_m(cut.makeup, self._hump.air, self.odometer.speed_mps, more_n_per_kn)

    def release_m(self, cut: FollowedCut) -> float:
        """Where the cut's head is when it leaves the train."""
        return release_m(cut.makeup, self._hump.air, self.odometer.speed_mps, self.habit, self._shown_release)

    def waiting_cuts(self, earlier: tuple[CutMakeup, ...]) -> WaitingCuts:
        """`earlier` are the makeups of the last time, which serve again if they are the same."""
        makeups, population = tuple(cut.makeup for cut in self.waiting), self._hump.population
        rows = slice(len(self._means) - len(makeups), None)
        sds = np.sqrt(self._covariances[rows, RESISTANCE, RESISTANCE])
        return WaitingCuts(
            earlier if makeups == earlier else makeups,
            self._behind_m[rows],
            np.column_stack((self._means[rows, RESISTANCE], sds)),
            Estimate(population.value(kf.TURN), math.sqrt(population.turn_variance())),
            population.value(kf.GROWTH),
            {track: population.track_bias(track) for track in {cut.route.track.id for cut in makeups}},
            math.sqrt(abs(self.odometer.variance)),
            self.last_release_t,
            self.habit,
            self._shown_release,
        )

    def due(self) -> bool:
        """Has the front cut left the train?"""
        if not (self.waiting and self.placed and self.waiting[0].position_m > 0):
            return False
        front = self.waiting[0]
        if self._release is None or self._release[0] is not front.makeup:
            self._release = front.makeup, self.release_m(front)
        return front.position_m >= self._release[1] + (0.0 if self.odometer.speed_mps > 0 else 0.5)

    def departure(self, cut: FollowedCut, now: float, release_m: float) -> tuple[float, Floats]:
        """When the cut left the train, and its position, speed and position variance then."""
        head_m = min(release_m, self.odometer.origin_m(now) - cut.behind_m)
        t, speed_mps = self.odometer.passing(head_m + cut.behind_m, now)
        # While it straddles the crest in near balance, a good runner may already have drawn ahead.
        spread = cut.body.resistance_sd_n_per_kn + TUNING.balance_sd_n_per_kn
        balanced_s = max(head_m - self.rolls_from_m(cut, -2 * spread), 0.0) / max(speed_mps, 0.3)
        ahead_m = min(spread * cut.body.gravity_mps2 / 2000 * balanced_s**2, TUNING.release_most_ahead_m)
        return t, np.array([head_m, speed_mps, self.odometer.variance + ahead_m**2 + TUNING.release_sd_m**2])

    def take_out(self, cut: FollowedCut, now: float) -> None:
        front = cut is self.waiting[0]
        self.waiting.remove(cut)
        self.revision += 1
        self.gone.add(cut.id)
        self._left.append(cut)
        self.last_released, self.last_release_t = cut, now
        cut.mean, cut.covariance = cut.mean.copy(), cut.covariance.copy()
        if not front:
            self.rearrange()
            self.advance(now)

    def spare_key(self, wanted: int) -> int:
        """A key for part of a cut, never given before."""
        while wanted in self._part_keys or wanted % KEY_STEP == 0:
            wanted += 1
        self._part_keys.add(wanted)
        return wanted

    def put_back(self, cuts: Sequence[FollowedCut]) -> None:
        self.waiting[:0] = cuts
        self.gone -= {cut.id for cut in cuts}
        self._left = [cut for cut in self._left if cut not in cuts]
