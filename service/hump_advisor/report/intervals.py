"""The intervals between a cut and those ahead of it, at each element that separates them."""

from functools import cmp_to_key
from typing import NamedTuple

import numpy as np

from hump_advisor.advice import Quantiles
from hump_advisor.physics.separation import SeparatingElement
from hump_advisor.recording.motion import RecordedMotion, edge_time
from hump_advisor.report.braking import ReportedValue
from hump_advisor.report.story import CutStory, Part


class Interval(NamedTuple):
    leader: str
    element: str
    kind: str
    position_m: float
    outcome_s: ReportedValue
    forecast_s: Quantiles | None  # the first while it rolled


def intervals(cut_id: str, story: CutStory, motions: dict[str, RecordedMotion], part: Part) -> list[Interval]:
    """At each element, against the cut that used it last. At a switch, only if it had to be thrown."""
    motion = motions[cut_id]
    ahead = [(name, m) for name, m in motions.items() if m is not motion and _lead_m(m, motion) > 0]
    ahead.sort(key=cmp_to_key(_nearest_first))
    found: list[Interval] = []

    def add(leader: str, element: SeparatingElement, position_m: float) -> None:
        if outcome_s := _between(motions[leader], motion, element, part):
            kind = element.kind.removesuffix(" point")  # as the advice names it
            forecast = story.first_forecasts.get((leader, element.id, kind))
            found.append(Interval(leader, element.id, kind, position_m, outcome_s, forecast))

    for depth, turnout in enumerate(motion.route.turnouts):
        switch = turnout.switch
        users = (p for p in ahead if any(t.switch is switch for t in p[1].route.turnouts[depth : depth + 1]))
        name, leader = next(users, ("", None))
        if leader and leader.route.turnouts[depth].side != turnout.side:
            add(name, SeparatingElement.switch(turnout), turnout.points_m)
            add(name, SeparatingElement.fouling_point(turnout), switch.fouling_m)
    for retarder in motion.route.retarders:
        name, leader = next((pair for pair in ahead if retarder in pair[1].route.retarders), ("", None))
        if leader:
            add(name, SeparatingElement.retarder(retarder), retarder.from_m)
    return sorted(found, key=lambda interval: interval.position_m)


def _nearest_first(one: tuple[str, RecordedMotion], other: tuple[str, RecordedMotion]) -> int:
    return int(np.sign(_lead_m(one[1], other[1])))


def _lead_m(one: RecordedMotion, other: RecordedMotion) -> float:
    """When both are first known: the rear part of a parted cut is found only after later cuts."""
    t = np.array([max(one.t[0], other.t[0])])
    return float(one.position_at(t)[0] - other.position_at(t)[0])


def _between(
    leader: RecordedMotion, follower: RecordedMotion, element: SeparatingElement, part: Part
) -> ReportedValue | None:
    """From the leader's clearing the element to the follower's entering it."""
    left_t = leader.time_at(element.cleared_at_m(leader.body))
    came_t = follower.time_at(element.entered_at_m(follower.body))
    if left_t is None or came_t is None:
        return None
    if (circuit := element.circuit) and came_t > left_t:
        sensors = part.start.yard.sensors
        cleared_t = edge_time(leader, circuit, part.history, sensors, entering=False)
        entered_t = edge_time(follower, circuit, part.history, sensors, entering=True)
        if cleared_t is not None and entered_t is not None:
            return ReportedValue(entered_t - cleared_t, True)
    return ReportedValue(came_t - left_t, False)
