"""The words for a hold that comes from the list: a mark, or something that it leaves out."""

from collections.abc import Mapping

from hump_advisor.tracking.state import CutMakeup
from hump_config.trains import Cut
from hump_config.wagons import WagonType, missing_data


def mark_reason(cut: Cut) -> str:
    if cut.no_hump or any(wagon.no_hump for wagon in cut.wagons):
        return f"Cut {cut.id} must not be humped."
    if any(wagon.no_retarder for wagon in cut.wagons):
        return f"Cut {cut.id} must not pass a working retarder."
    return (
        f"Cut {cut.id} has a mark that is not understood: {'; '.join(cut.unknown_marks[:3])}. "
        "Correct the cut, or add the mark to the yard's mark_codes and load the list again."
    )


def missing_data_reason(makeup: CutMakeup, catalogue: Mapping[str, WagonType]) -> str:
    """A sentence to follow another, or nothing."""
    wagons = zip(makeup.listed.wagons, makeup.body.shapes, strict=True)
    places: dict[str, list[str]] = {}
    for place, (wagon, shape) in enumerate(wagons, 1):
        for name in missing_data(wagon, shape, catalogue):
            places.setdefault(name, []).append(wagon.number or f"#{place}")
    if not places:
        return ""
    lacks = (
        f"the {name} of " + (f"wagon {labels[0]}" if len(labels) == 1 else f"{len(labels)} wagons")
        for name, labels in places.items()
    )
    return f" Its stages are capped for the worst case, because the list does not give {' or '.join(lacks)}."
