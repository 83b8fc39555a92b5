"""The ways in which a list goes wrong, and how to put each right."""

from collections.abc import Sequence
from typing import NamedTuple

from hump_advisor.tracking.consist.train import Train
from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.tuning import TUNING
from hump_config.trains import Cut, Wagon

_MORE_WAGONS = {"list_wagon_missing": -1, "list_wagon_extra": 1}


class ListedPlace(NamedTuple):
    cut: FollowedCut
    place: int
    behind_m: float
    wagon: TrackedWagon


class Amendment(NamedTuple):
    code: str  # empty where the list's order stands
    cost: float
    wagons: Sequence[TrackedWagon]  # from the first misfit on
    cuts: Sequence[Cut] = ()  # a whole new list


def amendments(hump: KnownHump, wagons: Sequence[TrackedWagon]) -> list[Amendment]:
    """Each single change that could explain a misfit of the first of these wagons."""
    first, *rest = [wagon if wagon.weighed else hump.wagon(wagon.listed) for wagon in wagons]
    options = [
        Amendment("", 0.0, [first, *rest]),
        Amendment("list_wagon_missing", TUNING.list_edit_cost, rest),
    ]
    for k in range(min(len(rest), 3)):
        swapped = [rest[k], *rest[:k], first, *rest[k + 1 :]]
        options.append(Amendment("list_order_wrong", TUNING.list_edit_cost - 0.05 + 0.1 * k, swapped))
    for name, kind in hump.layout.catalogue.items():
        stranger = hump.wagon(Wagon(type=name, mass_t=max(kind.tare_t, 5.0), mass_in_doubt=True))
        retyped = hump.wagon(first.listed.model_copy(update={"type": name}))
        options.append(Amendment("list_wagon_extra", TUNING.list_edit_cost + 0.1, [stranger, first, *rest]))
        options.append(Amendment("list_type_wrong", TUNING.list_edit_cost, [retyped, *rest]))
    return options


def reversals(cuts: Sequence[FollowedCut], checked: int) -> list[Amendment]:
    """The list read from its end, with and without turning each cut round."""
    options = []
    for step in (-1, 1):
        wagons = [wagon._replace(weighed=False) for cut in cuts[::-1] for wagon in cut.wagons[::step]]
        listed = [cut.listed.model_copy(update={"wagons": cut.listed.wagons[::step]}) for cut in cuts[::-1]]
        options.append(Amendment("list_reversed", TUNING.list_edit_cost + 0.2, wagons[checked:], listed))
    return options


def amend(train: Train, released: ReleasedCuts, slot: ListedPlace, amendment: Amendment, now: float) -> None:
    """Cuts keep their numbers of wagons, but for the one that has a wagon more or less."""
    cuts = [*(run.cut for run in released.runs if run.cut.train_id == train.id), *train.waiting]
    index, place, more = cuts.index(slot.cut), slot.place, _MORE_WAGONS.get(amendment.code, 0)
    if more > 0 and place == 0 and index > 0:
        # Between two cuts it may belong to either; the first circuit will tell.
        before = released.by_key.get(cuts[index - 1].key)
        if before is None or not before.length.confirmed:
            index, place = index - 1, len(cuts[index - 1].wagons)
    cuts = cuts[index:]
    wagons = [wagon for cut in cuts for wagon in cut.wagons]
    wagons[place : place + len(amendment.wagons) - more] = amendment.wagons
    behind_m = cuts[0].behind_m
    for cut in cuts:
        count = len(cut.wagons) + (more if cut is cuts[0] else 0)
        own, wagons, run = wagons[:count], wagons[count:], released.by_key.get(cut.key)
        if own:
            released.set_wagons(cut, own)
            cut.behind_m = behind_m
            behind_m += cut.body.length_m
            if run and cut is cuts[0]:
                run.length.listed_wagons += more
        elif run:
            released.retire(run, "removed")
        else:
            train.waiting.remove(cut)
            cut.phase = "removed"
    train.rearrange()
    train.advance(now)
