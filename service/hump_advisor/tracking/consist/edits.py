"""The amendments and splits that were made here. A list that does not know of them does not undo them.

Where a list says of a cut what the list before it said, the edit stands. Anything new in it wins.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

from pydantic import Field

from hump_config.base import MessageModel
from hump_config.errors import InputError
from hump_config.trains import Cut, Wagon
from hump_hwio.events import Command


class EditedCut(MessageModel):
    listed: Cut  # as the last list had it
    parts: tuple[Cut, ...] = Field(min_length=1)  # what was made of it

    def is_named_by_part(self, cut_id: str) -> bool:
        """A list that has the id of a part knows of the split."""
        return len(self.parts) > 1 and any(part.id == cut_id for part in self.parts)


Edits = tuple[EditedCut, ...]


def amended(cut: Cut, command: Command) -> Cut:
    """Wagons that the command gives keep their own marks, whatever it says of the cut."""
    wagons, marks = command.wagons or cut.wagons, dict[str, bool | None]()
    if command.careful or (command.careful is False and not command.wagons):
        marks["careful"] = command.careful
    if command.no_hump is False and not command.wagons:
        if any(wagon.no_retarder for wagon in wagons):
            raise InputError(
                f"cut {cut.id!r} has a wagon that must not pass a retarder: give its wagons anew"
            )
        marks |= {"no_hump": False, "unknown_mark": None}  # someone has read that mark
    return Cut(
        id=cut.id,
        track=command.track or cut.track,
        no_hump=cut.no_hump if command.no_hump is None else command.no_hump,
        wagons=_marked(wagons, marks),
    )


def split(cut: Cut, after_wagons: Sequence[int], used_ids: Container[str]) -> list[Cut]:
    """Cut 5 becomes 5.1 and 5.2."""
    count = len(cut.wagons)
    if after_wagons[-1] >= count:
        raise InputError(f"cut {cut.id!r} has {count} wagons, so none is behind wagon #{after_wagons[-1]}")
    parts, number = [], 0
    for first, end in pairwise([0, *after_wagons, count]):
        while (part_id := f"{cut.id[:58]}.{(number := number + 1)}") in used_ids:
            pass
        parts.append(cut.model_copy(update={"id": part_id, "wagons": cut.wagons[first:end]}))
    return parts


def noted(edits: Edits, listed: Cut, parts: Sequence[Cut]) -> Edits:
    """With one more edit, of a cut that may itself be the outcome of one."""
    edit = by_part(edits).get(listed.id) or EditedCut(listed=listed, parts=(listed,))
    made = tuple(new for old in edit.parts for new in (parts if old.id == listed.id else [old]))
    return (*(each for each in edits if each is not edit), EditedCut(listed=edit.listed, parts=made))


def by_part(edits: Edits) -> dict[str, EditedCut]:
    return {part.id: edit for edit in edits for part in edit.parts}


def part_ids(edits: Edits, cut_id: str) -> list[str]:
    """What the list's cut of this id was split into."""
    return [part.id for edit in edits if edit.listed.id == cut_id and edit.parts[1:] for part in edit.parts]


def with_edited_wagons(edits: Edits, listed: Sequence[Cut], known: Mapping[str, Cut]) -> list[Cut]:
    """The list, with the wagons as they were edited in each cut that it repeats."""
    cuts = list(listed)
    for edit in edits:
        alike = [k for k, cut in enumerate(listed) if cut.wagons == edit.listed.wagons]
        same_id = [k for k, cut in enumerate(listed) if cut.id == edit.listed.id]
        if not all(wagon.number for wagon in edit.listed.wagons):
            # Others may look the same. Its id tells, unless the list is numbered anew.
            renumbered = [k for k in alike if listed[k].track == edit.listed.track]
            alike = [k for k in same_id if k in alike] or renumbered
        if len(alike) == 1:
            parts = [known.get(part.id, part) for part in edit.parts] if edit.parts[1:] else edit.parts
            wagons = tuple(wagon for part in parts for wagon in part.wagons)
            cuts[alike[0]] = listed[alike[0]].model_copy(update={"wagons": wagons})
    return cuts


def rejoined(
    edits: Edits, gone: Sequence[Cut], waiting: Sequence[Cut], listed: Sequence[Cut]
) -> tuple[list[Cut], list[Cut]]:
    """The same wagons, gone and waiting, in the cuts that the list knows."""
    unknown = tuple(edit for edit in edits if not any(edit.is_named_by_part(cut.id) for cut in listed))
    owners, waiting_ids = by_part(unknown), {cut.id for cut in waiting}
    joined: tuple[list[Cut], list[Cut]] = [], []
    for _, run in groupby([*gone, *waiting], key=lambda cut: id(owners.get(cut.id, cut))):
        *others, last = run
        whole = last
        if edit := owners.get(last.id):
            wagons = tuple(wagon for cut in (*others, last) for wagon in cut.wagons)
            cut_id = edit.listed.id if edit.parts[1:] else last.id
            whole = edit.listed.model_copy(update={"id": cut_id, "wagons": wagons})
        joined[last.id in waiting_ids].append(whole)
    return joined


def spans(edits: Mapping[str, EditedCut], owners: Sequence[str | None]) -> Iterator[slice]:
    """A listed cut, divided where it was split. `owners` has the waiting cut that each wagon is in."""
    first, last = 0, None
    for k, owner in enumerate(owners):
        if owner and last and owner != last and owner in edits and edits[owner] is edits.get(last):
            yield slice(first, k)
            first = k
        last = owner or last
    yield slice(first, None)


def merged(edit: EditedCut, present: Cut, listed: Cut) -> Cut:
    """What a list makes of an edited cut, or of one part of it."""
    if edit.is_named_by_part(listed.id):
        return listed
    kept: dict[str, Any] = {
        name: getattr(present, name)
        for name in ("track", "no_hump")
        if getattr(listed, name) == getattr(edit.listed, name)
    }
    if all(wagon.careful for wagon in present.wagons) and not edit.listed.careful:
        kept["wagons"] = _marked(listed.wagons, {"careful": True})
    return listed.model_copy(update=kept | ({"id": present.id} if edit.parts[1:] else {}))


def _marked(wagons: Sequence[Wagon], marks: Mapping[str, bool | None]) -> tuple[Wagon, ...]:
    return tuple(wagon.model_copy(update=marks) for wagon in wagons)
