"""The kernels of one cut's extended Kalman filter."""

import math

import numpy as np

from hump_advisor.physics.body import Floats
from hump_hwio.jit import kernel

# The state. Its first four entries are those of `state`; kernels cannot take constants from another file.
X, V, W, TURN = range(4)
GROWTH = 4  # share by which W grows per m/s
AIR = 5  # factor on air resistance
BIAS = 6  # resistance that the sorting track adds, N/kN
BITE_SLOPE = 7
FILL_DELAY = 8
GUST = 9  # head wind at the cut less that at the mast, m/s
WAGON_BITE = 10  # the first of WAGON_GROUPS: how each wagon's bite differs from the cut's mean
WAGON_GROUPS = 10
CHANGE = WAGON_BITE + WAGON_GROUPS  # what braking has added to W since the crest, N/kN
RADAR_DELAY = CHANGE + 1
CIRCUITS = RADAR_DELAY + 1  # the first of MOST_CIRCUITS: how far each lies past where it was laid out, m
MOST_CIRCUITS = 16
LEVELS = CIRCUITS + MOST_CIRCUITS  # the first of MOST_LEVELS: the rail above its drawing at each knot, m
MOST_LEVELS = 48
PASSES = LEVELS + MOST_LEVELS  # then a bite and a lag factor for each retarder of the route
SHARED = slice(W, GUST)  # what one cut can teach about the others
SURVEYED = slice(RADAR_DELAY, PASSES)  # and about the hump
WAGON_BITES = slice(WAGON_BITE, CHANGE)

# `cut`: constants of the cut. ACCELERATION, BRAKING and RECENT_ACCELERATION are results.
GRAVITY, AIR_PER_T, SNOW, LENGTH, BIAS_FROM, SKATE_FROM, SKATE_TO, TABLE_START, TABLE_STEP = range(9)
REFERENCE_SPEED, SKID_TO, SKID_EXIT, ACCELERATION, BRAKING, RECENT_ACCELERATION, DRAG = range(9, 16)
KNOTS = DRAG + 7  # the places of the levels, to the end
# `ambient`: the same for all cuts.
HEAD_WIND, SIDE_WIND, KELVIN, GUST_SD, GUST_TIME, NOISE = range(6)
# A row of `brakes`, and of `valves`, which is a `Ramp`.
VALVE, FROM, TO, AXLE_N_PER_KN = range(4)
COMMANDED_AT, FROM_SHARE, TO_SHARE, DEAD, ARRIVES = range(5)

# All assumed. They stay here, because a cached kernel does not see a change in another file.
_MAX_STEP_S = 0.1
_SKATE_NOISE_M2_PER_S3 = 0.04
_HARDEST_SKID_MPS2 = 0.42
_BRAKE_NOISE = 0.015  # share of the braking force, averaged over one second
_RAMP_NOISE = 0.05  # the same, of a change of force that is under way
_AXLE_BLUR_M = 0.8


def resistance(mean: Floats, covariance: Floats) -> tuple[float, float]:
    """The basic resistance as it is now, and its standard deviation."""
    variance = covariance.item(W, W) + 2 * covariance.item(W, CHANGE) + covariance.item(CHANGE, CHANGE)
    return mean.item(W) + mean.item(CHANGE), math.sqrt(abs(variance))


@kernel
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@kernel
def _table(row: Floats, place: float) -> tuple[float, float]:
    """The first and second differences of a row of integrals, at a fractional column."""
    place = min(max(place, 0.5), row.size - 2.0)
    k = max(min(int(place + 0.5), row.size - 2), 1)
    before, after = row[k] - row[k - 1], row[k + 1] - row[k]
    return before + (after - before) * (place - k + 0.5), after - before


@kernel
def _air(cut: Floats, ambient: Floats, along_mps: float) -> tuple[float, float]:
    """Air resistance in N/kN, and roughly its derivative by the air speed."""
    side = abs(ambient[SIDE_WIND])
    yaw = math.degrees(math.atan2(side, abs(along_mps)))
    place = yaw / 10 if yaw < 30 else 3 + (yaw - 30) / 20
    k = min(int(place), 5)
    area = cut[DRAG + k] + (cut[DRAG + k + 1] - cut[DRAG + k]) * (place - k)
    scale = cut[AIR_PER_T] * area / ambient[KELVIN]
    return math.copysign(scale * (along_mps**2 + side**2), along_mps), scale * (2 * abs(along_mps) + side)


@kernel
def track_resistance(
    mean: Floats, covariance: Floats, cut: Floats, ambient: Floats, speed_mps: float, usual_air: float
) -> tuple[float, float]:
    """In the sorting track at the reference speed, and its standard deviation at this speed."""
    air = _air(cut, ambient, speed_mps + ambient[HEAD_WIND])[0]
    excess_mps = speed_mps - cut[REFERENCE_SPEED]
    slopes = (1 + mean[GROWTH] * excess_mps, mean[W] * excess_mps, air, 1.0, 1.0)
    entries = (W, GROWTH, AIR, BIAS, CHANGE)
    variance = 0.0
    for i in range(len(slopes)):
        for j in range(len(slopes)):
            variance += slopes[i] * covariance[entries[i], entries[j]] * slopes[j]
    # Forecasts take the usual factor on air, so this cut's difference from it goes in here.
    return mean[W] + mean[CHANGE] + mean[BIAS] + (mean[AIR] - usual_air) * air, math.sqrt(abs(variance))


@kernel
def bite_to_come(
    mean: Floats, covariance: Floats, axles: Floats, from_m: float, to_m: float
) -> tuple[float, float]:
    """The factor on a cut's bite of the wagons that a retarder has yet to brake, and its variance."""
    weights = np.zeros(WAGON_GROUPS)
    for axle in range(axles.shape[1]):
        weights[int(axles[1, axle])] += min(max(to_m - mean[X] + axles[0, axle], 1e-6), to_m - from_m)
    weights /= weights.sum()
    factor, variance = 1.0, 0.0
    for i in range(WAGON_GROUPS):
        factor += weights[i] * mean[WAGON_BITE + i]
        for j in range(WAGON_GROUPS):
            variance += weights[i] * covariance[WAGON_BITE + i, WAGON_BITE + j] * weights[j]
    return factor, abs(variance)


@kernel
def _braking(
    mean: Floats,
    slopes: Floats,
    x: float,
    t: float,
    blur_m: float,
    cut: Floats,
    axles: Floats,
    brakes: Floats,
    valves: Floats,
) -> tuple[float, float]:
    """Retarder resistance in N/kN and its noise density. Adds its derivatives to `slopes`."""
    total = noise = 0.0
    excess_mps = abs(mean[V]) - cut[REFERENCE_SPEED]
    by_speed = 1 + mean[BITE_SLOPE] * excess_mps
    for k in range(brakes.shape[0]):
        from_m, to_m = brakes[k, FROM], brakes[k, TO]
        if x < from_m or x - cut[LENGTH] > to_m:
            continue
        valve = valves[int(brakes[k, VALVE])]
        bite, lag = mean[PASSES + 2 * k], max(mean[PASSES + 2 * k + 1], 0.3)
        ramp_s = max(valve[ARRIVES] - valve[DEAD], 1e-3)
        elapsed_s = (t - valve[COMMANDED_AT]) / lag
        progress = _clip((elapsed_s - valve[DEAD]) / ramp_s)
        change = valve[TO_SHARE] - valve[FROM_SHARE]
        share = valve[FROM_SHARE] + change * progress
        rated = brakes[k, AXLE_N_PER_KN]
        held = entering = 0.0
        for axle in range(axles.shape[1]):
            at_m = x - axles[0, axle]
            inside = _clip((at_m - from_m) / blur_m + 0.5) - _clip((at_m - to_m) / blur_m + 0.5)
            group = WAGON_BITE + int(axles[1, axle])
            held += inside * (1 + mean[group])
            slopes[group] += inside * rated * share * bite * by_speed
            entering += int(abs(at_m - from_m) < _AXLE_BLUR_M / 2) - int(abs(at_m - to_m) < _AXLE_BLUR_M / 2)
        full = rated * held * by_speed
        total += full * share * bite
        slopes[X] += rated * share * bite * entering / _AXLE_BLUR_M
        slopes[BITE_SLOPE] += rated * held * share * bite * excess_mps
        slopes[PASSES + 2 * k] += full * share
        noise += (_BRAKE_NOISE * full * share * bite) ** 2
        if 0 < progress < 1:
            slopes[PASSES + 2 * k + 1] -= full * bite * change * elapsed_s / (ramp_s * lag)
            noise += (_RAMP_NOISE * full * change * bite) ** 2
    return total, noise


@kernel
def _climb(mean: Floats, slopes: Floats, x: float, cut: Floats, axles: Floats) -> float:
    """The rails' rise against their drawing, in per mille. Adds its derivatives to `slopes`."""
    knot, total = cut.size - KNOTS - 1, 0.0
    for axle in range(axles.shape[1] if knot >= 0 else 0):
        at_m = x - axles[0, axle]
        if at_m <= 0:
            break
        while knot > 0 and at_m <= cut[KNOTS + knot - 1]:
            knot -= 1
        weight = 1000 * axles[2, axle] / (cut[KNOTS + knot] - (cut[KNOTS + knot - 1] if knot else 0.0))
        total += weight * mean[LEVELS + knot]
        slopes[LEVELS + knot] += weight
        if knot:
            total -= weight * mean[LEVELS + knot - 1]
            slopes[LEVELS + knot - 1] -= weight
    return total


@kernel
def _skidding(cut: Floats, x: float, v: float) -> tuple[float, float]:
    """The even deceleration with which skates give the ordered speed, and its derivative by the speed."""
    if not (cut[SKATE_FROM] < x < cut[SKID_TO] and v > cut[SKID_EXIT]):
        return 0.0, 0.0
    to_go_m = max(cut[SKID_TO] - x, 1.0)
    needed_mps2 = (v * v - cut[SKID_EXIT] ** 2) / (2 * to_go_m)
    return (needed_mps2, v / to_go_m) if needed_mps2 < _HARDEST_SKID_MPS2 else (_HARDEST_SKID_MPS2, 0.0)


@kernel
def _spread(covariance: Floats, slopes: Floats, dt: float, fading: float) -> None:
    """P ← F P Fᵀ, where F differs from one only in the rows of position, speed and gust."""
    size = slopes.size
    pull = np.zeros(size)
    for i in range(size):
        if slopes[i] != 0.0:
            for j in range(size):
                pull[j] += slopes[i] * covariance[i, j]
    for j in range(size):
        covariance[X, j] += dt * (covariance[V, j] + 0.5 * dt * pull[j])
        covariance[V, j] += dt * pull[j]
        covariance[GUST, j] *= fading
    for i in (X, V, GUST):
        own_pull = 0.0
        for j in range(size):
            own_pull += slopes[j] * covariance[i, j]
        covariance[i, X] += dt * (covariance[i, V] + 0.5 * dt * own_pull)
        covariance[i, V] += dt * own_pull
        covariance[i, GUST] *= fading
    for i in (X, V, GUST):
        for j in range(size):
            covariance[j, i] = covariance[i, j]


@kernel
def predict(
    mean: Floats,
    covariance: Floats,
    t: float,
    duration_s: float,
    cut: Floats,
    integrals: Floats,
    axles: Floats,
    brakes: Floats,
    valves: Floats,
    ambient: Floats,
) -> None:
    """dv/dt = g′ (i − w_air − sign(v) (w₀ + w_turn + w_snow + w_brake + w_skate)) / 1000."""
    steps = max(math.ceil(duration_s / _MAX_STEP_S - 1e-6), 1)
    dt = duration_s / steps
    to_mps2 = cut[GRAVITY] / 1000
    slopes = np.empty(mean.size)
    for step in range(steps):
        slopes[:] = 0.0
        v = mean[V]
        x = mean[X] + 0.5 * v * dt
        place = (x - cut[TABLE_START]) / cut[TABLE_STEP]
        grade, bend = _table(integrals[0], place)
        turn = _table(integrals[1], place)[0] / cut[TABLE_STEP]
        snow = _table(integrals[2], place)[0] / cut[TABLE_STEP] * cut[SNOW]
        in_track = _clip((x - cut[BIAS_FROM]) / cut[LENGTH])
        air, air_slope = _air(cut, ambient, v + ambient[HEAD_WIND] + mean[GUST])
        drive = grade / cut[TABLE_STEP] - mean[AIR] * air - in_track * mean[BIAS]
        drive -= _climb(mean, slopes, x, cut, axles)

        blur_m = max(abs(v) * dt, 0.05)
        braking, noise = _braking(mean, slopes, x, t + (step + 0.5) * dt, blur_m, cut, axles, brakes, valves)
        excess_mps = abs(v) - cut[REFERENCE_SPEED]
        friction = mean[W] * (1 + mean[GROWTH] * excess_mps) + mean[TURN] * turn * v * v + snow + braking
        skid_mps2, skid_slope = _skidding(cut, x, v)
        friction += mean[CHANGE] + skid_mps2 / to_mps2
        direction = math.copysign(1.0, v if v != 0 else drive)
        acceleration = to_mps2 * (drive - direction * friction)
        cut[BRAKING] = braking
        if (v + acceleration * dt) * direction <= 0:
            mean[V] = cut[ACCELERATION] = cut[RECENT_ACCELERATION] = 0.0
            covariance[V, :] = 0.0
            covariance[:, V] = 0.0
            covariance[V, V] = 0.05**2
            continue

        slopes[W] = 1 + mean[GROWTH] * excess_mps
        slopes[GROWTH] = mean[W] * excess_mps
        slopes[TURN] = turn * v * v
        slopes[CHANGE] = 1.0
        slopes[:LEVELS] *= direction
        slopes[PASSES:] *= direction
        slopes[X] -= bend / cut[TABLE_STEP] ** 2
        slopes[V] = mean[AIR] * air_slope + 2 * mean[TURN] * turn * abs(v) + mean[W] * mean[GROWTH]
        slopes[V] += skid_slope / to_mps2
        slopes[AIR] = air
        slopes[BIAS] = in_track
        slopes[GUST] = mean[AIR] * air_slope
        slopes *= -to_mps2
        fading = math.exp(-dt / ambient[GUST_TIME])
        _spread(covariance, slopes, dt, fading)
        covariance[V, V] += to_mps2**2 * (ambient[NOISE] ** 2 + noise) * dt
        covariance[X, X] += 2e-5 * abs(v) * dt
        covariance[GUST, GUST] += ambient[GUST_SD] ** 2 * (1 - fading**2)
        if cut[SKATE_FROM] < x < cut[SKATE_TO]:
            covariance[V, V] += _SKATE_NOISE_M2_PER_S3 * min(v * v, 1.0) * dt
        mean[X] += (v + 0.5 * acceleration * dt) * dt
        mean[V] += acceleration * dt
        mean[GUST] *= fading
        cut[ACCELERATION] = acceleration
        # About its mean over the radars' delay.
        recent = 2 * dt / (dt + max(mean[RADAR_DELAY], dt))
        cut[RECENT_ACCELERATION] += recent * (acceleration - cut[RECENT_ACCELERATION])


def correct(
    mean: Floats,
    covariance: Floats,
    by_position: float,
    by_speed: float,
    by_entry: float,
    residual: float,
    noise_variance: float,
    entry: int = FILL_DELAY,
) -> None:
    """Take one measurement, given its derivatives and what it read above the prediction."""
    _correct(mean, covariance, by_position, by_speed, by_entry, residual, noise_variance, entry)


@kernel
def _correct(
    mean: Floats,
    covariance: Floats,
    by_position: float,
    by_speed: float,
    by_entry: float,
    residual: float,
    noise_variance: float,
    entry: int,
) -> None:
    link = by_position * covariance[X] + by_speed * covariance[V] + by_entry * covariance[entry]
    variance = by_position * link[X] + by_speed * link[V] + by_entry * link[entry] + noise_variance
    for i in range(mean.size):
        gain = link[i] / variance
        if gain != 0.0:
            mean[i] += gain * residual
            for j in range(mean.size):
                covariance[i, j] -= gain * link[j]
