"""How far the rails lie above the yard file's profile: linear between knots, and nothing up to the crest."""

from typing import NamedTuple

import numpy as np

from hump_advisor.physics.body import CutBody, Floats


class Levels(NamedTuple):
    knots_m: Floats
    mean_m: Floats
    covariance: Floats


def level_weights(body: CutBody, knots_m: Floats, head_m: Floats) -> Floats:
    """[place of the head, knot]: the share of each knot's level in that of the cut's centre of mass."""
    count = len(knots_m) + 1
    place = np.interp(head_m[:, None] - body.axle_offset_m, np.append(0.0, knots_m), np.arange(count))
    before = np.minimum(place.astype(np.int64), count - 2)
    load = body.axle_load_t / body.mass_t
    on_next = (place - before) * load
    cell, size = (before + count * np.arange(len(head_m))[:, None]).ravel(), count * len(head_m)
    weights = np.bincount(cell, (load - on_next).ravel(), size) + np.bincount(cell + 1, on_next.ravel(), size)
    return np.ascontiguousarray(weights.reshape(-1, count)[:, 1:], dtype=np.float64)
