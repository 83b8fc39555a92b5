"""The predictor beside scipy, NumPy and a bare loop: one braked cut, 256 members, 450 steps, in one run."""

import argparse

import numba
import numpy as np
from scipy.integrate import solve_ivp

from hump_advisor.forecast.course import Course
from hump_advisor.forecast.run import new_members, roll
from hump_advisor.physics import rolling
from hump_advisor.physics.air import Weather, air_polynomial
from hump_advisor.physics.body import given_cut_body
from hump_advisor.physics.tables import cut_tables
from hump_config.layout import Layout
from hump_config.settings.rolling import RollingSettings
from hump_config.trains import Wagon
from hump_config.yard_file import load_yard
from tests.benchmarks.figures import least_s, show

MEMBERS, STEPS, START_M = 256, 450, 15.0
SCIPY_MEMBERS = 4


class Problem:
    """Two gondolas to track 1 in wind and snow, braked at stage 1 in every retarder, in steps of 1 m."""

    def __init__(self):
        layout, settings = Layout(load_yard("reference-32")), RollingSettings()
        route, weather = layout.routes["1"], Weather(-10, 4, 60)
        body = given_cut_body([Wagon(type="gondola", mass_t=85)] * 2, [None] * 2, layout.catalogue, settings)
        self.course = Course(body, route, cut_tables(body, route, settings), 1.0, 1.0)
        self.air = air_polynomial(body, weather, 0.0, settings.air_factor)
        self.cells = self.course.cells(weather.temperature_c)
        self.cells[rolling.SPREAD] = 1.0
        self.cells[rolling.BRAKE] = sum(self.course.braking_v2(retarder, 1) for retarder in route.retarders)
        self.zones = np.zeros(self.cells.shape[1], np.int64)
        first = self.course.cell_at(START_M)
        self.steps = np.ascontiguousarray(self.cells[:, first : first + STEPS])
        self.gravity_mps2 = body.gravity_mps2

        random = np.random.default_rng(0)
        self.members = new_members(MEMBERS, 1)
        self.members[rolling.START_V2] = 1.7**2
        self.members[rolling.RESISTANCE] = random.gamma(25, 0.04, MEMBERS)
        self.members[rolling.TURN_FACTOR] = random.normal(1, 0.1, MEMBERS)
        self.members[rolling.BITE] = random.normal(1, 0.05, MEMBERS)

    def predictor(self):
        """As the advisor calls it, with the slicing and the result's arrays."""
        end_m = START_M + STEPS - 0.5
        run = roll(self.course, self.cells, self.zones, self.air, self.members, START_M, end_m)
        assert len(run.time_s) == STEPS + 1
        return run.time_s[-1]

    def numpy(self):
        resistance, turn_factor, bite = self.members[[rolling.RESISTANCE, rolling.TURN_FACTOR, rolling.BITE]]
        v2, time_s = (np.zeros((STEPS + 1, MEMBERS), np.float32) for _ in range(2))
        v2[0] = self.members[rolling.START_V2]
        speed, air = np.sqrt(v2[0]), self.air[::-1].tolist()
        rows = self.steps[[rolling.LENGTH, rolling.DRIVE, rolling.TURN, rolling.BRAKE]].T.tolist()
        for k, (length_m, drive, turn, brake_v2) in enumerate(rows):
            drag = air[0]
            for term in air[1:]:
                drag = drag * speed + term
            net = drive - resistance - turn * turn_factor * v2[k] - drag
            v2[k + 1] = v2[k] + 2e-3 * self.gravity_mps2 * length_m * net
            if brake_v2:
                v2[k + 1] -= brake_v2 * bite
            after = np.sqrt(np.maximum(v2[k + 1], rolling.CREEP_MPS**2))
            time_s[k + 1] = time_s[k] + 2 * length_m / (speed + after)
            speed = after
        return time_s[-1]

    def scipy(self):
        """RK45 in time, at the loosest power of ten that agrees within 0.1 %, which `main` checks."""
        middle_m = np.arange(STEPS) + 0.5
        drive, turn, brake_v2 = self.steps[[rolling.DRIVE, rolling.TURN, rolling.BRAKE]].astype(float)
        air = self.air[::-1].astype(float)

        def motion(_, state, resistance, turn_factor, bite):
            at_m, speed = state
            net = np.interp(at_m, middle_m, drive) - resistance - np.polyval(air, speed)
            net -= np.interp(at_m, middle_m, turn) * turn_factor * speed**2
            return speed, 1e-3 * self.gravity_mps2 * net - bite * np.interp(at_m, middle_m, brake_v2) / 2

        def arrives(_, state, *member):
            return state[0] - STEPS

        arrives.terminal = True
        members = self.members[[rolling.RESISTANCE, rolling.TURN_FACTOR, rolling.BITE], :SCIPY_MEMBERS]
        return [
            solve_ivp(motion, (0, 1e3), (0, 1.7), args=member, events=arrives, rtol=1e-6, atol=1e-6).t[-1]
            for member in members.T.tolist()
        ]

    def bare(self):
        return bare_loop(self.steps[rolling.DRIVE], self.members[rolling.RESISTANCE])


@numba.njit(error_model="numpy")
def bare_loop(grade, resistance):
    """Grade, one resistance and a v² term. It keeps only the last speed and time."""
    v2 = np.full(len(resistance), 2.89, np.float32)
    speed, time_s = np.sqrt(v2), np.zeros_like(v2)
    for k in range(len(grade)):
        for m in range(len(resistance)):
            v2[m] += np.float32(0.019) * (grade[k] - resistance[m] - np.float32(0.02) * v2[m])
            after = np.sqrt(max(v2[m], np.float32(4e-4)))
            time_s[m] += np.float32(2.0) / (speed[m] + after)
            speed[m] = after
    return time_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer repeats")
    repeats, problem = 1 if parser.parse_args().quick else 10, Problem()
    arrival_s = problem.predictor()
    np.testing.assert_allclose(problem.numpy(), arrival_s, rtol=1e-3)
    np.testing.assert_allclose(problem.scipy(), arrival_s[:SCIPY_MEMBERS], rtol=1e-3)
    problem.bare()

    # In turns, so that a change in the machine's pace meets both.
    turns_s = [(least_s(problem.predictor, 10), least_s(problem.bare, 10)) for _ in range(20 * repeats)]
    ours_us, bare_us = 1e6 * np.min(turns_s, axis=0) / MEMBERS
    numpy_us = 1e6 * least_s(problem.numpy, 3 * repeats) / MEMBERS
    scipy_us = 1e6 * least_s(problem.scipy, repeats) / SCIPY_MEMBERS
    times_us = {"predictor": ours_us, "bare loop": bare_us, "NumPy": numpy_us, "scipy": scipy_us}
    for name, member_us in times_us.items():
        show(f"{name}, µs per member", member_us)
    show("times as fast as scipy solve_ivp", scipy_us / ours_us, at_least=5000)
    show("times as fast as NumPy over members", numpy_us / ours_us, at_least=50)
    show("times the bare loop's time", ours_us / bare_us, at_most=2.5)


if __name__ == "__main__":
    main()
