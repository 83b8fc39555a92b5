"""The weigher against the list. Each axle comes with its place in the train, so wagons are told by shape too."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hump_advisor.tracking.fleet import Fleet
from hump_advisor.tracking.state import TrackedCut, TrackedWagon
from hump_advisor.tracking.surroundings import Surroundings
from hump_advisor.tracking.train import Train
from hump_config.trains import Wagon
from hump_config.yard import Weigher
from hump_hwio.events import WeigherEvent

_AXLE_TOLERANCE_M = 0.3
_WITNESSES = 3  # wagons weighed before a mismatch is explained
_WORTH_A_REVISION = 0.06
_SHOWN_FOR_S = 120.0
_WRONG_MASS, _WRONG_SHAPE, _EDIT = 1.0, 1.2, 1.1  # what each costs an explanation


class _Slot(NamedTuple):
    cut: TrackedCut
    place: int
    behind_m: float
    wagon: TrackedWagon


class _Fit(NamedTuple):
    mass_t: float | None  # None if too few axles were weighed
    mass_agrees: bool
    shape_agrees: bool
    shift_m: float

    @property
    def cost(self) -> float:
        return _WRONG_MASS * (not self.mass_agrees) + _WRONG_SHAPE * (not self.shape_agrees)


class Weighing:
    """Checks the list with the first weigher that all routes pass."""

    def __init__(self, around: Surroundings, train: Train, fleet: Fleet) -> None:
        self._around, self._train, self._fleet = around, train, fleet
        self._settings = around.settings.tracking
        routes = list(around.layout.routes.values())
        common = [weigher for weigher in routes[0].weighers if all(weigher in r.weighers for r in routes)]
        self._main = common[0] if common else None
        self._axles: list[tuple[float, float]] = []  # place in the train, load
        self._checked_m = self._first_m = math.inf
        self._heard_t: dict[str, float] = {}
        self._loads_t: dict[tuple[int, int], list[float]] = {}  # from the other weighers, by cut and wagon
        self._wrong_in_a_row = self._unweighed_in_a_row = 0

    def start(self, t: float, *, new: bool) -> None:
        """Check a new list, or a corrected one against all that has been weighed."""
        if self._main and self._train.placed and (new or self._first_m == math.inf):
            self._axles, self._first_m = [], self._train.odometer.origin_m(t) - self._main.at_m
        elif new:
            self._first_m = math.inf
        self._loads_t.clear()
        front_m = self._train.waiting[0].behind_m if self._train.waiting else math.inf
        self._checked_m = max(self._first_m, min(front_m, self._checked_m if not new else math.inf))
        self._wrong_in_a_row = 0

    def take(self, event: WeigherEvent) -> None:
        if event.t <= self._heard_t.get(event.id, -math.inf) or not self._train.placed:
            return
        self._heard_t[event.id] = event.t
        weigher = self._around.layout.weighers[event.id]
        cut, behind_m = self._at_weigher(weigher, event.t)
        if weigher is self._main:
            if len(self._axles) < 50_000:
                bisect.insort(self._axles, (behind_m, event.axle_load_t))
        elif cut is not None:
            self._take_aside(cut, behind_m - cut.behind_m, event.axle_load_t)

    def watch(self, now: float) -> None:
        if self._main is None or self._checked_m == math.inf:
            return
        passed_m = self._at_weigher(self._main, now)[1]
        while (slot := next(self._slots(), None)) and passed_m > slot.behind_m + slot.wagon.shape.length_m:
            fit = self._fit(slot.wagon, slot.behind_m)
            if fit.cost == 0 or (fit.mass_t is None and not self._axles_in(slot.behind_m - 30, passed_m)):
                self._accept(slot, fit)
                continue
            slots = [each for each, _ in zip(self._slots(), range(_WITNESSES + 2), strict=False)]
            witnessed_m = slots[:_WITNESSES][-1].behind_m + slots[:_WITNESSES][-1].wagon.shape.length_m
            if passed_m < witnessed_m + 1.5 and slot.cut.position_m < 25:
                self._doubt(slot, fit)
                return
            self._explain(slots, passed_m)
            self._train.rearrange()
            self._train.advance(now)

    def _at_weigher(self, weigher: Weigher, t: float) -> tuple[TrackedCut | None, float]:
        """The released cut on the weigher, if one is, and the place in the train that the weigher has reached."""
        behind_m = self._train.odometer.origin_m(t) - weigher.at_m
        for run in self._fleet.runs:
            if run.cut.train_id == self._train.id and weigher in run.cut.route.weighers:
                along_m, length_m = run.position_at(t) - weigher.at_m, run.cut.body.length_m
                if 0 < along_m < length_m:
                    return run.cut, run.cut.behind_m + along_m
                if along_m > 0:
                    behind_m = max(behind_m, run.cut.behind_m + length_m + 0.01)
                elif weigher.at_m > 0:
                    return None, min(behind_m, run.cut.behind_m)
        return None, behind_m

    def _slots(self) -> Iterator[_Slot]:
        """The wagons that are still to be checked."""
        released = (run.cut for run in self._fleet.runs if run.cut.train_id == self._train.id)
        for cut in (*released, *self._train.waiting):
            behind_m = cut.behind_m
            if behind_m + cut.body.length_m > self._checked_m:
                for place, wagon in enumerate(cut.wagons):
                    if behind_m > self._checked_m - 0.5:
                        yield _Slot(cut, place, behind_m, wagon)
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
        tolerance_m = _AXLE_TOLERANCE_M + (0.4 if behind_m < self._released_m() else 0.0)
        shape_agrees = all(abs(miss_m - shift_m) < tolerance_m for miss_m in misses_m)
        shape_agrees &= abs(shift_m) < self._train.odometer.gate_m() + tolerance_m - _AXLE_TOLERANCE_M
        mass_t = sum(load_t for _, load_t in axles) * len(offsets_m) / len(axles)
        return _Fit(mass_t, self._agrees(wagon, mass_t, len(axles)), shape_agrees, shift_m)

    def _released_m(self) -> float:
        return self._train.waiting[0].behind_m - 0.5 if self._train.waiting else math.inf

    def _agrees(self, wagon: TrackedWagon, mass_t: float, axles: int) -> bool:
        sd = math.hypot(self._settings.weigher_sd / math.sqrt(axles), self._settings.listed_mass_sd)
        listed_t = wagon.mass_t if wagon.weighed else wagon.listed.mass_t
        return wagon.listed.mass_in_doubt or abs(mass_t - listed_t) < 4 * sd * max(mass_t, listed_t) + 1.0

    def _weighed(self, wagon: TrackedWagon, mass_t: float, *, agrees: bool) -> TrackedWagon:
        if (
            agrees
            and abs(mass_t / wagon.mass_t - 1) < _WORTH_A_REVISION
            and wagon.light_mass_t == wagon.mass_t
        ):
            return wagon._replace(weighed=True)
        return wagon._replace(mass_t=mass_t, light_mass_t=mass_t, weighed=True)

    def _put(self, cut: TrackedCut, place: int, wagon: TrackedWagon) -> None:
        if self._fleet.set_wagons(cut, [*cut.wagons[:place], wagon, *cut.wagons[place + 1 :]]):
            origin_t = self._train.odometer.heard_t
            self._train.rearrange()
            self._train.advance(origin_t)

    def _doubt(self, slot: _Slot, fit: _Fit) -> None:
        wagon = slot.wagon
        if fit.mass_t is not None and not fit.mass_agrees:
            masses_t = (fit.mass_t, wagon.listed.mass_t)
            self._put(slot.cut, slot.place, wagon._replace(mass_t=max(masses_t), light_mass_t=min(masses_t)))

    def _accept(self, slot: _Slot, fit: _Fit) -> None:
        notes, train, weigher_id = self._around.notes, self._train, self._main.id if self._main else ""
        self._checked_m = slot.behind_m + slot.wagon.shape.length_m
        self._unweighed_in_a_row = self._unweighed_in_a_row + 1 if fit.mass_t is None else 0
        if fit.mass_t is None:
            if self._unweighed_in_a_row >= _WITNESSES:
                self._around.suspect_sensors.add(weigher_id)
                notes.put("weigher_silent", weigher_id)
            return
        self._around.suspect_sensors.discard(weigher_id)
        notes.withdraw("weigher_silent", weigher_id)
        self._put(slot.cut, slot.place, self._weighed(slot.wagon, fit.mass_t, agrees=fit.mass_agrees))
        if fit.shape_agrees and slot.cut.phase == "waiting":
            before_m = train.odometer.origin_m(train.odometer.heard_t)
            train.odometer.correct(fit.shift_m, 0.08)
            moved_m = train.odometer.origin_m(train.odometer.heard_t) - before_m
            first = bisect.bisect(self._axles, (slot.behind_m - 0.2,))
            self._axles[first:] = [(place_m + moved_m, load_t) for place_m, load_t in self._axles[first:]]
            self._axles.sort()
        if not fit.mass_agrees:
            self._name_mass(slot.cut, slot.wagon, fit.mass_t)
        self._wrong_in_a_row = self._wrong_in_a_row + 1 if not fit.mass_agrees else 0
        if self._wrong_in_a_row == _WITNESSES:
            notes.put("list_unusable", slot.cut.train_id, for_s=10.0, cut=slot.cut.id)

    def _name_mass(self, cut: TrackedCut, wagon: TrackedWagon, mass_t: float) -> None:
        listed, measured = f"{wagon.listed.mass_t:.0f}", f"{mass_t:.0f}"
        self._around.notes.put("mass_mismatch", cut.id, for_s=_SHOWN_FOR_S, listed=listed, measured=measured)

    def _cost(self, wagons: Sequence[TrackedWagon], behind_m: float, passed_m: float) -> float:
        """How badly these wagons, in this order, fit what has been weighed."""
        cost = 0.0
        for wagon in wagons:
            if behind_m + wagon.shape.length_m > passed_m + 1:
                return cost
            fit = self._fit(wagon, behind_m)
            cost += fit.cost + 0.05 * abs(fit.shift_m)
            behind_m += wagon.shape.length_m
        return cost + (_WRONG_SHAPE if self._axles_in(behind_m + 0.5, passed_m) else 0.0)

    def _explain(self, slots: list[_Slot], passed_m: float) -> None:
        """Make the one change to the list that best fits the wagons weighed since the first that did not."""
        slot, around = slots[0], self._around
        wagons = [each.wagon for each in slots]
        strangers = [
            around.wagon(Wagon(type=name, mass_t=kind.tare_t, mass_in_doubt=True))
            for name, kind in around.layout.catalogue.items()
        ]
        retyped = [slot.wagon.listed.model_copy(update={"type": name}) for name in around.layout.catalogue]
        options: list[tuple[str, float, list[TrackedWagon]]] = [
            ("", 0.0, wagons),
            ("list_wagon_missing", _EDIT, wagons[1:]),
            *(("list_order_wrong", _EDIT, [*wagons[k : k + 1], *wagons[1:k], wagons[0], *wagons[k + 1 :]])
              for k in range(1, min(len(wagons), _WITNESSES))),
            *(("list_wagon_extra", _EDIT + 0.05, [stranger, *wagons]) for stranger in strangers),
            *(("list_type_wrong", _EDIT, [around.wagon(listed), *wagons[1:]]) for listed in retyped),
        ]  # fmt: skip
        if not self._train.gone:
            everything = [wagon for cut in self._train.waiting for wagon in cut.wagons]
            done = len(everything) - sum(1 for _ in self._slots())
            options.append(("list_reversed", _EDIT, everything[::-1][done:]))
        code, _, order = min(options, key=lambda o: o[1] + self._cost(o[2], slot.behind_m, passed_m))
        if code and slot.cut.phase == "waiting":
            self._amend(code, slot, order)
            subject = slot.cut.train_id if code == "list_reversed" else slot.cut.id
            wagon = slot.wagon.listed.number or f"#{slot.place + 1}"
            around.notes.put(
                code, subject, for_s=10.0 if code == "list_reversed" else _SHOWN_FOR_S, wagon=wagon
            )
        if first := next(self._slots(), None):
            self._accept(first, self._fit(first.wagon, first.behind_m))

    def _amend(self, code: str, slot: _Slot, order: list[TrackedWagon]) -> None:
        around, train = self._around, self._train
        # What was in doubt is weighed afresh in its new place.
        order = [wagon if wagon.weighed else around.wagon(wagon.listed) for wagon in order]
        cuts = train.waiting[train.waiting.index(slot.cut) :]
        counts = {cut.key: len(cut.wagons) for cut in cuts}
        counts[slot.cut.key] += {"list_wagon_missing": -1, "list_wagon_extra": 1}.get(code, 0)
        wagons = [wagon for cut in cuts for wagon in cut.wagons]
        replaced = len(order) + len(slot.cut.wagons) - counts[slot.cut.key]
        wagons[slot.place : slot.place + replaced] = order
        index = train.waiting.index(slot.cut)
        if code == "list_wagon_extra" and slot.place == 0 and index > 0:
            # Between two cuts it may belong to either; the first circuit will tell.
            cuts.insert(0, train.waiting[index - 1])
            counts[slot.cut.key] -= 1
            counts[cuts[0].key] = len(cuts[0].wagons) + 1
            wagons[:0] = cuts[0].wagons
        behind_m = cuts[0].behind_m
        for cut in cuts:
            own, wagons = wagons[: counts[cut.key]], wagons[counts[cut.key] :]
            if own:
                around.set_wagons(cut, own)
                cut.behind_m = behind_m
                behind_m += cut.body.length_m
            else:
                train.waiting.remove(cut)
                cut.phase = "removed"

    def _take_aside(self, cut: TrackedCut, along_m: float, load_t: float) -> None:
        """A weigher further down checks masses only."""
        place = int(cut.body.axle_wagon[abs(cut.body.axle_offset_m - along_m).argmin()])
        wagon, loads_t = cut.wagons[place], self._loads_t.setdefault((cut.key, place), [])
        loads_t.append(load_t)
        if len(loads_t) == len(wagon.shape.axle_offsets_m) and not wagon.weighed:
            agrees = self._agrees(wagon, sum(loads_t), len(loads_t))
            self._put(cut, place, self._weighed(wagon, sum(loads_t), agrees=agrees))
            if not agrees:
                self._name_mass(cut, wagon, sum(loads_t))
