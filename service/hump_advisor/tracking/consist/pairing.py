"""Which wagon of a corrected list is which wagon of the train. Cut ids alone cannot be trusted for that."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from hump_advisor.tracking.tuning import TUNING
from hump_config.trains import Cut, Wagon

Pairs = dict[int, int]  # from a wagon's place in the correction to its place in the train


class Place(NamedTuple):
    cut: Cut
    wagon: Wagon


def places(cuts: Sequence[Cut]) -> list[Place]:
    return [Place(cut, wagon) for cut in cuts for wagon in cut.wagons]


def likely_pairings(
    gone: Sequence[Cut], waiting: Sequence[Cut], listed: Sequence[Cut], aliases: Mapping[str, str]
) -> list[Pairs]:
    """The best reading of the correction, and any that is nearly as good."""
    cuts = [*gone, *waiting]
    if not cuts:
        return [{}]
    old, new = places(cuts), places(listed)
    from_one = all(cut.id == str(count) for count, cut in enumerate(listed, 1))
    # Once cuts have gone, a shorter list that counts from 1 may be the start or the rest.
    ids_tell = not (from_one and gone and len(new) < len(old))
    id_weight = (TUNING.pair_clear_lead if from_one else TUNING.pair_same_id) if ids_tell else 0.0
    known_ids = {cut.id for cut in cuts} | aliases.keys()

    def score(pairs: Pairs) -> float:
        total = 0.0
        for k, (cut, wagon) in enumerate(new):
            if k in pairs:
                other = old[pairs[k]]
                total += _likeness(wagon, other.wagon) + TUNING.pair_same_track * (
                    cut.track == other.cut.track
                )
                total += id_weight * (other.cut.id in (cut.id, aliases.get(cut.id)))
            elif cut.id not in known_ids and not from_one:
                total += TUNING.pair_new_id
        return total

    readings = [_by_id(cuts, listed, {}), *([_by_id(cuts, listed, aliases)] if aliases else [])]
    if gone or {cut.id for cut in listed} != {cut.id for cut in waiting}:
        readings += _by_order(gone, old, new)
    numbered = _by_number(old, new)
    taken = set(numbered.values())
    readings = _distinct(readings)
    completed = [{k: at for k, at in pairs.items() if at not in taken} | numbered for pairs in readings]
    if len(_distinct(completed)) == 1:
        return completed[:1]
    scores = [score(pairs) for pairs in readings]
    least = max(scores) - TUNING.pair_clear_lead
    return _distinct([pairs for own, pairs in zip(scores, completed, strict=True) if own > least])


def _distinct(readings: list[Pairs]) -> list[Pairs]:
    return [pairs for k, pairs in enumerate(readings) if pairs not in readings[:k]]


def _likeness(one: Wagon, other: Wagon) -> float:
    if one.number and other.number:
        return TUNING.pair_same_number if one.number == other.number else TUNING.pair_other_number
    return TUNING.pair_same_look * (
        one.type == other.type and abs(one.mass_t - other.mass_t) <= TUNING.pair_mass_tolerance_t
    )


def _by_number(old: Sequence[Place], new: Sequence[Place]) -> Pairs:
    counts = Counter(place.wagon.number for place in new)
    old_counts = Counter(place.wagon.number for place in old)
    at = {number: k for k, place in enumerate(old) if old_counts[number := place.wagon.number] == 1}
    return {
        k: at[number]
        for k, place in enumerate(new)
        if (number := place.wagon.number) and counts[number] == 1 and number in at
    }


def _by_id(cuts: Sequence[Cut], listed: Sequence[Cut], aliases: Mapping[str, str]) -> Pairs:
    starts, start = {}, 0
    for cut in cuts:
        starts[cut.id] = start, cut
        start += len(cut.wagons)
    pairs, first = Pairs(), 0
    for cut in listed:
        if found := starts.pop(aliases.get(cut.id, cut.id), None):
            start, old = found
            same_count = len(old.wagons) == len(cut.wagons)
            own = {k: k for k in range(len(cut.wagons))} if same_count else _aligned(old.wagons, cut.wagons)
            pairs |= {first + k: start + place for k, place in own.items()}
        first += len(cut.wagons)
    return pairs


def _by_order(gone: Sequence[Cut], old: Sequence[Place], new: Sequence[Place]) -> Iterator[Pairs]:
    """The correction as the whole train, or as its rest."""
    front = start = sum(len(cut.wagons) for cut in gone)
    starts = {0, front, max(len(old) - len(new), 0)}
    for cut in gone[: -TUNING.pair_cuts_since_written - 1 : -1]:
        start -= len(cut.wagons)
        starts.add(start)
    for start in sorted(starts):
        yield {k: start + k for k in range(min(len(new), len(old) - start))}
    if len(old) * len(new) <= TUNING.pair_most_comparisons:
        for start in sorted({0, front}):
            pairs = _aligned([place.wagon for place in old[start:]], [place.wagon for place in new])
            yield {k: start + place for k, place in pairs.items()}


def _aligned(old: Sequence[Wagon], new: Sequence[Wagon]) -> Pairs:
    """Pairs in order, with gaps. Unlike wagons in the same gap are taken as changed."""
    numbered = all(wagon.number for wagon in (*old, *new))

    def looks(wagons: Sequence[Wagon]) -> list[Hashable]:
        return [wagon.number if numbered else (wagon.type, round(wagon.mass_t)) for wagon in wagons]

    pairs = Pairs()
    blocks = SequenceMatcher(None, looks(old), looks(new), autojunk=False).get_opcodes()
    for _, old_from, old_to, new_from, new_to in blocks:
        count = min(old_to - old_from, new_to - new_from)
        if len(blocks) > 1 and old_from == new_from == 0:  # what leads belongs next to what follows
            old_from, new_from = old_to - count, new_to - count
        pairs |= {new_from + k: old_from + k for k in range(count)}
    return pairs
