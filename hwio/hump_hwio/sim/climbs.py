"""Wheel climb from true loads: each cut is a chain of wagons, joined by draft gear with slack.

The chain moves relative to the rigid cut. A wheel climbs when a coefficient, taken with the coupler forces
averaged over one tick, falls below 1: the balance itself, without the margin that an advisor keeps.
"""

import math
from typing import Any

from numpy.typing import NDArray

from hump_hwio.jit import kernel

Records = NDArray[Any]

CAUSES = ("shoe", "rail", "squeeze")

_ROLLING = 1  # as in `motion`; the kernel cache would not see an imported constant change
_G = 9.81
_SUBSTEPS = 10
_GEAR_KN_PER_M = 10_000.0
_GEAR_KN_PER_MPS = 250.0
_FLANGE_FACTOR = (math.tan(math.radians(60)) - 0.25) / (1 + 0.25 * math.tan(math.radians(60)))
_COUPLER_M = 0.9
_MOST_COUPLER_STEP_M = 0.1
_RAIL_CENTRES_M = 1.58
_WIND_CENTRE_M = 2.2
_SIDE_WIND_KN = 0.5 * 1.25 * 1.2 / 1000  # per m² and (m/s)²
_ROUGH_AT_MPS = 7.0
_SWAY_PER_BOUNCE = 2.5
_STEERING_SHARE = 0.2  # of the wheel load, in a curve of 200 m or less


@kernel
def _run_chain(body: Any, wagons: Records, tick_s: float) -> None:
    """Leaves in `push_kn` the mean compression of the coupler behind each wagon."""
    first, end = body["first_wagon"], body["end_wagon"]
    dt = tick_s / _SUBSTEPS
    mean_mps2 = 0.0
    for w in range(first, end):
        mean_mps2 += wagons[w]["force_kn"] / body["inertia_t"]
        wagons[w]["push_kn"] = 0.0
    for _ in range(_SUBSTEPS):
        ahead_kn = 0.0
        for w in range(first, end):
            wagon = wagons[w]
            behind_kn = 0.0
            if w + 1 < end:
                closed_m = wagons[w + 1]["shift_m"] - wagon["shift_m"]
                damping_kn = _GEAR_KN_PER_MPS * (wagons[w + 1]["drift_mps"] - wagon["drift_mps"])
                if closed_m > 0:
                    behind_kn = max(_GEAR_KN_PER_M * closed_m + damping_kn, 0.0)
                elif closed_m < -wagon["slack_m"]:
                    behind_kn = min(_GEAR_KN_PER_M * (closed_m + wagon["slack_m"]) + damping_kn, 0.0)
            wagon["push_kn"] += behind_kn / _SUBSTEPS
            own_mps2 = (wagon["force_kn"] + behind_kn - ahead_kn) / wagon["inertia_t"]
            wagon["drift_mps"] += (own_mps2 - mean_mps2) * dt
            wagon["shift_m"] += wagon["drift_mps"] * dt
            ahead_kn = behind_kn


@kernel
def _least_coefficient(
    body: Any, w: int, wagons: Records, axles: Records, pieces: Records, brakes: Records, side_wind_mps: float
) -> tuple[float, int, int]:
    """The least coefficient of one wagon, its cause, and the axle that has it."""
    wagon = wagons[w]
    count = wagon["end_axle"] - wagon["first_axle"]
    speed_mps = abs(body["speed_mps"])
    static_kn = wagon["mass_t"] * _G / (2 * count)
    wind_kn = _SIDE_WIND_KN * wagon["side_area_m2"] * side_wind_mps**2 / count
    braking_kn = 0.0
    for a in range(wagon["first_axle"], wagon["end_axle"]):
        braking_kn += 2 * axles[a]["brake_kn"]
    pitch_kn = braking_kn * wagon["centre_height_m"] / wagon["base_m"] / count
    pivots_m = wagon["length_m"] / 2 - _COUPLER_M
    skew = wagon["play_m"] * pivots_m / (wagon["base_m"] / 2) ** 2 * (1 + pivots_m / _COUPLER_M)
    least, cause, worst_axle = math.inf, 0, 0
    for a in range(wagon["first_axle"], wagon["end_axle"]):
        leading = a - wagon["first_axle"] < count // 2
        neighbour = w - 1 if leading else w + 1
        push_kn = step_m = 0.0
        if body["first_wagon"] <= neighbour < body["end_wagon"]:
            push_kn = max(wagons[min(w, neighbour)]["push_kn"], 0.0)
            step_m = min(
                wagon["coupler_height_m"] - wagons[neighbour]["coupler_height_m"], _MOST_COUPLER_STEP_M
            )
        piece = pieces[axles[a]["piece"]]
        bounce = piece["roughness"] * wagon["ride"] * speed_mps / _ROUGH_AT_MPS
        centrifugal_kn = wagon["mass_t"] / count * speed_mps**2 * piece["curvature"]
        vertical_kn = (
            static_kn * (1 - bounce)
            + (pitch_kn if leading else -pitch_kn)
            - push_kn * step_m / (2 * _COUPLER_M) / count
        )
        coupler_kn = push_kn * (wagon["length_m"] / 2 * piece["curvature"] + skew) / (count / 2)
        steering = _STEERING_SHARE * min(200 * piece["curvature"], 1.0)
        lateral_kn = (
            static_kn * (_SWAY_PER_BOUNCE * bounce + steering) + wind_kn + centrifugal_kn + coupler_kn
        )
        rail = _FLANGE_FACTOR * vertical_kn / max(lateral_kn, 1e-9)
        if rail < least:
            least, cause, worst_axle = rail, 2 if 2 * coupler_kn > lateral_kn else 1, a
        if axles[a]["brake_kn"] > 0:
            tilt_kn = (wind_kn * _WIND_CENTRE_M + centrifugal_kn * wagon["centre_height_m"]) / _RAIL_CENTRES_M
            shoe = (vertical_kn - tilt_kn) / (axles[a]["brake_kn"] * brakes[piece["retarder"]]["lever"])
            if shoe < least:
                least, cause, worst_axle = shoe, 0, a
    return least, cause, worst_axle


@kernel
def find_climbs(
    bodies: Records,
    wagons: Records,
    axles: Records,
    pieces: Records,
    brakes: Records,
    side_wind_mps: float,
    tick_s: float,
    least_by_body: Records,
    found: Records,
) -> int:
    """Returns the number of rows (cut, wagon, axle, cause, coefficient) put in `found`."""
    count = 0
    for i in range(len(bodies)):
        body = bodies[i]
        if body["state"] != _ROLLING or body["head_m"] > body["watched_to_m"] or body["speed_mps"] <= 0:
            continue
        if body["end_wagon"] - body["first_wagon"] > 1:
            _run_chain(body, wagons, tick_s)
        for w in range(body["first_wagon"], body["end_wagon"]):
            route = pieces[body["route"]]
            least, cause, axle = _least_coefficient(body, w, wagons, axles, route, brakes, side_wind_mps)
            least_by_body[i] = min(least_by_body[i], least)
            if least < 1 and not wagons[w]["climbed"] and count < len(found):
                wagons[w]["climbed"] = 1
                found[count, 0], found[count, 1], found[count, 2] = i, w, axle
                found[count, 3], found[count, 4] = cause, least
                count += 1
    return count
