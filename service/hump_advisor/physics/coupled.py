"""A cut as separate wagons, joined by draft gear with slack and friction, and braked wheel by wheel.

Wagon w obeys m_w · dv_w/dt = F_w + N_behind − N_ahead, where F_w is its weight along the grade less its
rolling resistance and the braking on its wheels. Beyond the slack, a coupling's force N follows the stiff
frame while its gears stick, between a loading line and a lower unloading line on which they slip.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hump_advisor.physics.body import GRAVITY_MPS2, CutBody, Floats
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.jit import kernel

PUSH, PULL, JOLT = range(3)
RADIANS_PER_STEP = 0.7  # of the fastest vibration; the scheme is stable up to 2


class Chain(NamedTuple):
    inertia_t: Floats  # with the wheelsets' rotation
    resistance_kn: Floats
    axle_wagon: NDArray[np.int64]
    axle_offset_m: Floats
    axle_weight_kn: Floats
    half_slack_m: float
    loading_kn_per_m: float
    unloading_kn_per_m: float
    frame_kn_per_m: float
    block_s: float  # outside forces are held for this long, and so must a coupler force be, to count
    steps: int  # in a block


class Slope(NamedTuple):
    start_m: float
    drop_m: Floats  # below the start, a column a metre
    retarder_from_m: Floats
    retarder_to_m: Floats


@dataclass(frozen=True, eq=False)
class Motion:
    head_m: Floats  # for each wagon, where the cut's head would be with every coupling in mid-slack
    speed_mps: Floats
    coupler_kn: Floats  # ahead of each wagon, and behind the last; a push is positive


def chain_of(body: CutBody, settings: AdvisorSettings) -> Chain:
    gear = settings.stability
    inertia_t = body.wagon_mass_t + settings.rolling.rotating_mass_t_per_axle * np.bincount(body.axle_wagon)
    fastest = 2 * math.sqrt(gear.frame_stiffness_kn_per_m / inertia_t.min())
    block_s = gear.climb_time_s / 2
    return Chain(
        inertia_t=inertia_t,
        resistance_kn=body.wagon_mass_t * GRAVITY_MPS2 * body.resistance_n_per_kn / 1000,
        axle_wagon=body.axle_wagon,
        axle_offset_m=body.axle_offset_m,
        axle_weight_kn=body.axle_load_t * GRAVITY_MPS2,
        half_slack_m=gear.slack_m / 2,
        loading_kn_per_m=float(gear.gear_stiffness_kn_per_m),
        unloading_kn_per_m=float(gear.gear_stiffness_kn_per_m * (1 - gear.gear_absorption)),
        frame_kn_per_m=float(gear.frame_stiffness_kn_per_m),
        block_s=block_s,
        steps=math.ceil(block_s * fastest / RADIANS_PER_STEP),
    )


def slope_of(route: Route) -> Slope:
    lengths_m, grades = np.array(route.profile).T
    breaks_m = np.concatenate(([0.0], np.cumsum(lengths_m)))
    drop_m = np.concatenate(([0.0], np.cumsum(lengths_m * grades / 1000)))
    return Slope(
        float(route.start_m),
        np.interp(np.arange(math.ceil(breaks_m[-1]) + 2), breaks_m, drop_m),
        np.array([r.from_m for r in route.retarders], dtype=np.float64),
        np.array([r.to_m for r in route.retarders], dtype=np.float64),
    )


def stretched(chain: Chain, head_m: float, speed_mps: float) -> Motion:
    """A cut with all its slack run out: the start from which braking gives the hardest run-in."""
    count = len(chain.inertia_t)
    heads_m = head_m - chain.half_slack_m * np.arange(count)
    return Motion(heads_m, np.full(count, float(speed_mps)), np.zeros(count + 1))


@kernel
def _drop_m(drop_m: Floats, cell: float) -> float:
    cell = min(max(cell, 0.0), len(drop_m) - 1.001)
    whole = int(cell)
    return float(drop_m[whole] + (cell - whole) * (drop_m[whole + 1] - drop_m[whole]))


@kernel
def _outside_forces(
    chain: Chain, slope: Slope, head_m: Floats, speed_mps: Floats, wheel_brake_kn: Floats, outside_kn: Floats
) -> None:
    """Each force is its mean over a block's way, so that the work done does not depend on the block."""
    drop_m, from_m, to_m = slope.drop_m, slope.retarder_from_m, slope.retarder_to_m
    axle_wagon, offset_m, weight_kn = chain.axle_wagon, chain.axle_offset_m, chain.axle_weight_kn
    for w in range(len(head_m)):
        outside_kn[w] = -chain.resistance_kn[w]
    for axle in range(len(axle_wagon)):
        w = axle_wagon[axle]
        way_m = max(speed_mps[w] * chain.block_s, 1e-6)
        at_m = head_m[w] - offset_m[axle]
        cell = at_m - slope.start_m
        work_kj = weight_kn[axle] * (_drop_m(drop_m, cell + way_m) - _drop_m(drop_m, cell))
        for r in range(len(from_m)):
            work_kj -= 2 * wheel_brake_kn[r] * max(min(at_m + way_m, to_m[r]) - max(at_m, from_m[r]), 0.0)
        outside_kn[w] += work_kj / way_m


@kernel
def roll_chain(
    chain: Chain,
    slope: Slope,
    head_m: Floats,
    speed_mps: Floats,
    coupler_kn: Floats,
    wheel_brake_kn: Floats,
    hold_speed: bool,
) -> Floats:
    """Advance a `Motion` in place, one block for each row of `wheel_brake_kn` [block, retarder].

    Returns [kind, block, wagon]: the push and the pull in the wagon's couplers, and the net force on it, that
    were kept up for the whole block. With `hold_speed`, one acceleration is added to all wagons so that the
    cut keeps its speed; that changes no force between them.
    """
    count, blocks = len(head_m), len(wheel_brake_kn)
    forces_kn = np.empty((3, blocks, count))
    outside_kn, least_net_kn, most_net_kn = np.empty(count), np.empty(count), np.empty(count)
    least_kn, most_kn = np.zeros(count + 1), np.zeros(count + 1)
    step_s, half_slack_m = chain.block_s / chain.steps, chain.half_slack_m
    per_kn, inertia_t = step_s / chain.inertia_t, chain.inertia_t.sum()
    for block in range(blocks):
        _outside_forces(chain, slope, head_m, speed_mps, wheel_brake_kn[block], outside_kn)
        added_mps = -outside_kn.sum() / inertia_t * step_s if hold_speed else 0.0
        for w in range(count):
            least_kn[w] = most_kn[w] = coupler_kn[w]
            least_net_kn[w], most_net_kn[w] = np.inf, -np.inf

        for _ in range(chain.steps):  # Verlet's scheme: half a drift, a kick, half a drift
            for w in range(count):
                head_m[w] += speed_mps[w] * step_s / 2
            for w in range(count - 1):
                closed_m = head_m[w + 1] - head_m[w]
                stroke_m = closed_m - min(max(closed_m, -half_slack_m), half_slack_m)
                closing_m = (speed_mps[w + 1] - speed_mps[w]) * step_s
                stuck_kn = coupler_kn[w + 1] + chain.frame_kn_per_m * closing_m
                high_kn, low_kn = chain.loading_kn_per_m * stroke_m, chain.unloading_kn_per_m * stroke_m
                force_kn = min(max(stuck_kn, min(high_kn, low_kn)), max(high_kn, low_kn))
                coupler_kn[w + 1] = force_kn
                least_kn[w + 1] = min(least_kn[w + 1], force_kn)
                most_kn[w + 1] = max(most_kn[w + 1], force_kn)
            for w in range(count):
                net_kn = outside_kn[w] + coupler_kn[w + 1] - coupler_kn[w]
                least_net_kn[w], most_net_kn[w] = min(least_net_kn[w], net_kn), max(most_net_kn[w], net_kn)
                speed_mps[w] += net_kn * per_kn[w] + added_mps
                head_m[w] += speed_mps[w] * step_s / 2

        for w in range(count):
            forces_kn[PUSH, block, w] = max(least_kn[w], least_kn[w + 1], 0.0)
            forces_kn[PULL, block, w] = max(-most_kn[w], -most_kn[w + 1], 0.0)
            forces_kn[JOLT, block, w] = max(least_net_kn[w], -most_net_kn[w], 0.0)
    return forces_kn


@kernel
def keep_greatest(
    envelope_kn: NDArray[np.float32], forces_kn: Floats, places: NDArray[np.int64], beside: int
) -> None:
    """Raise `envelope_kn` [kind, place, wagon] to each block's forces, at its place and so many beside it."""
    for kind in range(3):
        for block in range(len(places)):
            first, last = (
                max(places[block] - beside, 0),
                min(places[block] + beside, envelope_kn.shape[1] - 1),
            )
            for place in range(first, last + 1):
                for w in range(envelope_kn.shape[2]):
                    envelope_kn[kind, place, w] = max(envelope_kn[kind, place, w], forces_kn[kind, block, w])
