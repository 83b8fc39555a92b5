"""The compiled core: cuts rolling axle by axle in time, and running into each other.

Forces are in kN and masses in t. Cuts that have coupled form a group, named by its first cut.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hump_hwio.jit import kernel

Records = NDArray[Any]

PUSHED, ROLLING, FIXED, GONE = range(4)
AT_MARK, RELEASED, TOUCHED, SIDE_CONTACT, AT_STANDING, STILL = range(6)


def _record(whole: str, real: str, *others: Any) -> np.dtype[Any]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype([*fields, *others], align=True)


# A stretch of one route over which nothing changes. `turn` is resistance per (m/s)².
PIECE = _record("retarder", "from_m grade turn snow curvature roughness")
# The braking of a wheel ramps between two levels. `lever` is the wheel load that a kN of it lifts.
BRAKE = _record("", "from_kn to_kn start_t end_t bite lever")
AXLE = _record("piece", "offset_m brake_kn")
WAGON = _record(
    "first_axle end_axle climbed",
    "mass_t inertia_t resistance resistance_per_mps snow bite skate_from_m skate_to_m skate_kn force_kn"
    " shift_m drift_mps push_kn slack_m length_m base_m play_m coupler_height_m centre_height_m"
    " side_area_m2 ride",
)
BODY = _record(
    "state group route first_wagon end_wagon braked",
    "head_m speed_mps length_m inertia_t turn_factor low_m high_m still_s standing_m watched_to_m"
    " drive_kn friction_kn group_t travel_m",
    ("drag_m2", "f8", (7,)),
)
# `luck` is a standard normal draw for each cut on each piece; the two `luck_` fields scale it.
WORLD = _record(
    "",
    "pusher_mps pusher_mps2 head_wind_mps side_wind_mps kelvin bite_loss_per_mps luck_turn luck_bite",
)

_G = 9.81
_YAW_DEG = (0.0, 10.0, 20.0, 30.0, 50.0, 70.0, 90.0)
_SUBSTEPS = 2
_STILL_MPS = 0.05
_STILL_S = 1.0


@kernel
def _air_kn(body: Any, world: Any) -> float:
    """17.8 Σ(Cx·S) Vr² / kelvin, in N/kN times tonnes; it pushes when a tail wind outruns the cut."""
    along_mps = body["speed_mps"] + world["head_wind_mps"]
    side_mps = world["side_wind_mps"]
    yaw_deg = math.degrees(math.atan2(abs(side_mps), abs(along_mps)))
    knot = 0
    while knot < 5 and yaw_deg > _YAW_DEG[knot + 1]:
        knot += 1
    share = (yaw_deg - _YAW_DEG[knot]) / (_YAW_DEG[knot + 1] - _YAW_DEG[knot])
    area_m2 = (1 - share) * body["drag_m2"][knot] + share * body["drag_m2"][knot + 1]
    force_kn = 17.8 * area_m2 * (along_mps**2 + side_mps**2) / world["kelvin"] * _G / 1000
    return math.copysign(force_kn, along_mps)


@kernel
def _wheel_brake_kn(brake: Any, t: float) -> float:
    share = min(max((t - brake["start_t"]) / (brake["end_t"] - brake["start_t"]), 0.0), 1.0)
    return float(brake["bite"] * (brake["from_kn"] + share * (brake["to_kn"] - brake["from_kn"])))


@kernel
def _sum_forces(
    body: Any,
    wagons: Records,
    axles: Records,
    pieces: Records,
    luck: Records,
    brakes: Records,
    world: Any,
    t: float,
    dt: float,
) -> None:
    """What drives the cut, and the friction that opposes any motion, in the middle of the step."""
    speed_mps = abs(body["speed_mps"])
    head_m = body["head_m"] + body["speed_mps"] * dt / 2
    air_kn = _air_kn(body, world)
    body["drive_kn"] = -air_kn
    body["friction_kn"] = 0.0
    body["braked"] = 0
    grip = max(0.5, 1 - world["bite_loss_per_mps"] * (speed_mps - 5))
    for w in range(body["first_wagon"], body["end_wagon"]):
        wagon = wagons[w]
        kn_per_permille = wagon["mass_t"] * _G / 1000 / (wagon["end_axle"] - wagon["first_axle"])
        basic = wagon["resistance"] * (1 + wagon["resistance_per_mps"] * (speed_mps - 3))
        drive_kn = friction_kn = 0.0
        for a in range(wagon["first_axle"], wagon["end_axle"]):
            axle = axles[a]
            at_m = head_m - axle["offset_m"]
            p = axle["piece"]
            while at_m >= pieces[p + 1]["from_m"]:
                p += 1
            while at_m < pieces[p]["from_m"]:
                p -= 1
            axle["piece"] = p
            piece = pieces[p]
            turn = piece["turn"] * body["turn_factor"] * (1 + world["luck_turn"] * luck[p])
            drive_kn += kn_per_permille * piece["grade"]
            friction_kn += kn_per_permille * (basic + turn * speed_mps**2 + piece["snow"] * wagon["snow"])
            axle["brake_kn"] = 0.0
            if piece["retarder"] >= 0:
                bite = wagon["bite"] * grip * (1 + world["luck_bite"] * luck[p])
                axle["brake_kn"] = bite * _wheel_brake_kn(brakes[piece["retarder"]], t + dt / 2)
                friction_kn += 2 * axle["brake_kn"]
                if axle["brake_kn"] > 0:
                    body["braked"] = 1
        if wagon["skate_from_m"] <= head_m < wagon["skate_to_m"]:
            friction_kn += wagon["skate_kn"]
        wagon["force_kn"] = drive_kn - friction_kn - (air_kn if w == body["first_wagon"] else 0.0)
        body["drive_kn"] += drive_kn
        body["friction_kn"] += friction_kn


@kernel
def _new_speed_mps(body: Any, dt: float) -> float:
    """Friction can stop a group, but never turns it round."""
    free_mps = body["speed_mps"] + body["drive_kn"] / body["group_t"] * dt
    return math.copysign(max(abs(free_mps) - body["friction_kn"] / body["group_t"] * dt, 0.0), free_mps)


@kernel
def _signal(signals: Records, count: int, kind: int, body: int, other: int) -> int:
    if count == len(signals):
        return count
    signals[count, 0], signals[count, 1], signals[count, 2] = kind, body, other
    return count + 1


@kernel
def _find_contacts(bodies: Records, i: int, partings: Records, signals: Records, count: int) -> int:
    """`partings[a, b]` holds the points and the fouling point at which two routes part."""
    body = bodies[i]
    tail_m = body["head_m"] - body["length_m"]
    for j in range(i):
        other = bodies[j]
        other_tail_m = other["head_m"] - other["length_m"]
        if body["head_m"] < other_tail_m or tail_m >= other["head_m"] or other["state"] == GONE:
            continue
        if other["group"] == body["group"]:
            continue
        if max(other_tail_m, tail_m) < partings[body["route"], other["route"], 0]:
            if body["speed_mps"] > other["speed_mps"]:
                count = _signal(signals, count, TOUCHED, i, j)
        elif max(other_tail_m, tail_m) < partings[body["route"], other["route"], 1]:
            count = _signal(signals, count, SIDE_CONTACT, i, j)
    if body["head_m"] >= body["standing_m"] and body["state"] == ROLLING:
        count = _signal(signals, count, AT_STANDING, i, 0)
    return count


@kernel
def advance(
    bodies: Records,
    wagons: Records,
    axles: Records,
    pieces: Records,
    partings: Records,
    luck: Records,
    brakes: Records,
    worlds: Records,
    signals: Records,
    t: float,
    tick_s: float,
) -> int:
    """Move every cut by one tick. Returns the number of rows (kind, cut, other cut) put in `signals`."""
    world = worlds[0]
    count = 0
    dt = tick_s / _SUBSTEPS
    for step in range(_SUBSTEPS):
        at_front = True
        for i in range(len(bodies)):
            body = bodies[i]
            may_part = at_front and body["state"] == PUSHED and body["head_m"] > 0
            if body["state"] == ROLLING or may_part:
                route = pieces[body["route"]]
                _sum_forces(body, wagons, axles, route, luck[i], brakes, world, t + step * dt, dt)
                body["group_t"] = body["inertia_t"]
                if body["group"] != i:
                    group = bodies[body["group"]]
                    group["drive_kn"] += body["drive_kn"]
                    group["friction_kn"] += body["friction_kn"]
                    group["group_t"] += body["inertia_t"]
            if may_part:
                free_mps2 = (body["drive_kn"] - body["friction_kn"]) / body["inertia_t"]
                if free_mps2 > max(world["pusher_mps2"], 0.0):
                    body["state"] = ROLLING
                    count = _signal(signals, count, RELEASED, i, 0)
            at_front = at_front and body["state"] != PUSHED
        for i in range(len(bodies)):
            body = bodies[i]
            if body["state"] == PUSHED:
                body["speed_mps"] = world["pusher_mps"]
                body["travel_m"] = world["pusher_mps"] * dt
            elif body["state"] != ROLLING:
                continue
            elif body["group"] == i:
                speed_mps = _new_speed_mps(body, dt)
                body["travel_m"] = (body["speed_mps"] + speed_mps) / 2 * dt
                body["speed_mps"] = speed_mps
            else:
                body["speed_mps"] = bodies[body["group"]]["speed_mps"]
                body["travel_m"] = bodies[body["group"]]["travel_m"]
            body["head_m"] += body["travel_m"]

    at_front = True
    for i in range(len(bodies)):
        body = bodies[i]
        if body["state"] > ROLLING:
            continue
        if not body["low_m"] <= body["head_m"] < body["high_m"]:
            count = _signal(signals, count, AT_MARK, i, 0)
        if body["state"] == ROLLING or at_front:
            count = _find_contacts(bodies, i, partings, signals, count)
        at_front = at_front and body["state"] != PUSHED
        if body["state"] == ROLLING:
            before_s = body["still_s"]
            body["still_s"] = before_s + tick_s if body["speed_mps"] < _STILL_MPS else 0.0
            if before_s < _STILL_S <= body["still_s"]:
                count = _signal(signals, count, STILL, i, 0)
    return count
