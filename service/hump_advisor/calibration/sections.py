"""The yard cut into sections. The level is fitted at the end of each, and is straight between the ends."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hump_config.layout import Layout, Route

# About a wagon and a half on the descent; in a track, ten steps of the usual fill reading.
DESCENT_SECTION_M, TRACK_SECTION_M = 20.0, 100.0


class Section(NamedTuple):
    segment: str
    from_m: float
    to_m: float
    in_track: bool  # past the place from which its fill is measured


def sections_along(layout: Layout, route: Route) -> list[Section]:
    """From the crest on. Routes have the same sections as far as they share track."""
    sections = []
    for name in route.segment_ids:
        segment, start_m = layout.segments[name], layout.segment_start_m[name]
        from_m, end_m = max(start_m, 0.0), start_m + segment.length_m
        track_m = min(max(segment.track.fill_from_m, from_m), end_m) if segment.track else end_m
        for first_m, last_m, in_track in ((from_m, track_m, False), (track_m, end_m, True)):
            if last_m > first_m:
                count = round((last_m - first_m) / (TRACK_SECTION_M if in_track else DESCENT_SECTION_M))
                edges_m = np.linspace(first_m, last_m, max(count, 1) + 1).tolist()
                sections += [Section(name, *span_m, in_track) for span_m in pairwise(edges_m)]
    return sections
