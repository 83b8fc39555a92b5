"""The pace that people can keep: the driver's speeds, and the uncoupler's time between two pins."""

from typing import NamedTuple

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.planning.schedule.legs import Rates
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import YardState
from hump_config.yard import Yard


class Pace(NamedTuple):
    rates: Rates
    steps_mps: Floats  # rising: the only speeds that are ordered
    pin_interval_s: float
    reaction_s: float  # from an order to the locomotive's following it


def pace_of(yard: Yard, top_mps: float, follower_reaction_s: float) -> Pace:
    """Where even the lowest speed is above `top_mps`, the lowest is used."""
    humping, uncoupling = yard.humping, yard.uncoupling
    top_mps = min(top_mps, humping.max_speed_mps, uncoupling.max_speed_mps if uncoupling else top_mps)
    if given := humping.speed_steps_mps:
        allowed = [step for step in given if step <= top_mps] or given[:1]
        steps_mps = np.array([step for step in allowed if step >= humping.min_speed_mps] or allowed[-1:])
    else:
        lowest_mps = min(humping.min_speed_mps, top_mps)
        steps_mps = np.unique(
            np.linspace(lowest_mps, top_mps, TUNING.speeds).round(1).clip(lowest_mps, top_mps)
        )
    changes = humping.acceleration_mps2, humping.deceleration_mps2
    return Pace(
        Rates(steps_mps.item(0), steps_mps.item(-1), *changes, humping.min_pause_s + 0.5),
        steps_mps,
        uncoupling.min_interval_s + TUNING.pin_margin_s if uncoupling else 0.0,
        humping.reaction_s + follower_reaction_s,
    )


def last_pin_s(state: YardState, coming_mps: float, known_s: float) -> float:
    """When the last cut parted. One that a train gaining speed still pushes has not parted yet."""
    if 0 < state.released < len(state.near_cuts) and coming_mps > state.pusher_speed_mps + TUNING.gaining_mps:
        gone, front = state.near_cuts[state.released - 1 : state.released + 1]
        touches = gone.position_m - gone.body.length_m - front.position_m < TUNING.touching_m
        if touches and 0 < gone.speed_mps < front.speed_mps + TUNING.parting_mps:
            return state.t
    return max(known_s, state.waiting.last_release_t)
