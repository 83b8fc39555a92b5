"""A track's fill where nothing reads it: what someone judged by eye, less the cuts sent there since."""

import math

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.sensors.absent_tuning import ABSENT
from hump_advisor.tracking.state import Estimate

Interval = tuple[float, float]


def as_interval(place: Estimate) -> Interval:
    """The even spread with that mean and standard deviation."""
    return place.mean - math.sqrt(3) * place.sd, place.mean + math.sqrt(3) * place.sd


def as_estimate(interval: Interval) -> Estimate:
    return Estimate((interval[0] + interval[1]) / 2, max((interval[1] - interval[0]) / math.sqrt(12), 0.3))


def rest_m(run: CutRun, tail_ahead: Estimate) -> Estimate:
    """Where the head comes to rest: at the wagons ahead, or short of them if it stops first."""
    head_m, speed_mps, item = run.cut.position_m, max(run.cut.speed_mps, 0.0), run.cut.covariance.item
    slowing_mps2 = max(-run.constants.item(kf.ACCELERATION), ABSENT.fill_least_slowing_mps2)
    rolls_s = speed_mps / slowing_mps2
    # A cut that would roll far on has stopped by now only if its speed is far from the estimate.
    variance = item(kf.X, kf.X) + 2 * rolls_s * item(kf.X, kf.V) + rolls_s**2 * item(kf.V, kf.V)
    free = Estimate(head_m + speed_mps * rolls_s / 2, math.sqrt(abs(variance)))
    if free.mean > head_m + ABSENT.fill_surely_couples_m:
        return tail_ahead
    rest = nearer(free, tail_ahead)
    return Estimate(
        max(rest.mean, min(run.seen_m, head_m)), min(rest.sd, max(head_m - run.seen_m, tail_ahead.sd))
    )


def nearer(one: Estimate, other: Estimate) -> Estimate:
    """The mean and spread of the lesser of two independent normal values (Clark's moments)."""
    spread, lead = max(math.hypot(one.sd, other.sd), 1e-6), other.mean - one.mean
    chance = math.erfc(-lead / spread / math.sqrt(2)) / 2  # that `one` is the lesser
    overlap = spread * math.exp(-((lead / spread) ** 2) / 2) / math.sqrt(2 * math.pi)
    mean = lead * (1 - chance) - overlap
    square = one.sd**2 * chance + (lead**2 + other.sd**2) * (1 - chance) - lead * overlap
    return Estimate(one.mean + mean, math.sqrt(max(square - mean**2, 0.0)))


def surely_rolls(run: CutRun, tail_ahead_m: float) -> bool:
    """It can neither have stopped nor have reached those wagons."""
    head, speed, sds = run.estimate(kf.X), run.estimate(kf.V), ABSENT.fill_sure_sds
    return speed.mean > sds * speed.sd and head.mean + sds * head.sd < tail_ahead_m


def may_have_entered(run: CutRun) -> bool:
    """Past its last circuit, nothing tells a stall at the entrance from a stop just inside the track."""
    cut, route = run.cut, run.cut.route
    clear_m = max([route.fouling_m, *(circuit.to_m for circuit in route.circuits[-1:])])
    doubt_m = ABSENT.fill_sure_sds * math.sqrt(abs(cut.covariance.item(0)))
    is_clear = cut.position_m - doubt_m - cut.body.length_m > clear_m
    return is_clear and cut.position_m + doubt_m > route.track.fill_from_m
