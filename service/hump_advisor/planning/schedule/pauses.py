"""The pauses of least total delay.

A pause may be long but not short, so one long pause can be cheaper than two short ones, and an early pause
can serve a later need. Once the places of the pauses are chosen, their least lengths follow in one pass. The
places are found by dynamic programming over the cuts at which a need ends: a pause anywhere else can be put
off to the next such cut at no cost.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from hump_advisor.physics.body import Floats

Need = tuple[int, int, float]  # earlier cut, later cut, least seconds between their releases
_History = tuple[int, float, "_History"] | None  # place of a pause, total delay after it, the pauses before

# Schedules kept per place. A train's needs leave a handful that are not plainly worse than another.
MAX_SCHEDULES = 64
_TOLERANCE_S = 1e-9


def least_pauses(
    release_s: Sequence[float] | Floats, needs: Iterable[Need], min_pause_s: float, first_free: int = 1
) -> list[float]:
    """The pause before each cut, each 0 or at least `min_pause_s`, with the least sum that meets every need.

    `release_s` is the timetable without pauses. A need (j, i, seconds) with j < i asks that cut i be released
    at least that long after cut j. No pause comes before a cut below index `first_free`, so a need that ends
    at such a cut is past helping and is left out.

    The sum is the least possible unless more than MAX_SCHEDULES schedules tie for one place, which takes many
    long, interlocking needs. Even then every need is met.
    """
    pauses_s = [0.0] * len(release_s)
    unmet = _unmet(release_s, needs, first_free)
    places = sorted({i for _, i, _ in unmet})
    if not places:
        return pauses_s
    # By the first place that can serve a need: its last such place, and the delay that it lacks.
    opening: list[dict[int, float]] = [{} for _ in range(len(places) + 1)]
    for j, i, lack_s in unmet:
        lacks, last = opening[bisect_right(places, j)], bisect_right(places, i) - 1
        lacks[last] = max(lacks.get(last, 0.0), lack_s)

    history = _search(opening, min_pause_s)
    while history:
        place, delay_s, history = history
        pauses_s[places[place]] = max(delay_s - (history[1] if history else 0.0), min_pause_s)
    return pauses_s


def _unmet(release_s: Sequence[float] | Floats, needs: Iterable[Need], first_free: int) -> list[Need]:
    unmet = []
    for j, i, seconds in needs:
        if not 0 <= j < i < len(release_s):
            raise ValueError(f"a need must run from an earlier cut to a later one, not from {j} to {i}")
        lack_s = float(seconds - (release_s[i] - release_s[j]))
        if not np.isfinite(lack_s):
            raise ValueError(f"the need from cut {j} to cut {i} is not a finite time")
        if lack_s > _TOLERANCE_S and i >= first_free:
            unmet.append((j, i, lack_s))
    return unmet


def _search(opening: list[dict[int, float]], min_pause_s: float) -> _History:
    """All that matters of a schedule about to pause is the total delay it forces at each coming place."""
    count = len(opening) - 1
    reach = list(accumulate((max(lacks, default=0) for lacks in opening), max))
    floors: list[list[Floats]] = [[] for _ in range(count)]
    histories: list[list[_History]] = [[] for _ in range(count)]
    first = np.full(reach[0] + 1, min_pause_s, dtype=np.float64)
    for last, lack_s in opening[0].items():
        first[last:] = np.maximum(first[last:], lack_s)
    floors[0].append(first[None, :])
    histories[0].append(None)

    best: tuple[float, _History] = (np.inf, None)
    for place in range(count):
        floor_s, before = _undominated(np.concatenate(floors[place]), histories[place])
        floors[place], histories[place] = [], []
        lack_ahead_s = np.full(count, min_pause_s, dtype=np.float64)
        must_pause_by = count
        for following in range(place + 1, count + 1):
            if following > must_pause_by:
                break
            delay_s = floor_s[:, following - 1 - place]
            after: list[_History] = [(place, d, h) for d, h in zip(delay_s.tolist(), before, strict=True)]
            if following == count:
                cheapest = int(delay_s.argmin())
                if delay_s[cheapest] < best[0] - _TOLERANCE_S:
                    best = (delay_s[cheapest], after[cheapest])
                break
            for last, lack_s in opening[following].items():
                lack_ahead_s[last] = max(lack_ahead_s[last], lack_s)
                must_pause_by = min(must_pause_by, last)
            ahead_s = delay_s[:, None] + lack_ahead_s[following : reach[following] + 1]
            carried_s = floor_s[:, following - place :]
            ahead_s[:, : carried_s.shape[1]] = np.maximum(ahead_s[:, : carried_s.shape[1]], carried_s)
            floors[following].append(np.maximum.accumulate(ahead_s, axis=1))
            histories[following] += after
    return best[1]


def _undominated(floor_s: Floats, histories: list[_History]) -> tuple[Floats, list[_History]]:
    if len(histories) == 1:
        return floor_s, histories
    left = np.argsort(floor_s.sum(axis=1), kind="stable")
    kept: list[int] = []
    while left.size and len(kept) < MAX_SCHEDULES:
        kept.append(int(left[0]))
        left = left[(floor_s[left] < floor_s[left[0]] - _TOLERANCE_S).any(axis=1)]
    return floor_s[kept], [histories[k] for k in kept]
