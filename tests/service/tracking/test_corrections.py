import random

import pytest

from hump_advisor.tracking.consist.correction import correct
from hump_config.errors import InputError
from hump_config.trains import Cut, Wagon


def cut(cut_id, track, *masses_t, **fields):
    wagons = [Wagon(type="gondola", mass_t=mass_t) for mass_t in masses_t]
    return Cut(id=cut_id, track=track, wagons=wagons, **fields)


def renumbered(cuts):
    return [each.model_copy(update={"id": str(count)}) for count, each in enumerate(cuts, 1)]


def cuts_of(correction):
    return [each.cut for each in correction.cuts]


GONE = [cut(1, 3, 88), cut(2, 9, 24, 60)]
WAITING = [cut(3, 5, 70), cut(4, 12, 24, 88), cut(5, 7, 45), cut(6, 20, 80)]


def test_one_named_cut_leaves_the_others():
    correction = correct(GONE, WAITING, [cut(5, 8, 45, no_hump=True)], {})
    assert cuts_of(correction) == [*WAITING[:2], cut(5, 8, 45, no_hump=True), WAITING[3]]
    assert correction.changes["changed"] == ["cut 5: track from 7 to 8, no_hump from False to True"]
    assert correction.changes["kept"] == ["3", "4", "6"]


def test_the_whole_list_brings_nothing_back():
    correction = correct(GONE, WAITING, [*GONE, *WAITING], {})
    assert cuts_of(correction) == WAITING
    assert correction.changes["ignored"] == ["cut 1: it has gone", "cut 2: it has gone"]


def test_a_list_numbered_anew_loses_nothing_and_its_ids_are_understood_later():
    correction = correct(GONE, WAITING, renumbered(WAITING), {})
    assert cuts_of(correction) == WAITING
    assert correction.aliases == {"1": "3", "2": "4", "3": "5", "4": "6"}
    later = correct(GONE, WAITING, [cut(4, 21, 80)], correction.aliases)
    assert cuts_of(later) == [*WAITING[:3], cut(6, 21, 80)]


def test_a_split_a_dropped_wagon_and_a_new_cut_are_told():
    split = correct(GONE, WAITING, [cut(4, 12, 24), cut("4a", 13, 88)], {})
    assert [each.id for each in cuts_of(split)] == ["3", "4", "4a", "5", "6"]
    assert (split.changes["added"], split.changes["dropped"]) == (["4a"], [])
    assert correct(GONE, WAITING, [cut(4, 12, 88)], {}).changes["dropped"] == ["cut 4, wagon #1"]
    assert cuts_of(correct(GONE, WAITING, [cut(7, 2, 33)], {})) == [*WAITING, cut(7, 2, 33)]


def test_a_cut_that_takes_in_a_wagon_that_has_gone_does_not_bring_it_back():
    correction = correct([cut(1, 5, 88)], WAITING, renumbered([cut(1, 5, 88, 70), *WAITING[1:]]), {})
    assert cuts_of(correction) == WAITING
    assert correction.changes["ignored"] == ["cut 1, wagon #1: it has gone"]


def test_what_can_be_read_in_two_ways_is_refused():
    alike = [cut(k, 3, 88) for k in range(1, 6)]
    with pytest.raises(InputError, match="not clear which wagons"):
        correct(alike[:2], alike[2:], [cut(1, 3, 88, no_hump=True)], {})
    with pytest.raises(InputError, match="changes the order"):
        correct(GONE, WAITING, [WAITING[3], WAITING[0]], {})
    with pytest.raises(InputError, match="has gone, behind one that waits"):
        correct(GONE, WAITING, [WAITING[0], GONE[0]], {})


@pytest.mark.parametrize("numbered", [False, True])
def test_a_random_correction_is_read_rightly_or_refused(numbered):
    chance, refused = random.Random(1), 0
    for _ in range(400):
        numbers = iter(chance.sample(range(60_000_000, 70_000_000), 60))
        cuts = [
            Cut(
                id=k,
                track=chance.randint(1, 8),
                wagons=[
                    Wagon(number=next(numbers) if numbered else None, mass_t=chance.choice([24, 60, 88]))
                    for _ in range(chance.randint(1, 3))
                ],
            )
            for k in range(1, chance.randint(6, 20))
        ]
        front = chance.randrange(len(cuts) - 2)
        right, at = cuts.copy(), chance.randrange(front, len(cuts))
        right[at] = cuts[at].model_copy(update=chance.choice([{"no_hump": True}, {"track": "30"}]))
        listed = chance.choice([right, right[front:], renumbered(right[front:]), [right[at]]])
        try:
            assert cuts_of(correct(cuts[:front], cuts[front:], listed, {})) == right[front:]
        except InputError:
            refused += 1
    assert refused <= (0 if numbered else 8)
