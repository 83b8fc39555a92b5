"""The base and length of a wagon that is listed without a type, from where its axles were weighed."""

import statistics
from collections.abc import Mapping, Sequence

from hump_advisor.tracking.followed_cut import TrackedWagon
from hump_config.trains import Wagon
from hump_config.wagons import WagonType

LONGEST_WAGON_M = 30.0  # assumed: an axle that has not come by then was missed
_LONGEST_OVERHANG_M = 4.5  # assumed, from coupler to first axle
_SAME_BASE_M = 0.3  # assumed


def is_unmeasured(wagon: TrackedWagon) -> bool:
    return not wagon.shape.type_known and wagon.listed.base_m is None and not wagon.weighed


def measured(
    wagon: TrackedWagon, places_m: Sequence[float], catalogue: Mapping[str, WagonType], tolerance_m: float
) -> Wagon | None:
    """`places_m` are behind its leading coupler. Its type stays unknown: unlike types share a base."""
    offsets_m = wagon.shape.axle_offsets_m
    per_bogie = len(offsets_m) // wagon.shape.bogies
    ends = slice(per_bogie), slice(-per_bogie, None)
    misses_m = [
        [place - offset for place, offset in zip(places_m[end], offsets_m[end], strict=True)] for end in ends
    ]
    if places_m[0] > _LONGEST_OVERHANG_M or any(max(each) - min(each) > tolerance_m for each in misses_m):
        return None
    base_m = statistics.fmean(places_m[ends[1]]) - statistics.fmean(places_m[ends[0]])
    nearest = min(catalogue.values(), key=lambda kind: abs(kind.base_m - base_m))
    if abs(nearest.base_m - base_m) < _SAME_BASE_M:
        length_m = nearest.length_m
    else:
        # Its own overhang is not used: an error in it would double with each wagon that follows.
        length_m = base_m + statistics.median(kind.length_m - kind.base_m for kind in catalogue.values())
        length_m = length_m if len(offsets_m) <= 4 else base_m + wagon.shape.length_m - wagon.shape.base_m
    length_m = wagon.listed.length_m or round(length_m, 2)
    if not 2 <= base_m < length_m or not 5 <= length_m <= 60:
        return None
    return wagon.listed.model_copy(update={"base_m": round(base_m, 2), "length_m": length_m})
