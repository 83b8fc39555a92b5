"""How far apart in time two cuts must start, for every pair of their braking options."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hump_advisor.forecast.elements import Elements
from hump_advisor.forecast.intervals import middle
from hump_advisor.forecast.run import Run
from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_advisor.planning.tuning import TUNING
from hump_hwio.jit import kernel

NO_NEED_S = -1e6
# Assumed. Kernels read these, so they are not in the table of tuning values.
_LONGEST_S = 400.0  # a member that stalls counts as this late
_LATEST_S, _LATEST_SHARE = 15.0, 0.35
_MEAN, _LATE, _EARLY = range(3)


@dataclass(frozen=True, eq=False)
class Timings:
    """When each option passes each position: the mean, and the variance on its late and its early side.

    Times are skewed, since a bad runner loses more than a good one gains; hence the two sides.
    """

    position_m: Floats
    moments: Singles  # [position, moment, option]

    def mean_s_at(self, head_m: float) -> Singles:
        k = min(int(self.position_m.searchsorted(head_m)), len(self.position_m) - 1)
        mean_s: Singles = self.moments[k, _MEAN]
        return mean_s


def timings(run: Run, options: int) -> Timings:
    """The run's lanes hold every option for one member, then for the next."""
    rows = np.append(np.arange(0, len(run.position_m) - 1, 2), len(run.position_m) - 1)
    return Timings(run.position_m[rows], _moments(run.time_s, rows, options))


@kernel
def _moments(time_s: Singles, rows: NDArray[np.int64], options: int) -> Singles:
    members = time_s.shape[1] // options
    moments = np.empty((len(rows), 3, options), np.float32)
    longest, zero, weight = np.float32(_LONGEST_S), np.float32(0.0), np.float32(1.0 / members)
    latest, latest_share = np.float32(_LATEST_S), np.float32(_LATEST_SHARE)
    lanes = np.empty(time_s.shape[1], np.float32)
    mean, late, early = (
        np.empty(options, np.float32),
        np.empty(options, np.float32),
        np.empty(options, np.float32),
    )
    for k in range(len(rows)):
        row = time_s[rows[k]]
        for lane in range(len(lanes)):
            lanes[lane] = min(row[lane], longest)
        for o in range(options):
            mean[o] = late[o] = early[o] = zero
        for m in range(members):
            member = lanes[m * options : (m + 1) * options]
            for o in range(options):
                mean[o] += member[o]
        for m in range(members):
            member = lanes[m * options : (m + 1) * options]
            for o in range(options):
                # Waiting cannot mend a stall, so a member that crawls counts as only so late.
                off = min(member[o] - mean[o] * weight, max(latest, latest_share * mean[o] * weight))
                late[o] += max(off, zero) * off
                early[o] += min(off, zero) * off
        for o in range(options):
            moments[k, _MEAN, o] = mean[o] * weight
            moments[k, _LATE, o] = 2 * late[o] * weight
            moments[k, _EARLY, o] = 2 * early[o] * weight
    return moments


@kernel
def _moments_at(position_m: Floats, moments: Singles, at_m: float, side: int) -> tuple[Floats, Floats]:
    """Before the first position the first speed holds; past the last one, the last time."""
    k = 0
    while k < len(position_m) - 2 and position_m[k + 1] < at_m:
        k += 1
    share = min((at_m - position_m[k]) / (position_m[k + 1] - position_m[k]), 1.0)
    mean_s, variance = np.empty(moments.shape[2]), np.empty(moments.shape[2])
    for o in range(moments.shape[2]):
        mean_s[o] = moments[k, _MEAN, o] + share * (moments[k + 1, _MEAN, o] - moments[k, _MEAN, o])
        variance[o] = moments[k, side, o] + max(share, 0.0) * (moments[k + 1, side, o] - moments[k, side, o])
    return mean_s, variance


@kernel
def _headways(
    table: Floats, leader_m: Floats, leader: Singles, follower_m: Floats, follower: Singles, from_m: float
) -> tuple[Floats, Floats, NDArray[np.int64]]:
    shape = (leader.shape[2], follower.shape[2])
    need_s, allowance_s, tightest = np.full(shape, NO_NEED_S), np.zeros(shape), np.zeros(shape, np.int64)
    for element in range(len(table)):
        clears_m, enters_m, least_s, sigmas = (
            table[element, 0],
            table[element, 1],
            table[element, 2],
            table[element, 3],
        )
        if not from_m < enters_m <= follower_m[-1]:
            continue
        clears_s, late = _moments_at(leader_m, leader, clears_m, _LATE)
        enters_s, early = _moments_at(follower_m, follower, enters_m, _EARLY)
        for j in range(shape[0]):
            for i in range(shape[1]):
                allowed_s = sigmas * np.sqrt(late[j] + early[i])
                needed_s = clears_s[j] - enters_s[i] + least_s + allowed_s
                if needed_s > need_s[j, i]:
                    need_s[j, i], allowance_s[j, i], tightest[j, i] = needed_s, allowed_s, element
    return need_s, allowance_s, tightest


@dataclass(frozen=True, eq=False)
class Headways:
    """Each by [leader's option, follower's option]."""

    need_s: Floats  # from the origin of the leader's times to that of the follower's
    allowance_s: Floats  # the part of it that is there for uncertainty
    element: NDArray[np.int64]  # the one that decides

    @cached_property
    def _sharpness(self) -> float:
        return TUNING.sharp_allowance_s / max(middle(self.allowance_s.ravel()), TUNING.sharp_allowance_s)

    def eased_s(self, headway_s: float) -> Floats:
        """`need_s` for two cuts that already roll this far apart: what they lack counts less if it is vague.

        Else a second gained far down the hump would be bought with one at a switch close by.
        """
        return np.minimum(self.need_s, headway_s + self._sharpness * (self.need_s - headway_s))


def headways(elements: Elements, leader: Timings, follower: Timings, follower_rolls: bool) -> Headways:
    passed_m = float(follower.position_m[0]) if follower_rolls else -np.inf
    return Headways(
        *_headways(
            elements.table, leader.position_m, leader.moments, follower.position_m, follower.moments, passed_m
        )
    )
