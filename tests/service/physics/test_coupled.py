from dataclasses import replace

import numpy as np
import pytest

from hump_advisor.forecast.given_roll import GivenRoll
from hump_advisor.physics.air import Weather
from hump_advisor.physics.body import wheel_brake_kn
from hump_advisor.physics.coupled import PUSH, Slope, chain_of, roll_chain, slope_of, stretched
from hump_config.settings.rolling import RollingSettings
from tests.support.stability import PAPER_CUT, SETTINGS, body_of, changed

BRAKE_KN = 12.66
LEVEL = Slope(-500.0, np.zeros(1000), np.array([0.0]), np.array([12.5]))


def advance(chain, motion, blocks, brake_kn=0.0, slope=LEVEL, hold_speed=False):
    brake_kn = np.zeros((blocks, len(slope.retarder_from_m))) + brake_kn
    return roll_chain(chain, slope, motion.head_m, motion.speed_mps, motion.coupler_kn, brake_kn, hold_speed)


def free_chain(letters, settings=SETTINGS):
    chain = chain_of(body_of(letters), settings)
    return chain._replace(resistance_kn=np.zeros(len(letters)))


def kinetic_kj(chain, motion):
    return chain.inertia_t @ motion.speed_mps**2 / 2


def energy_kj(chain, motion):
    """Kinetic, and what gears without friction hold."""
    return kinetic_kj(chain, motion) + (motion.coupler_kn**2).sum() / (2 * chain.loading_kn_per_m)


def test_couplers_keep_momentum_and_their_friction_only_takes_energy():
    chain = free_chain("HEHM")
    motion = stretched(chain, -100.0, 0.0)
    motion.speed_mps[:] = -0.5, 0.0, 0.2, 0.6
    momentum, energy = chain.inertia_t @ motion.speed_mps, kinetic_kj(chain, motion)
    for _ in range(20):
        advance(chain, motion, 10)
        assert chain.inertia_t @ motion.speed_mps == pytest.approx(momentum, abs=1e-9)
        assert kinetic_kj(chain, motion) <= energy * 1.001
    assert kinetic_kj(chain, motion) < 0.05 * energy


def test_gears_without_friction_keep_energy():
    chain = free_chain("HEHM", changed(gear_absorption=0))
    chain = chain._replace(steps=8 * chain.steps)
    motion = stretched(chain, -100.0, 0.0)
    motion.speed_mps[:] = -0.5, 0.0, 0.2, 0.6
    energy = energy_kj(chain, motion)
    assert advance(chain, motion, 60)[PUSH].max() > 50
    assert energy_kj(chain, motion) == pytest.approx(energy, rel=0.02)


def test_an_impact_loses_the_share_that_the_gears_absorb():
    chain = free_chain("HH")
    chain = chain._replace(steps=8 * chain.steps)
    motion = stretched(chain, -100.0, 0.0)
    motion.speed_mps[:] = -0.25, 0.25
    energy = kinetic_kj(chain, motion)
    advance(chain, motion, 9)
    # While the gears stick, the frame gives back a little more than the unloading line alone.
    assert 0.25 <= kinetic_kj(chain, motion) / energy <= 0.4


@pytest.mark.parametrize("letters", ["H", "HEHH"])
def test_a_retarder_takes_its_work(letters):
    chain = free_chain(letters)
    motion = stretched(chain, -2.0, 7.0)
    before_kj = kinetic_kj(chain, motion)
    advance(chain, motion, 400, BRAKE_KN)
    assert before_kj - kinetic_kj(chain, motion) == pytest.approx(
        8 * len(letters) * BRAKE_KN * 12.5, rel=0.01
    )


def test_a_steady_push_is_the_braking_times_the_share_of_mass_behind():
    chain = free_chain("HH", changed(slack_m=0))
    motion = stretched(chain, 12.4, 0.01)  # creeping, with only the first wagon in the retarder
    brake_kn = BRAKE_KN * np.minimum(np.arange(200) / 100, 1)[:, None]
    push_kn = advance(chain, motion, 200, brake_kn, hold_speed=True)[PUSH, -1]
    assert push_kn == pytest.approx([4 * BRAKE_KN] * 2, rel=0.05)


def greatest_push_kn(chain):
    return advance(chain, stretched(chain, -2.0, 6.0), 100, BRAKE_KN)[PUSH, :, 1].max()


def test_slack_makes_a_run_in():
    tight_kn, slack_kn = (greatest_push_kn(free_chain(PAPER_CUT, changed(slack_m=m))) for m in (0, 0.065))
    assert slack_kn > 1.5 * tight_kn


def test_the_run_in_converges_as_the_step_shrinks():
    chain = free_chain(PAPER_CUT)
    usual, fine, finest = (greatest_push_kn(chain._replace(steps=n * chain.steps)) for n in (1, 8, 64))
    assert usual == pytest.approx(finest, rel=0.05)
    assert fine == pytest.approx(finest, rel=0.005)


@pytest.mark.parametrize("letters", ["H", "HEH", PAPER_CUT])
def test_the_mean_motion_is_the_rigid_cuts(reference, letters):
    body, route = body_of(letters), replace(reference.routes["1"], curves=())
    start_m, retarder = 20 + body.length_m / 2, route.retarders[0]
    rolling = RollingSettings(air_factor=0, switch_loss=0)  # the coupled model has neither
    rigid = GivenRoll(body, route, Weather(), 0.0, rolling)(
        start_m, 3.0, body.resistance_n_per_kn, stages={r.id: 2 for r in route.retarders[2:3]}
    )
    chain, brake_kn = chain_of(body, SETTINGS), np.zeros(len(route.retarders))
    brake_kn[2] = wheel_brake_kn(retarder.type, 2)
    motion, share = stretched(chain, start_m, 3.0), chain.inertia_t / chain.inertia_t.sum()
    motion.head_m[:] += start_m - share @ motion.head_m
    for _ in range(8):
        advance(chain, motion, 100, brake_kn, slope_of(route))
        assert share @ motion.speed_mps == pytest.approx(rigid.speed_at(share @ motion.head_m)[0], abs=0.02)
    assert share @ motion.head_m > route.retarders[2].to_m + body.length_m / 2
