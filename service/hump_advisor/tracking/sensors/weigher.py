"""The weigher against the list. Each axle has a place in the train, so wagons are told by shape too."""

import bisect
import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise, takewhile
from typing import NamedTuple

from hump_advisor.tracking.consist.amendments import Amendment, ListedPlace, amend, amendments, reversals
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.saved_hump import SavedWeighing
from hump_advisor.tracking.sensors.weigher_shapes import LONGEST_WAGON_M, is_unmeasured, measured
from hump_advisor.tracking.sensors.weigher_trust import WagonWeight, WeigherTrust
from hump_advisor.tracking.tuning import TUNING
from hump_config.yard import Weigher
from hump_hwio.events import WeigherEvent


class _Fit(NamedTuple):
    mass_t: float | None  # None if too few axles were weighed
    mass_agrees: bool
    shape_agrees: bool
    shift_m: float
    light_share: float = 1.0  # the lightest bogie's load over the mean of all
    whole: bool = False  # as many axles were weighed as it has
    worst_axle_m: float = 0.0  # how far out of its place, after the shift
    axles: int = 0

    @property
    def cost(self) -> float:
        return TUNING.weigher_wrong_mass * (not self.mass_agrees) + TUNING.weigher_wrong_shape * (
            not self.shape_agrees
        )


class Weighing:
    """Checks the list with the first weigher that all routes pass."""

    def __init__(self, hump: KnownHump, train: Train, released: ReleasedCuts) -> None:
        self._hump, self._train, self._released = hump, train, released
        routes = list(hump.layout.routes.values())
        common = [weigher for weigher in routes[0].weighers if all(weigher in r.weighers for r in routes)]
        self._main = common[0] if common else None
        self._axles: list[tuple[float, float]] = []  # place in the train, load
        self._checked_m = self._first_m = math.inf
        self._corrections_m = self._moved_m = 0.0
        self._heard_t: dict[str, float] = {}
        self._loads_t: dict[tuple[int, int], list[float]] = {}  # from the other weighers, by cut and wagon
        self._trusts = {name: WeigherTrust(hump, name, self._put) for name in hump.layout.weighers}
        self._amended_m: list[float] = []
        self._reversed = False
        self._unheard_m: list[tuple[float, float]] = []  # what passed while the service was down

    @property
    def _trust(self) -> WeigherTrust:
        return self._trusts[self._main.id if self._main else ""]

    def start(self, t: float, *, new: bool) -> None:
        """Check a new list, or a corrected one against all that has been weighed."""
        self._follow_odometer()
        if self._main and self._train.placed and (new or self._first_m == math.inf):
            self._axles, self._first_m = [], self._train.odometer.origin_m(t) - self._main.at_m
        elif new:
            self._first_m = math.inf
        self._loads_t.clear()
        self._unheard_m = [] if new else self._unheard_m
        front_m = self._train.waiting[0].behind_m if self._train.waiting else math.inf
        self._checked_m = max(self._first_m, min(front_m, self._checked_m if not new else math.inf))
        self._amended_m, self._reversed = [], False
        for trust in self._trusts.values():
            trust.new_list()

    def repaired(self) -> None:
        for trust in self._trusts.values():
            trust.repaired()

    def export(self) -> SavedWeighing | None:
        if self._checked_m == math.inf:
            return None
        return SavedWeighing(
            first_m=self._first_m, checked_m=self._checked_m, axles=self._axles, unheard_m=self._unheard_m
        )

    def restore(self, saved: SavedWeighing, from_origin_m: float, to_origin_m: float) -> None:
        """The train has moved so far with nobody listening."""
        if self._main:
            self._first_m, self._checked_m, self._axles = saved.first_m, saved.checked_m, sorted(saved.axles)
            self._unheard_m = [
                *saved.unheard_m,
                (from_origin_m - self._main.at_m, to_origin_m - self._main.at_m),
            ]

    def take(self, event: WeigherEvent) -> None:
        if event.t <= self._heard_t.get(event.id, -math.inf) or not self._train.placed:
            return
        self._heard_t[event.id] = event.t
        self._follow_odometer()
        weigher = self._hump.layout.weighers[event.id]
        self._trusts[event.id].hear(event.axle_load_t)
        if weigher is self._main and not self._axles:
            self._place_by_first_axle(weigher, event.t)
        cut, behind_m = self._at_weigher(weigher, event.t)
        if weigher is self._main:
            if len(self._axles) < 50_000:
                bisect.insort(self._axles, (behind_m, event.axle_load_t))
        elif cut is not None:
            self._take_aside(self._trusts[event.id], cut, behind_m - cut.behind_m, event.axle_load_t)

    def watch(self, now: float) -> None:
        if self._main and self._first_m == math.inf and self._train.placed:
            self.start(now, new=True)
        search = self._train.search
        if self._main and self._checked_m < math.inf and not (search and search.awaited):
            self._check(self._main, now)
        for trust in self._trusts.values():
            trust.watch(more_to_come=next(self._slots(), None) is not None)

    def _check(self, weigher: Weigher, now: float) -> None:
        self._follow_odometer()
        passed_m = self._at_weigher(weigher, now)[1]
        passed_m = min(passed_m, self._measure_untyped(passed_m, now))
        while (slot := next(self._slots(), None)) and passed_m > slot.behind_m + slot.wagon.shape.length_m:
            fit = self._fit(slot.wagon, slot.behind_m)
            if not fit.whole and self._passed_unheard(slot):
                self._accept_part(slot, fit)
                continue
            if fit.cost == 0 or (fit.mass_t is None and not self._axles_in(slot.behind_m - 30, passed_m)):
                self._accept(slot, fit)
                continue
            if not fit.whole and self._fell_silent(slot, passed_m):
                self._accept(slot, fit if fit.mass_agrees else fit._replace(mass_t=None))
            elif self._weighed_loose(slot):
                self._accept_loose(slot, fit)
            elif not self._explain(slot, passed_m, now):
                self._doubt(slot, fit)
                return

    def _measure_untyped(self, passed_m: float, now: float) -> float:
        """Returns how far the list can be checked: not into a wagon whose length is still to be seen."""
        catalogue, from_m = self._hump.layout.catalogue, -math.inf
        while True:
            passed = takewhile(lambda slot: slot.behind_m < passed_m, self._slots())
            slot = next(
                (each for each in passed if each.behind_m > from_m and is_unmeasured(each.wagon)), None
            )
            if slot is None:
                return math.inf
            from_m, count = slot.behind_m, len(slot.wagon.shape.axle_offsets_m)
            places_m = [place_m - from_m for place_m, _ in self._axles_in(from_m, from_m + LONGEST_WAGON_M)]
            if len(places_m) < count:
                if passed_m < from_m + LONGEST_WAGON_M:
                    return from_m + 0.01
            elif listed := measured(slot.wagon, places_m[:count], catalogue, TUNING.weigher_axle_tolerance_m):
                amend(self._train, self._released, slot, Amendment("", 0.0, [self._hump.wagon(listed)]), now)

    def _follow_odometer(self) -> None:
        """A correction of the train's position moves the axles that are still to be checked."""
        if moved_m := self._train.moved_m - self._moved_m:
            self._moved_m, self._first_m = self._train.moved_m, self._first_m + moved_m
            self._axles = [(place_m + moved_m, load_t) for place_m, load_t in self._axles]
            self._checked_m = max([self._first_m, *(cut.behind_m for cut in self._train.waiting[:1])])
        moved_m = self._train.odometer.corrections_m - self._corrections_m
        if moved_m:
            self._corrections_m = self._train.odometer.corrections_m
            first = bisect.bisect(self._axles, (self._checked_m - 0.2,))
            self._axles[first:] = [(place_m + moved_m, load_t) for place_m, load_t in self._axles[first:]]
            self._axles.sort()

    def _place_by_first_axle(self, weigher: Weigher, t: float) -> None:
        """It is the train's first only after a longer way than any two axles are apart."""
        train, search = self._train, self._train.search
        if not (search and train.waiting and weigher.at_m < 0):
            return
        search.axle_weighed, at_m = True, train.odometer.origin_m(t) - weigher.at_m
        near = [cut for cut in train.waiting if cut.behind_m < train.waiting[0].behind_m - weigher.at_m]
        places_m = [cut.behind_m + offset_m for cut in near for offset_m in cut.body.axle_offset_m.tolist()]
        miss_m, gap_m = places_m[0] - at_m, max(b - a for a, b in pairwise(places_m))
        first = at_m - self._first_m > gap_m + TUNING.weigher_bogie_m and search.allows(miss_m)
        # Where no circuit will tell, a hint that is nearly right has to do.
        if first or (not search.awaited and self._first_m < places_m[0] and abs(miss_m) < gap_m):
            train.found(t, miss_m, TUNING.weigher_bogie_m)
            train.due_at_crest = not search.vouched
            self._follow_odometer()

    def _at_weigher(self, weigher: Weigher, t: float) -> tuple[FollowedCut | None, float]:
        """The released cut on the weigher, if any, and the place in the train that is on the weigher."""
        behind_m = self._train.odometer.origin_m(t) - weigher.at_m
        for run in self._released.runs:
            if run.coasting and weigher.at_m < 0:
                continue
            if run.cut.train_id == self._train.id and weigher in run.cut.route.weighers:
                along_m, length_m = run.position_at(t) - weigher.at_m, run.cut.body.length_m
                if 0 < along_m < length_m:
                    return run.cut, run.cut.behind_m + along_m
                if along_m > 0:
                    behind_m = max(behind_m, run.cut.behind_m + length_m + 0.01)
                elif weigher.at_m > 0:
                    return None, min(behind_m, run.cut.behind_m)
        return None, behind_m

    def _slots(self) -> Iterator[ListedPlace]:
        """The wagons that are still to be checked."""
        rolling = (run.cut for run in self._released.runs if run.cut.train_id == self._train.id)
        for cut in chain(rolling, self._train.waiting):
            behind_m = cut.behind_m
            if behind_m + cut.body.length_m > self._checked_m:
                for place, wagon in enumerate(cut.wagons):
                    if behind_m > self._checked_m - 0.5:
                        yield ListedPlace(cut, place, behind_m, wagon)
                    behind_m += wagon.shape.length_m

    def _axles_in(self, from_m: float, to_m: float) -> list[tuple[float, float]]:
        return self._axles[bisect.bisect(self._axles, (from_m,)) : bisect.bisect(self._axles, (to_m,))]

    def _fit(self, wagon: TrackedWagon, behind_m: float) -> _Fit:
        offsets_m = wagon.shape.axle_offsets_m
        axles = self._axles_in(behind_m - 0.2, behind_m + wagon.shape.length_m + 0.2)
        if 2 * len(axles) < len(offsets_m):
            return _Fit(None, False, False, 0.0)
        places_m = [place_m - behind_m for place_m, _ in axles]
        if len(axles) == len(offsets_m):
            misses_m = [offset_m - place_m for offset_m, place_m in zip(offsets_m, places_m, strict=True)]
        else:
            misses_m = [min((offset_m - place_m for offset_m in offsets_m), key=abs) for place_m in places_m]
        shift_m = sum(misses_m) / len(misses_m)
        tolerance_m = (
            TUNING.weigher_axle_tolerance_m
            if behind_m > self._pushed_from_m()
            else TUNING.weigher_rolling_tolerance_m
        )
        worst_axle_m = max(abs(miss_m - shift_m) for miss_m in misses_m)
        shape_agrees = worst_axle_m < tolerance_m and len(axles) >= len(offsets_m) - 1
        shape_agrees &= (
            abs(shift_m) < self._train.odometer.gate_m() + tolerance_m - TUNING.weigher_axle_tolerance_m
        )
        mass_t = sum(load_t for _, load_t in axles) * len(offsets_m) / len(axles)
        bogies, per_bogie = wagon.shape.bogies, len(offsets_m) // wagon.shape.bogies
        lightest_t = min(
            sum(load_t for _, load_t in axles[k * per_bogie : (k + 1) * per_bogie]) for k in range(bogies)
        )
        whole = len(axles) == len(offsets_m)
        light_share = bogies * lightest_t / mass_t if whole and mass_t > 0 else 1.0
        agrees = not self._trust.counts_against_list(wagon, mass_t, len(axles))
        return _Fit(mass_t, agrees, shape_agrees, shift_m, light_share, whole, worst_axle_m, len(axles))

    def _pushed_from_m(self) -> float:
        """Where the part that is surely still pushed begins: a cut may leave sooner than thought."""
        return next((cut.behind_m - 0.5 for cut in self._train.waiting if cut.position_m < 0), math.inf)

    def _put(self, cut: FollowedCut, place: int, wagon: TrackedWagon) -> None:
        if self._released.set_wagons(cut, [*cut.wagons[:place], wagon, *cut.wagons[place + 1 :]]):
            origin_t = self._train.odometer.heard_t
            self._train.rearrange()
            self._train.advance(origin_t)

    def _doubt(self, slot: ListedPlace, fit: _Fit) -> None:
        if fit.mass_t is not None and not fit.mass_agrees:
            self._put(slot.cut, slot.place, self._trust.in_doubt(slot.wagon, fit.mass_t, 1.0))

    def _fell_silent(self, slot: ListedPlace, passed_m: float) -> bool:
        """At the end of the train, silence says rather that a wagon is missing."""
        tail_m = max((cut.behind_m + cut.body.length_m for cut in self._train.waiting[-1:]), default=0.0)
        silent = not self._axles_in(passed_m - TUNING.weigher_silent_after_m, passed_m)
        return silent and tail_m > slot.behind_m + slot.wagon.shape.length_m + TUNING.weigher_silent_after_m

    def _weighed_loose(self, slot: ListedPlace) -> bool:
        """Was its cut over the crest by then? If so, the places of its axles prove nothing."""
        from_head_m = slot.behind_m + slot.wagon.shape.length_m - slot.cut.behind_m
        return (
            self._main is not None and 0 < -self._main.at_m < from_head_m - TUNING.weigher_held_past_crest_m
        )

    def _passed_unheard(self, slot: ListedPlace) -> bool:
        end_m = slot.behind_m + slot.wagon.shape.length_m
        return any(from_m < end_m and slot.behind_m < to_m for from_m, to_m in self._unheard_m)

    def _accept_part(self, slot: ListedPlace, fit: _Fit) -> None:
        """Its missing axles say nothing against the list, and those that are left cannot make it heavier."""
        if fit.mass_t is not None and (fit.mass_agrees or fit.mass_t < slot.wagon.mass_t):
            self._accept(slot, fit)
        else:
            self._checked_m = slot.behind_m + slot.wagon.shape.length_m
            self._put(slot.cut, slot.place, slot.wagon.maybe_empty())

    def _accept_loose(self, slot: ListedPlace, fit: _Fit) -> None:
        if fit.whole and fit.light_share > TUNING.weigher_even_bogies:
            self._accept(slot, fit)
        else:
            self._checked_m = slot.behind_m + slot.wagon.shape.length_m
            if not fit.mass_agrees:
                self._put(slot.cut, slot.place, slot.wagon.maybe_empty())

    def _accept(self, slot: ListedPlace, fit: _Fit) -> None:
        train = self._train
        self._checked_m = slot.behind_m + slot.wagon.shape.length_m
        if fit.mass_t is None:
            self._trust.missed()
            return
        reading = WagonWeight(slot.cut, slot.cut.wagons[slot.place], fit.mass_t, fit.light_share)
        list_stands = self._trust.judge(reading, fit.axles)
        if fit.shape_agrees and slot.behind_m > self._pushed_from_m():
            train.odometer.correct(fit.shift_m, 0.08)
            self._follow_odometer()
        if not (list_stands or self._hump.notes.has("list_unusable", slot.cut.train_id)):
            train.give_up_list(slot.cut)

    def _cost(self, wagons: Sequence[TrackedWagon], behind_m: float, passed_m: float) -> float:
        """How badly these wagons, in this order, fit what has been weighed."""
        cost = 0.0
        for wagon in wagons:
            if behind_m + wagon.shape.length_m > passed_m + 1:
                return cost
            fit = self._fit(wagon, behind_m)
            cost += (
                fit.cost
                + 0.05 * abs(fit.shift_m)
                + 2 * min(fit.worst_axle_m, TUNING.weigher_axle_tolerance_m)
            )
            behind_m += wagon.shape.length_m
        return cost + (TUNING.weigher_wrong_shape if self._axles_in(behind_m + 0.5, passed_m) else 0.0)

    def _shapes_agree(self, slots: Sequence[ListedPlace], passed_m: float) -> bool:
        passed = (slot for slot in slots if slot.behind_m + slot.wagon.shape.length_m < passed_m + 1)
        fits = (self._fit(slot.wagon, slot.behind_m) for slot in passed)
        return all(fit.shape_agrees and fit.worst_axle_m < TUNING.weigher_close_fit_m for fit in fits)

    def _explain(self, slot: ListedPlace, passed_m: float, now: float) -> bool:
        """Amend the list, once the wagons after a misfit tell how, or its cut is about to roll."""
        cut, train = slot.cut, self._train
        slots = list(islice(self._slots(), TUNING.weigher_most_witnesses + 1))
        options = amendments(self._hump, [each.wagon for each in slots])
        if not train.gone and not self._reversed:
            checked = sum(len(each.wagons) for each in train.waiting) - sum(1 for _ in self._slots())
            options += reversals(train.waiting, checked)
        if self._shapes_agree(slots, passed_m):
            # The weigher mends wrong masses anyway, while a false shift would misname every later cut.
            options = [
                o._replace(cost=o.cost + TUNING.weigher_shift_on_masses_alone * bool(o.code)) for o in options
            ]
        ranked = sorted(
            (
                (option.cost + self._cost(option.wagons, slot.behind_m, passed_m), option)
                for option in options
            ),
            key=lambda entry: entry[0],
        )
        cost, best = ranked[0]
        lead = next(other_cost for other_cost, other in ranked if other.code != best.code) - cost
        witnessed_m = passed_m - slot.behind_m
        clear = lead > 0.7 and witnessed_m > 2 * slot.wagon.shape.length_m + 2
        last_chance = (
            cut.position_m > train.release_m(cut) - 1 if cut.phase == "waiting" else witnessed_m > 45
        )
        last_chance |= passed_m > slots[-1].behind_m + 2 * slots[-1].wagon.shape.length_m  # the train is over
        if not (clear or last_chance or witnessed_m > 15 * TUNING.weigher_most_witnesses):
            return False
        notes = self._hump.notes
        if best.cuts:
            train.load(now, cut.train_id, best.cuts, None)
            self._checked_m = self._first_m
            notes.put(best.code, cut.train_id)
            self._reversed = True
            return True
        if best.code:
            amend(train, self._released, slot, best, now)
            notes.put(
                best.code,
                cut.id,
                for_s=TUNING.amendment_shown_s,
                wagon=slot.wagon.listed.number or f"#{slot.place + 1}",
            )
            self._amended_m = [*self._amended_m[-2:], slot.behind_m]
            if len(self._amended_m) == 3 and slot.behind_m - self._amended_m[0] < 120:
                train.give_up_list(cut)
        if first := next(self._slots(), None):
            self._accept(first, self._fit(first.wagon, first.behind_m))
        return True

    def _take_aside(self, trust: WeigherTrust, cut: FollowedCut, along_m: float, load_t: float) -> None:
        """A weigher further down checks masses only."""
        place = int(cut.body.axle_wagon[abs(cut.body.axle_offset_m - along_m).argmin()])
        wagon, loads_t = cut.wagons[place], self._loads_t.setdefault((cut.key, place), [])
        loads_t.append(load_t)
        if len(loads_t) == len(wagon.shape.axle_offsets_m) and not wagon.weighed:
            trust.judge(WagonWeight(cut, wagon, sum(loads_t)), len(loads_t))
