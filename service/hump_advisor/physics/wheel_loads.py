"""Forces on a wagon's wheels, and the three coefficients of stability that follow from them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hump_advisor.physics.body import GRAVITY_MPS2, CutBody, Floats, wheel_brake_kn
from hump_config.settings.stability import StabilitySettings
from hump_config.wagons import BOGIE_BASE_M, BOGIE_MASS_T, CENTRE_BOWL_HEIGHT_M, WagonType
from hump_config.yard import RetarderType
from hump_hwio.jit import kernel

RAIL, SHOE, SQUEEZE = range(3)
AMPLE = 9.9  # coefficients are cut off here, so that a wheel with no force on it has a finite one
LEFT, RIGHT, ROUGHNESS, SIDE_WIND = range(4)  # rows of a track table: 1/m, 1/m, share, m/s


def rail_factor(flange_angle_deg: float, friction: float) -> float:
    """K_rail = (tan β − μ) / (1 + μ tan β) · V / H; this is the first factor."""
    slope = math.tan(math.radians(flange_angle_deg))
    return (slope - friction) / (1 + friction * slope)


def shoe_forces_kn(
    shoe_force_kn: float, friction: float, radius_m: float, rim_inner_radius_m: float, shoe_height_m: float
) -> tuple[float, float]:
    """The force B that holds a wheel back, and the wheel load at which K_shoe is 1.

    With x = √(((R_o + R_i)/2)² − (R_o − y)²) and ρ = √(x² + y²): B = 2μPρ / R_o, and
    K_shoe = V · x / (B (R_o − y)).
    """
    lever_m = abs(radius_m - shoe_height_m)
    arm_m = math.sqrt(max(((radius_m + rim_inner_radius_m) / 2) ** 2 - lever_m**2, 1e-12))
    brake_kn = 2 * friction * shoe_force_kn * math.hypot(arm_m, shoe_height_m) / radius_m
    return brake_kn, brake_kn * lever_m / arm_m


def hardest_bite_kn(retarder: RetarderType, settings: StabilitySettings) -> tuple[float, float]:
    """`shoe_forces_kn` for 1 kN on the shoes, at high friction, on the worse of a new and a worn wheel."""
    inner_m, height_m = settings.wheel_radius_m - settings.rim_thickness_m, retarder.shoe_height_m
    new = shoe_forces_kn(1.0, 1.0, settings.wheel_radius_m, inner_m, height_m)
    worn = shoe_forces_kn(1.0, 1.0, settings.wheel_radius_m - settings.rim_wear_m, inner_m, height_m)
    rated = wheel_brake_kn(retarder, retarder.top_stage) / (retarder.shoe_force_kn[-1] * new[0])
    friction = settings.high_friction_factor * max(rated, settings.shoe_friction)
    # A rating is a mean over wheels as they come, so the spread of B by wear is part of the high friction.
    return friction * new[0], friction * max(new[1], worn[1])


class Wagons(NamedTuple):
    """What each wagon makes of a unit of each force. Loads are per wheel; side forces are per wheelset."""

    centre_m: Floats  # behind the cut's leading coupler
    half_base_m: Floats
    static_kn: Floats
    turning_side: Floats  # per m/s² of centrifugal acceleration
    turning_tilt: Floats
    wind_side: Floats  # per (m/s)² of side wind
    wind_tilt: Floats
    bogie_axles: Floats
    half_length_m: Floats  # L_c
    play: Floats  # (δL / l²)(1 + L / a)
    swing_m2: Floats  # the coupler pivot stands swing / R outside a curve's centre line
    swing_gain: Floats  # side force on a bogie per metre between neighbouring pivots, and kN of push
    lift: Floats  # Δh / 2a
    brake_pitch: Floats  # per kN on each of its wheels
    jolt_pitch: Floats  # per kN of net force on the wagon
    inertia_share: Floats  # net force per kN on each of its wheels, when the cut moves as one


class Contact(NamedTuple):
    rail_factor: float
    friction: float
    coupler_tilt: float  # coupler height / rail spacing
    top_speed_mps: float


def contact(settings: StabilitySettings) -> Contact:
    return Contact(
        rail_factor(settings.flange_angle_deg, settings.flange_friction),
        float(settings.flange_friction),
        settings.coupler_height_m / settings.rail_spacing_m,
        float(settings.top_speed_mps),
    )


def _exposure(kind: WagonType, length_m: float, base_m: float, settings: StabilitySettings) -> list[float]:
    """The dimensions of a wagon, each in a form in which more is worse."""
    pivot_m, half_base_m = length_m / 2 - settings.coupler_length_m, base_m / 2
    return [
        kind.empty_centre_height_m,
        kind.side_area_m2 * length_m / kind.length_m,
        settings.coupler_height_m + kind.side_area_m2 / kind.length_m / 2,
        length_m / 2,
        settings.side_play_m * pivot_m / half_base_m**2 * (1 + pivot_m / settings.coupler_length_m),
        abs(pivot_m**2 - half_base_m**2) / 2,
        pivot_m / half_base_m,
        1 / base_m,
    ]


def wagons_of(
    body: CutBody, light_mass_t: Floats, settings: StabilitySettings, catalogue: Mapping[str, WagonType]
) -> Wagons:
    """Each wagon at its least mass, beside neighbours at their greatest. An unknown type is the worst."""
    rows = np.array([_exposure(s.type, s.length_m, s.base_m, settings) for s in body.shapes])
    if unknown := [index for index, s in enumerate(body.shapes) if not (s.type_known and s.assessed)]:
        known = [_exposure(kind, kind.length_m, kind.base_m, settings) for kind in catalogue.values()]
        rows[unknown] = np.maximum(rows[unknown], np.max(known, axis=0))
    empty_height_m, side_m2, wind_height_m, half_length_m, play, swing_m2, overhang, per_base = rows.T.copy()
    length_m, base_m, tare_t, axles = np.array(
        [(s.length_m, s.base_m, s.type.tare_t, len(s.axle_offsets_m)) for s in body.shapes]
    ).T

    mass_t = np.asarray(light_mass_t, dtype=np.float64)
    load_t = np.maximum(mass_t - tare_t, 0.0)
    height_m = empty_height_m + (settings.load_centre_height_m - empty_height_m) * load_t / mass_t
    bogies = np.minimum(BOGIE_MASS_T * axles / 2 / mass_t, 0.8)
    body_moment_m = height_m - bogies * settings.wheel_radius_m - (1 - bogies) * settings.coupler_height_m
    wind_kn = settings.air_density_kg_per_m3 * settings.side_drag * side_m2 / 2000

    axle_load_t = np.concatenate(([0.0], body.wagon_mass_t / axles, [0.0]))
    heavier_t = np.maximum(axle_load_t[:-2], axle_load_t[2:]) - mass_t / axles
    offset_m = np.interp(
        heavier_t,
        (0.0, settings.full_load_t_per_axle),
        (settings.like_coupler_offset_m, settings.coupler_offset_m),
    )
    bogie_pitch = 2 * abs(CENTRE_BOWL_HEIGHT_M - settings.wheel_radius_m) / BOGIE_BASE_M
    return Wagons(
        centre_m=np.cumsum(length_m) - length_m / 2,
        half_base_m=base_m / 2,
        static_kn=mass_t * GRAVITY_MPS2 / (2 * axles),
        turning_side=mass_t / axles,
        turning_tilt=mass_t * height_m / (axles * settings.rail_spacing_m),
        wind_side=wind_kn / axles,
        wind_tilt=wind_kn * wind_height_m / (axles * settings.rail_spacing_m),
        bogie_axles=axles / [shape.bogies for shape in body.shapes],
        half_length_m=half_length_m,
        play=play,
        swing_m2=swing_m2,
        swing_gain=overhang / (2 * settings.coupler_length_m),
        lift=offset_m / (2 * settings.coupler_length_m),
        brake_pitch=bogie_pitch + 2 * abs(settings.coupler_height_m - CENTRE_BOWL_HEIGHT_M) * per_base,
        jolt_pitch=np.abs(body_moment_m) * per_base / axles,
        inertia_share=2 * axles * body.wagon_mass_t / body.mass_t,
    )


@kernel
def _rail(load_kn: float, swing_kn: float, side_kn: float, tilt_kn: float, friction: float) -> float:
    """V / H at the guiding wheel, which must also drag its mate across the other rail."""
    side_kn += swing_kn + friction * (load_kn - tilt_kn)
    return (load_kn - swing_kn + tilt_kn) / max(side_kn, 1e-9)


@kernel
def coefficients(
    wagons: Wagons,
    wheel: Contact,
    track: Floats,
    head_cell: Floats,
    speed_mps: Floats,
    coupler_kn: Floats,
    jolt_kn: Floats,
    brake_kn: Floats,
    climb_kn: Floats,
) -> Floats:
    """K_rail, K_shoe and the squeeze-out coefficient as [kind, place, wagon].

    `track` has a column a metre, and `head_cell` gives the head's column at each place. The forces are
    [place, wagon]: in its couplers (a push is positive), on the wagon as a whole, and the two of
    `shoe_forces_kn`. Each acts in its worst direction.
    """
    places, count = coupler_kn.shape
    result = np.empty((3, places, count))
    under = np.empty((4, count))
    last = track.shape[1] - 1
    for p in range(places):
        for w in range(count):
            centre = head_cell[p] - wagons.centre_m[w]
            front = min(max(int(centre + wagons.half_base_m[w]), 0), last)
            rear = min(max(int(centre - wagons.half_base_m[w]), 0), last)
            for row in range(4):
                under[row, w] = max(track[row, front], track[row, rear])
        for w in range(count):
            curvature = max(under[LEFT, w], under[RIGHT, w])
            force_kn = coupler_kn[p, w]
            angle = wagons.half_length_m[w] * curvature
            lift_kn = 0.0
            if force_kn > 0:  # a pull straightens the couplers, and draws the higher one down
                apart_m = 0.0
                for other in range(max(w - 1, 0), min(w + 2, count)):
                    mine_m2, theirs_m2 = wagons.swing_m2[w], wagons.swing_m2[other]
                    reverse = max(
                        min(under[LEFT, w], under[RIGHT, other]), min(under[RIGHT, w], under[LEFT, other])
                    )
                    apart_m = max(
                        apart_m, abs(mine_m2 - theirs_m2) * curvature + (mine_m2 + theirs_m2) * reverse
                    )
                angle += wagons.play[w] + wagons.swing_gain[w] * apart_m
                lift_kn = force_kn * wagons.lift[w] / (2 * wagons.bogie_axles[w])
            side_kn = abs(force_kn) * angle / wagons.bogie_axles[w]
            tilt_kn = side_kn * wheel.coupler_tilt

            net_kn = max(jolt_kn[p, w], wagons.inertia_share[w] * brake_kn[p, w])
            pitch_kn = wagons.brake_pitch[w] * brake_kn[p, w] + wagons.jolt_pitch[w] * net_kn
            load_kn = wagons.static_kn[w] - lift_kn - pitch_kn
            swing_kn = wagons.static_kn[w] * under[ROUGHNESS, w] * speed_mps[p] / wheel.top_speed_mps
            turning = speed_mps[p] ** 2 * curvature
            turning_kn, turning_tilt_kn = turning * wagons.turning_side[w], turning * wagons.turning_tilt[w]
            wind = under[SIDE_WIND, w] ** 2
            wind_kn, wind_tilt_kn = wind * wagons.wind_side[w], wind * wagons.wind_tilt[w]
            least_kn = load_kn - swing_kn - tilt_kn - turning_tilt_kn - wind_tilt_kn

            rail = shoe = 0.0
            if least_kn > 0:  # or else a wheel is off the rail
                rail = AMPLE
                # A side force also loads the guiding wheel, so either end of its range can be the worst.
                for blows in (-1.0, 1.0):
                    for turns in (0.0, 1.0):
                        side = side_kn + blows * wind_kn + turns * turning_kn
                        tilt = tilt_kn + blows * wind_tilt_kn + turns * turning_tilt_kn
                        rail = min(
                            rail, wheel.rail_factor * _rail(load_kn, swing_kn, side, tilt, wheel.friction)
                        )
                shoe = least_kn / max(climb_kn[p, w], 1e-9)
            squeeze = wheel.rail_factor * (wagons.static_kn[w] - lift_kn) / max(side_kn, 1e-9)
            result[RAIL, p, w] = rail
            result[SHOE, p, w] = min(shoe, AMPLE) if climb_kn[p, w] > 0 else AMPLE
            result[SQUEEZE, p, w] = min(squeeze, AMPLE) if squeeze > 0 else 0.0
    return result
