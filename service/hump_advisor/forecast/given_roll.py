"""Rolling a cut whose resistance and braking are given, as studies and the `roll` command do."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hump_advisor.forecast.course import Course
from hump_advisor.forecast.run import Run, new_members, roll
from hump_advisor.physics import rolling
from hump_advisor.physics.air import Weather, air_polynomial
from hump_advisor.physics.body import CutBody
from hump_advisor.physics.tables import cut_tables
from hump_config.layout import Route
from hump_config.settings.rolling import RollingSettings

_POSITIONS = 3


class GivenRoll:
    """One cut on one route in one weather, ready to be rolled many times."""

    def __init__(
        self,
        body: CutBody,
        route: Route,
        weather: Weather,
        azimuth_deg: float,
        settings: RollingSettings,
        step_m: float = 1.0,
    ) -> None:
        self.tables = cut_tables(body, route, settings)
        self.course = Course(body, route, self.tables, step_m, step_m)
        self.air = air_polynomial(body, weather, azimuth_deg, settings.air_factor)
        self._temperature_c = weather.temperature_c

    def __call__(
        self,
        start_m: float,
        speed_mps: ArrayLike,
        resistance_n_per_kn: ArrayLike,
        *,
        stages: Mapping[str, int] | None = None,
        exit_speed_mps: Mapping[int, ArrayLike] | None = None,
        turn_factor: ArrayLike = 1.0,
        bite: ArrayLike = 1.0,
        to_m: float | None = None,
    ) -> Run:
        """Every array has one value per member, and a number stands for all of them.

        A retarder named in `stages` brakes at that stage throughout; or, if its position has an exit speed,
        only while the cut is faster than that. Under a long cut the later position's exit speed holds.
        """
        course, targets = self.course, exit_speed_mps or {}
        values = (speed_mps, resistance_n_per_kn, turn_factor, bite, *targets.values())
        members = new_members(np.broadcast(*values).size, _POSITIONS)
        members[rolling.START_V2] = np.square(speed_mps)
        members[rolling.RESISTANCE] = resistance_n_per_kn
        members[rolling.TURN_FACTOR] = turn_factor
        members[rolling.BITE] = bite
        members[rolling.TARGET_V2 :] = -1.0  # below rest: braking never ends
        for position, target_mps in targets.items():
            members[rolling.TARGET_V2 + position - 1] = np.square(target_mps)

        cells = course.cells(self._temperature_c)
        cells[rolling.SPREAD] = 1.0
        zones = np.zeros(cells.shape[1], np.int64)
        for retarder in course.route.retarders:
            if stage := (stages or {}).get(retarder.id, 0):
                braking_v2 = course.braking_v2(retarder, stage)
                cells[rolling.BRAKE] += braking_v2
                zones[braking_v2 > 1e-9] = retarder.position - 1
        return roll(course, cells, zones, self.air, members, start_m, to_m or course.route.end_m)
