"""What a corrected list makes of the cuts that wait. Nothing is dropped or brought back without a word."""

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from hump_advisor.advice import ListChanges
from hump_advisor.tracking.consist import edits as edited
from hump_advisor.tracking.consist.edits import EditedCut, Edits
from hump_advisor.tracking.consist.pairing import Pairs, likely_pairings, places
from hump_config.errors import InputError
from hump_config.trains import MAX_WAGONS_PER_TRAIN, Cut


class Corrected(NamedTuple):
    cut: Cut
    was: str | None  # the id of the waiting cut that it goes on from
    sources: tuple[int | None, ...]  # each wagon's place among the waiting wagons, if it was one
    listed_as: str | None  # None if the correction does not name it
    is_part: bool = False  # of the cut so listed


class Correction(NamedTuple):
    cuts: list[Corrected]
    changes: ListChanges
    in_order: bool  # no wagon has changed places with another

    @property
    def aliases(self) -> dict[str, str]:
        """The ids that the list uses for cuts that go by others here."""
        return self.changes["listed_as"]


def correct(
    gone: Sequence[Cut],
    waiting: Sequence[Cut],
    listed: Sequence[Cut],
    aliases: Mapping[str, str],
    edits: Edits = (),
) -> Correction:
    """Raises InputError for a list that can be read in two ways."""
    readings, refusals = [], []
    for pairs in likely_pairings(*edited.rejoined(edits, gone, waiting, listed), listed, aliases):
        try:
            readings.append(_Reading(gone, waiting, listed, pairs, edits).correction())
        except InputError as error:
            refusals.append(error)
    if refusals:
        raise refusals[0]
    first, *others = ([each.cut for each in reading.cuts] for reading in readings)
    if any(other != first for other in others):
        raise InputError(
            "it is not clear which wagons the correction means: give their numbers, or the whole list"
        )
    if sum(len(each.cut.wagons) for each in readings[0].cuts) > MAX_WAGONS_PER_TRAIN:
        raise InputError(f"with the cuts that it keeps, the train has over {MAX_WAGONS_PER_TRAIN} wagons")
    return min(readings, key=lambda reading: len(reading.changes["dropped"]))


def edits_after(
    edits: Edits, correction: Correction, listed: Sequence[Cut], gone_ids: Container[str]
) -> Edits:
    """`listed` is the correction as it came."""
    going_on, by_id = {each.was: each for each in correction.cuts}, {cut.id: cut for cut in listed}
    standing = []
    for edit in edits:
        parts = [
            going_on[part.id].cut if part.id in going_on else part
            for part in edit.parts
            if part.id in going_on or part.id in gone_ids
        ]
        names = (going_on[part.id].listed_as for part in edit.parts if part.id in going_on)
        relisted = (by_id[name] for name in names if name and not edit.is_named_by_part(name))
        if parts:
            standing.append(EditedCut(listed=next(relisted, edit.listed), parts=tuple(parts)))
    return tuple(standing)


class _Reading:
    def __init__(
        self, gone: Sequence[Cut], waiting: Sequence[Cut], listed: Sequence[Cut], pairs: Pairs, edits: Edits
    ) -> None:
        self._edits = edited.by_part(edits)
        self._waiting, self._old = {cut.id: cut for cut in waiting}, places(waiting)
        self._gone_ids = {cut.id for cut in gone}
        self._ignored: list[str] = []
        self._named: list[Corrected] = []
        self._continued: set[str] = set()  # ids of the waiting cuts that those go on from
        front, first = sum(len(cut.wagons) for cut in gone), 0
        for cut in listed:
            found = [pairs.get(first + k) for k in range(len(cut.wagons))]
            self._take(cut, [None if place is None else place - front for place in found])
            first += len(cut.wagons)
        self._sources = [place for each in self._named for place in each.sources if place is not None]

    def _take(self, cut: Cut, sources: list[int | None]) -> None:
        """A negative source is a wagon that has gone."""
        gone = [k for k, place in enumerate(sources) if place is not None and place < 0]
        waits = [k for k, place in enumerate(sources) if place is not None and place >= 0]
        if gone and (self._continued or (waits and waits[0] < gone[-1])):
            raise InputError(
                f"cut {cut.id!r} has a wagon that has gone, behind one that waits: leave it out, "
                "or end the train and load what is left under another id"
            )
        if gone and not waits:
            self._ignored.append(f"cut {cut.id}: it has gone")
            return
        if gone:
            self._ignored += [f"{_wagon_name(cut, k)}: it has gone" for k in range(gone[-1] + 1)]
            cut, sources = (
                cut.model_copy(update={"wagons": cut.wagons[gone[-1] + 1 :]}),
                sources[gone[-1] + 1 :],
            )
        owners = [None if place is None else self._old[place].cut.id for place in sources]
        for span in edited.spans(self._edits, owners):
            self._name(cut.model_copy(update={"wagons": cut.wagons[span]}), sources[span])

    def _name(self, cut: Cut, sources: list[int | None]) -> None:
        owners = [self._old[place].cut.id for place in sources if place is not None]
        free = [owner for owner in owners if owner not in self._continued]
        was = cut.id if cut.id in free else next(iter(free), None)
        if was:
            self._continued.add(was)
        made = edited.merged(self._edits[was], self._waiting[was], cut) if was and was in self._edits else cut
        self._named.append(Corrected(made, was, tuple(sources), cut.id, made.id != cut.id))

    def correction(self) -> Correction:
        touched = {self._old[place].cut.id for place in self._sources}
        kept, first = [], 0
        for cut in self._waiting.values():
            if cut.id not in touched:
                kept.append(Corrected(cut, cut.id, tuple(range(first, first + len(cut.wagons))), None))
            first += len(cut.wagons)
        in_order = self._sources == sorted(self._sources)
        low, high = min(self._sources, default=0), max(self._sources, default=0)
        if not in_order and any(low < _first(each) < high for each in kept):
            raise InputError("the correction changes the order, but leaves cuts out: give the whole list")
        named = self._with_ids(whole=not kept)
        return Correction(self._merged(named, kept), self._changes(named, kept, in_order), in_order)

    def _with_ids(self, *, whole: bool) -> list[Corrected]:
        """Cuts keep their ids, unless the list has all of them and reuses none that has gone."""
        if whole and not any(each.listed_as in self._gone_ids for each in self._named):
            return self._named
        used, named = self._gone_ids | self._waiting.keys(), []
        for each in self._named:
            cut_id, count = each.was or each.cut.id, 1
            while each.was is None and cut_id in used:
                cut_id, count = f"{each.cut.id[:58]}.{count}", count + 1
            used.add(cut_id)
            named.append(each._replace(cut=renamed(each.cut, cut_id)))
        return named

    def _merged(self, named: list[Corrected], kept: list[Corrected]) -> list[Corrected]:
        """A new cut follows the one listed before it. With none to go by, it comes last."""
        cuts, rest = list[Corrected](), kept[::-1]
        reached = min(self._sources, default=len(self._old))
        for each in named:
            reached = max(reached, _first(each))
            while rest and _first(rest[-1]) < reached:
                cuts.append(rest.pop())
            cuts.append(each)
        return cuts + rest[::-1]

    def _changes(self, named: list[Corrected], kept: list[Corrected], in_order: bool) -> ListChanges:
        changed = [] if in_order else ["the order of the wagons"]
        for each in named:
            if each.was and (differences := _differences(self._waiting[each.was], each.cut)):
                changed.append(f"cut {each.was}: {', '.join(differences)}")
        staying = {*self._sources, *(place for each in kept for place in each.sources)}
        wagons = [(cut, k) for cut in self._waiting.values() for k in range(len(cut.wagons))]
        going_on = {each.was for each in (*named, *kept)}
        changed += [f"cut {name}: joined to another" for name in self._waiting if name not in going_on]
        return {
            "changed": changed,
            "added": [each.cut.id for each in named if each.was is None],
            "dropped": [_wagon_name(*wagon) for place, wagon in enumerate(wagons) if place not in staying],
            "ignored": self._ignored,
            "kept": [each.cut.id for each in kept],
            "listed_as": {
                each.listed_as: each.cut.id
                for each in named
                if each.listed_as and each.listed_as != each.cut.id and not each.is_part
            },
        }


def renamed(cut: Cut, cut_id: str) -> Cut:
    return cut if cut.id == cut_id else cut.model_copy(update={"id": cut_id})


def _first(cut: Corrected) -> int:
    return next((place for place in cut.sources if place is not None), -1)


def _wagon_name(cut: Cut, place: int) -> str:
    return f"cut {cut.id}, wagon {cut.wagons[place].number or f'#{place + 1}'}"


def _differences(old: Cut, new: Cut) -> list[str]:
    values = [
        ("id", old.id, new.id),
        ("track", old.track, new.track),
        ("no_hump", old.no_hump, new.no_hump),
        ("wagons", len(old.wagons), len(new.wagons)),
    ]
    if len(old.wagons) == len(new.wagons):
        for count, (before, after) in enumerate(zip(old.wagons, new.wagons, strict=True), 1):
            if before != after:
                values += [(f"wagon #{count} {key}", value, getattr(after, key)) for key, value in before]
    return [f"{name} from {before} to {after}" for name, before, after in values if before != after]
