"""Cautious stage caps without a simulation, for use until the coupled model has answered."""

from collections.abc import Mapping, Sequence

import numpy as np

from hump_advisor.forecast.stability.caps import CapSearch, CutCaps
from hump_advisor.forecast.stability.track import route_slope, track_table
from hump_advisor.forecast.stability.trial import Stages, stage_forces_kn, static_stages
from hump_advisor.forecast.tuning import TUNING
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.wheel_loads import SHOE, coefficients, contact, wagons_of
from hump_config.layout import Route
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.wagons import WagonType, bundled_wagon_types


def _push_kn(body: CutBody, route: Route, wheel_kn: Floats, settings: StabilitySettings) -> Floats:
    """[stage, wagon]: the push on each wagon when as many wheels ahead of it are braked as can be at once."""
    slope, axles_m = route_slope(route), body.axle_offset_m
    from_m, to_m = slope.retarder_from_m, slope.retarder_to_m
    most = (np.searchsorted(axles_m, axles_m + (to_m - from_m)[:, None]) - np.arange(len(axles_m))).max(
        axis=1
    )
    spanned = (from_m >= from_m[:, None]) & (from_m <= to_m[:, None] + body.length_m)
    ahead = np.minimum(np.cumsum(np.bincount(body.axle_wagon)), (spanned @ most).max(initial=0))
    wheels = 2 * ahead * np.maximum(1 - np.cumsum(body.wagon_mass_t) / body.mass_t, 0.0)
    wheels[1:] = np.maximum(wheels[1:], wheels[:-1])
    push_kn: Floats = wheel_kn[:, None] * wheels
    # The rule is too rough to leave a cut without brakes, so the first stage is judged by the steady force.
    push_kn[2:] += TUNING.sustained_share * np.sqrt(
        settings.gear_stiffness_kn_per_m * settings.slack_m * push_kn[2:]
    )
    return push_kn


def _worst_spots(body: CutBody, route: Route, track: Floats) -> tuple[Floats, Floats]:
    """One-column track tables: the worst of the route, and the worst under a wagon that is in a retarder."""
    reach_m = max(shape.length_m for shape in body.shapes)
    near = np.zeros(track.shape[1], dtype=np.bool_)
    for retarder in route.retarders:
        first = max(int(retarder.from_m - reach_m - route.start_m), 0)
        near[first : int(retarder.to_m + reach_m - route.start_m) + 1] = True
    return track.max(axis=1, keepdims=True), track[:, near].max(axis=1, keepdims=True, initial=0.0)


def quick_caps(
    body: CutBody,
    light_mass_t: Floats,
    route: Route,
    weather: Weather,
    azimuth_deg: float,
    settings: AdvisorSettings,
    labels: Sequence[str],
    catalogue: Mapping[str, WagonType] | None = None,
) -> CutCaps:
    """Caps for the worst of the route brought together at one spot, at the top speed."""
    limits, count = settings.stability, len(body.shapes)
    search = CapSearch(body, light_mass_t, route, settings)
    wagons, wheel = wagons_of(body, light_mass_t, limits, catalogue or bundled_wagon_types()), contact(limits)
    anywhere, in_retarder = _worst_spots(body, route, track_table(route, weather, azimuth_deg, limits))
    wheel_kn, climb_kn = stage_forces_kn(route, limits).max(axis=1, initial=0.0)
    push_kn, stages = _push_kn(body, route, wheel_kn, limits), np.arange(len(wheel_kn))

    def assess(own: Stages, pushed: Stages) -> Floats:
        """[kind, stage, wagon], for the stages [stage, wagon] on the wagon's wheels and on those ahead."""
        force_kn, speed_mps = push_kn[pushed, np.arange(count)], np.full(len(own), wheel.top_speed_mps)
        forces = (np.zeros(len(own)), speed_mps, force_kn, force_kn / 2, wheel_kn[own], climb_kn[own])
        values = coefficients(wagons, wheel, anywhere, *forces)
        values[SHOE] = coefficients(wagons, wheel, in_retarder, *forces)[SHOE]
        return values

    def allowed(caps: Stages) -> tuple[Stages, Stages]:
        own = np.minimum(stages[:, None], caps.max(axis=0, initial=0))
        return own, np.maximum.accumulate(own, axis=1)

    everywhere = np.ones((len(route.retarders), 1, count), dtype=np.bool_)
    # Not the lowered caps: worse conditions would then lessen the push, and so raise another wagon's cap.
    own, pushed = allowed(static_stages(body, np.maximum(body.wagon_mass_t, light_mass_t), route, limits))
    values = assess(np.minimum(own, 1), pushed)
    for stage in range(1, len(stages)):
        search.forbid(stage, everywhere, values[:, stage, None], 1 if stage > 1 else 0)
    values = assess(own, pushed[np.full_like(stages, -1)])
    for stage in range(2, len(stages)):
        search.forbid(stage, everywhere, values[:, stage, None], 0)
    least = assess(*allowed(search.stage)).transpose(1, 0, 2)
    return search.result(labels, least[0], np.broadcast_to(least, (len(route.retarders), *least.shape)))
