"""The places at which two cuts must be apart, and the interval between them there."""

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.physics.separation import SeparatingElement
from hump_advisor.studies.runners import RunnerPassage
from hump_config.layout import Route

# Stands for the interval behind a cut that stops short, and (negated) ahead of one.
NEVER_S = 1e6


def elements(route: Route, other: Route, *, every_switch: bool = False) -> list[SeparatingElement]:
    """Shared retarders, and the parting switch with its fouling point; or every switch up to that one."""
    shared = {r.id for r in other.retarders}
    found = [SeparatingElement.retarder(r) for r in route.retarders if r.id in shared]
    parting = route.parting(other)
    for turnout in route.turnouts:
        if every_switch or turnout == parting:
            found += [SeparatingElement.switch(turnout), SeparatingElement.fouling_point(turnout)]
        if turnout == parting:
            break
    return sorted(found, key=lambda element: element.from_m)


def headway_s(leader: RunnerPassage) -> float:
    """From the leader's head passing the crest to the follower's."""
    return leader.runner.body.length_m / leader.humping_mps


def between_s(leaves_s: Floats, enters_s: Floats) -> Floats:
    """Finite even where a cut stops short: a leader that stays is the worst case, whatever follows."""
    waited_s = np.minimum(enters_s, NEVER_S) - np.minimum(leaves_s, NEVER_S)
    return np.where(np.isfinite(leaves_s), waited_s, -NEVER_S)


def interval_s(element: SeparatingElement, leader: RunnerPassage, follower: RunnerPassage) -> Floats:
    leaves_m, enters_m = element.cleared_at_m(leader.runner.body), element.entered_at_m(follower.runner.body)
    return between_s(leader.time_at(leaves_m), headway_s(leader) + follower.time_at(enters_m))


def least_interval_s(
    places: list[SeparatingElement], leader: RunnerPassage, follower: RunnerPassage
) -> Floats:
    least_s = np.full(max(leader.run.v2.shape[1], follower.run.v2.shape[1]), NEVER_S)
    for element in places:
        least_s = np.minimum(least_s, interval_s(element, leader, follower))
    return least_s


def least_coupler_gap_s(leader: RunnerPassage, follower: RunnerPassage, step_m: float = 4.0) -> Floats:
    """The least time from the leader's tail to the follower's head, until their routes part."""
    route = leader.runner.route
    parting = route.parting(follower.runner.route)
    end_m = parting.switch.fouling_m if parting else route.track.fill_from_m
    start_m = follower.runner.release_m
    places_m = np.arange(start_m, max(end_m, start_m + step_m), step_m).tolist()
    return least_interval_s(
        [SeparatingElement("", "fouling point", x, x) for x in places_m], leader, follower
    )


def shown_s(interval: float) -> float | None:
    """None where one of the cuts stops short."""
    return interval if abs(interval) < NEVER_S / 2 else None
