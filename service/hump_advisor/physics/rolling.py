"""The fast kernel: many members of one cut, stepped in distance on v².

Over a cell of length ds:  v²' = v² + 2g′ ds (i − w₀ − w_air(v) − w_turn v² − w_snow) / 1000 − braking,
and t' = t + 2 ds / (v + v'). Members are the inner loop, in float32 and without branches, so that the
compiler gives each one a SIMD lane.
"""

import numpy as np
from numpy.typing import NDArray

from hump_hwio.jit import kernel

Singles = NDArray[np.float32]

# Rows of `cells`. The braking rows are in (m/s)².
LENGTH = 0  # m
DRIVE = 1  # grade less snow, N/kN
TURN = 2  # N/kN per (m/s)²
IN_TRACK = 3  # share of the members' TRACK_BIAS that acts here
BRAKE = 4  # the most that this cell can take, at the expected bite
RESERVE = 5  # what is left to the cells after this one, up to the end of the zone
GAIN = 6  # what the cut gains by itself up to there
SPREAD = 7  # share of the excess that this cell may take
FLOOR = 8  # braking for a higher target never goes below this
CELL_ROWS = 9

# Rows of `members`. One row of target v² follows for each zone.
START_V2 = 0
START_S = 1
RESISTANCE = 2  # N/kN at rest
RESISTANCE_SLOPE = 3  # N/kN per m/s
TURN_FACTOR = 4
TRACK_BIAS = 5  # N/kN
BITE = 6  # on BRAKE and RESERVE
TARGET_V2 = 7

AIR_TERMS = 7
AIR_FIT_UP_TO_MPS = 10.0
CREEP_MPS = 0.02  # a member at rest keeps this speed, so that its times are long but finite


@kernel
def roll_members(
    cells: Singles, zones: NDArray[np.int64], air: Singles, gravity_mps2: float, members: Singles
) -> tuple[Singles, Singles]:
    """v² and time at every cell boundary, as [boundary, member].

    `zones` gives each cell's row of targets, and `air` the air resistance as a polynomial in v, lowest power
    first. v² goes on falling below zero after a stop: how far below says how surely the member stops.
    """
    count = members.shape[1]
    all_v2 = np.empty((cells.shape[1] + 1, count), np.float32)
    all_s = np.empty((cells.shape[1] + 1, count), np.float32)
    zero, creep_v2 = np.float32(0.0), np.float32(CREEP_MPS**2)
    top_mps = np.float32(AIR_FIT_UP_TO_MPS)
    speed = np.empty(count, np.float32)
    for m in range(count):
        all_v2[0, m] = members[START_V2, m]
        all_s[0, m] = members[START_S, m]
        speed[m] = np.sqrt(max(members[START_V2, m], creep_v2))
    a0, a1, a2, a3, a4, a5, a6 = air[0], air[1], air[2], air[3], air[4], air[5], air[6]
    resistance, slope = members[RESISTANCE], members[RESISTANCE_SLOPE]
    turn_factor, track_bias, bite = members[TURN_FACTOR], members[TRACK_BIAS], members[BITE]

    # Three short loops rather than one: with more arrays in a loop, the compiler gives up vectorising it.
    # They take no view of a row: counting its references would cost a fifth of the time.
    for k in range(cells.shape[1]):
        scale = np.float32(2e-3 * gravity_mps2 * cells[LENGTH, k])
        drive, turn, in_track = cells[DRIVE, k] - a0, cells[TURN, k], cells[IN_TRACK, k]
        for m in range(count):
            v, v2 = min(speed[m], top_mps), all_v2[k, m]
            square = v * v  # the terms go in pairs, which need not wait for each other
            drag = v * (a1 + slope[m] + v * a2 + square * (a3 + v * a4 + square * (a5 + v * a6)))
            loss = resistance[m] + in_track * track_bias[m] + turn * turn_factor[m] * max(v2, zero) + drag
            change = scale * (drive - loss)
            all_v2[k + 1, m] = v2 + (change if v2 > zero else min(change, zero))

        brake = cells[BRAKE, k]
        if brake > zero:
            target_row = TARGET_V2 + zones[k]
            reserve, gain, spread, floor = (
                cells[RESERVE, k],
                cells[GAIN, k],
                cells[SPREAD, k],
                cells[FLOOR, k],
            )
            for m in range(count):
                target, v2 = members[target_row, m], all_v2[k + 1, m]
                needed = target - gain
                keep = max(needed + reserve * bite[m], min(target, floor))
                taken = min(v2 - keep, min(spread * (v2 - needed), brake * bite[m]))
                all_v2[k + 1, m] = v2 - max(taken, zero)

        double_m = np.float32(2.0) * cells[LENGTH, k]
        for m in range(count):
            v = np.sqrt(max(all_v2[k + 1, m], creep_v2))
            all_s[k + 1, m] = all_s[k, m] + double_m / (speed[m] + v)
            speed[m] = v
    return all_v2, all_s
