"""Amending or splitting one waiting cut, of the present train or of one that waits its turn."""

from collections.abc import Callable, Sequence

from hump_advisor.tracking.consist import edits
from hump_advisor.tracking.consist.announced import AnnouncedTrain
from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut
from hump_advisor.tracking.state import CutMakeup
from hump_config.errors import InputError
from hump_config.trains import MAX_WAGONS_PER_TRAIN, Cut
from hump_hwio.events import Command

SPLIT_FIXED_M = 20.0  # before the crest: the uncoupler of a moving train must know by then


class Editing:
    def __init__(
        self, train: Train, queue: Callable[[], list[AnnouncedTrain]], weigh_again: Callable[[float], None]
    ) -> None:
        self._train, self._queue, self._weigh_again = train, queue, weigh_again

    @property
    def revision(self) -> int:
        return self._train.revision

    @property
    def waiting(self) -> list[CutMakeup]:
        return [cut.makeup for cut in self._train.waiting]

    def ids_of(self, cut_id: str, train_id: str | None = None) -> list[str]:
        """The list's id of a cut that was split stands for all its parts."""
        train, queued = self._train, self._queued(train_id)
        if queued:
            known, made = {cut.id for cut in queued.cuts}, queued.edits
        else:
            known = {*train.gone, *(cut.id for cut in train.waiting)}
            made = train.edits if train_id in (None, train.id) else ()
        return [cut_id] if cut_id in known else edits.part_ids(made, cut_id) or [cut_id]

    def amend(self, now: float, command: Command) -> bool:
        """Tells whether that changed anything."""
        cuts = self._named(command.cut or "", command.train_id)
        if command.wagons and len(cuts) > 1:
            raise _name_a_part(command.cut, cuts)
        queued = self._queued(command.train_id)
        others = queued.cuts if queued else [cut.listed for cut in self._train.waiting]
        more = len(command.wagons or cuts[0].wagons) - len(cuts[0].wagons)
        if sum(len(cut.wagons) for cut in others) + more > MAX_WAGONS_PER_TRAIN:
            raise InputError(f"the train would have over {MAX_WAGONS_PER_TRAIN} wagons")
        changes = [(cut, new) for cut in cuts if (new := edits.amended(cut, command)) != cut]
        for cut, new in changes:
            self._replace(command.train_id, cut, [new])
        if changes and command.wagons and not queued:
            self._weigh_again(now)
        return bool(changes)

    def split(self, cut_id: str, train_id: str | None, after_wagons: int) -> list[str]:
        """The ids of the parts."""
        cut, *others = self._named(cut_id, train_id)
        if others or cut.id != cut_id:
            raise _name_a_part(cut_id, [cut, *others])
        queued = self._queued(train_id)
        parts = edits.split(cut, [after_wagons], {c.id for c in queued.cuts} if queued else self._used_ids())
        if not queued:
            self._check_in_time(next(c for c in self._train.waiting if c.id == cut_id), after_wagons)
        self._replace(train_id, cut, parts)
        return [part.id for part in parts]

    def split_ahead(self, makeup: CutMakeup, after_wagons: Sequence[int], before_crest_m: float) -> bool:
        """Only if the cut is still so made, and so far from the crest. Tells whether it was split."""
        cut = next((cut for cut in self._train.waiting if cut.makeup is makeup), None)
        if cut is None or self._head_m(cut) > -before_crest_m:
            return False
        self._train.replace(cut, edits.split(cut.listed, after_wagons, self._used_ids()))
        return True

    def _head_m(self, cut: FollowedCut) -> float:
        """A train that is not placed may stand at the crest."""
        return cut.position_m if self._train.placed else self._train.waiting[0].behind_m - cut.behind_m

    def _check_in_time(self, cut: FollowedCut, after_wagons: int) -> None:
        head_m = self._head_m(cut)
        if self._train.odometer.speed_mps > 0 and head_m > -SPLIT_FIXED_M:
            raise InputError(f"cut {cut.id!r} is too near the crest to be split while the train moves")
        if head_m > sum(wagon.shape.length_m for wagon in cut.wagons[:after_wagons]) / 2:
            raise InputError(f"the first part of cut {cut.id!r} is over the crest: pull the train back first")

    def _used_ids(self) -> set[str]:
        train = self._train
        return {*train.gone, *train.aliases, *(cut.id for cut in train.waiting)}

    def _queued(self, train_id: str | None) -> AnnouncedTrain | None:
        return next((train for train in self._queue() if train.id == train_id), None)

    def _named(self, cut_id: str, train_id: str | None) -> list[Cut]:
        train, queued, ids = self._train, self._queued(train_id), self.ids_of(cut_id, train_id)
        if not queued and train_id not in (None, train.id):
            raise InputError(f"train {train_id!r} has no cuts that wait")
        waiting = queued.cuts if queued else [cut.listed for cut in train.waiting]
        if cuts := [cut for cut in waiting if cut.id in ids]:
            return cuts
        if not queued and train.gone.intersection(ids):
            raise InputError(f"cut {cut_id!r} has left the train")
        raise InputError(f"no cut {cut_id!r} waits" + (f" in train {train_id!r}" if train_id else ""))

    def _replace(self, train_id: str | None, cut: Cut, parts: Sequence[Cut]) -> None:
        if queued := self._queued(train_id):
            cuts = tuple(new for old in queued.cuts for new in (parts if old.id == cut.id else [old]))
            update = {"cuts": cuts, "edits": edits.noted(queued.edits, cut, parts)}
            self._queue()[self._queue().index(queued)] = queued.model_copy(update=update)
        else:
            self._train.replace(next(each for each in self._train.waiting if each.id == cut.id), parts)


def _name_a_part(cut_id: str | None, parts: Sequence[Cut]) -> InputError:
    return InputError(f"cut {cut_id!r} was split: name one of {', '.join(part.id for part in parts)}")
