"""The stages that control selects, given a state and a plan."""

import pytest

from hump_advisor.control.controller import Controller
from hump_advisor.control.retarders import Claim, shared
from hump_advisor.planning.plan import Restrictions
from hump_config.settings.planning import PlanningSettings
from tests.support.moments import planned_at, with_cut

PARK, PARK_M = "R3-3", 318.0


@pytest.fixture(scope="module")
def load_at_the_park_retarder():
    return planned_at(PARK_M - 2)


def ordered(layout, state, plan, **planning):
    control = Controller(layout, PlanningSettings(**planning))
    control.speed.observe(state, Restrictions())
    return control.step(state, plan, Restrictions())


def test_a_faster_cut_gets_a_higher_stage_and_a_slow_one_none(reference, load_at_the_park_retarder):
    state, plan = load_at_the_park_retarder
    aim_mps = plan.cuts[0].braking.aim.exit_mps
    stages = [
        ordered(reference, with_cut(state, position_m=PARK_M + 2, speed_mps=speed_mps), plan).retarders[PARK][
            "stage"
        ]
        for speed_mps in (aim_mps - 0.1, 3.0, 3.5, 4.0, 4.5, 6.0)
    ]
    assert stages == sorted(stages) and {0, 4} < set(stages)


def test_the_cut_s_entry_shows_the_stage_that_the_retarder_is_given(reference, load_at_the_park_retarder):
    state, plan = load_at_the_park_retarder
    planned = plan.cuts[0].forecast.stages[-1]["stage"]
    orders = ordered(reference, with_cut(state, position_m=PARK_M + 2, speed_mps=6.0), plan)

    assert planned < orders.retarders[PARK]["stage"] == orders.braking[plan.cuts[0].makeup.key][-1]["stage"]


def test_a_retarder_is_listed_but_released_until_the_cut_is_near(reference, load_at_the_park_retarder):
    state, plan = load_at_the_park_retarder
    at = {
        m: ordered(reference, with_cut(state, position_m=m, speed_mps=6.0), plan).retarders
        for m in (280, 300)
    }
    assert PARK not in at[280] and at[300][PARK]["stage"] == 0


def test_the_cap_falls_before_an_empty_behind_a_load_enters(reference):
    state, plan = planned_at(50, "gondola:90 gondola:90 gondola:23")
    caps = [
        ordered(reference, with_cut(state, position_m=head_m, speed_mps=7.5), plan).retarders["R1-1a"]
        for head_m in (62.0, 84.0)
    ]
    assert caps[0]["max_stage"] > caps[1]["max_stage"] >= caps[1]["stage"]
    assert caps[1]["limit"]["wagon"]


def test_a_person_brakes_at_the_advised_stage_until_the_cut_is_down_to_its_aim(reference):
    state, plan = planned_at(PARK_M - 2, follower="person")
    entry, aim_mps = plan.cuts[0].forecast.stages[-1], plan.cuts[0].braking.aim.exit_mps
    orders = [
        ordered(
            reference,
            with_cut(state, position_m=PARK_M + 5, speed_mps=aim_mps + more_mps),
            plan,
            follower_reaction_s=0.5,
        ).retarders[PARK]
        for more_mps in (0.5, -0.05)
    ]
    assert [(order["act"], order["stage"]) for order in orders] == [("brake", entry["stage"]), ("release", 0)]
    assert entry["stage"] > 0


def claim(cut, stage, cap, *, binds=True, leaves_in_s=2.0, rolls=True):
    return Claim(
        {"stage": stage, "cut": cut, "max_stage": cap, "exit_speed_mps": None}, binds, leaves_in_s, rolls
    )


@pytest.mark.parametrize(
    ("leader", "follower", "order"),
    [
        (claim("1", 0, 2), claim("2", 4, 4), ("1", 0, 2)),  # braking the leader would close the gap
        (claim("1", 4, 4), claim("2", 0, 2), ("1", 2, 2)),
        (claim("1", 0, 2, leaves_in_s=0.1), claim("2", 4, 4), ("2", 2, 2)),
        (claim("1", 3, 4), claim("2", 0, 2, binds=False), ("1", 3, 4)),
        (claim("1", 0, 2, leaves_in_s=90, rolls=False), claim("2", 4, 4), ("2", 2, 2)),  # it has stalled
        (claim("1", 0, 2, leaves_in_s=90, rolls=False), claim("2", 4, 4, binds=False), ("2", 2, 2)),
    ],
)
def test_two_cuts_share_a_retarder(reference, leader, follower, order):
    advice = shared(leader, follower, reference.retarders[PARK]).advice
    assert (advice["cut"], advice["stage"], advice["max_stage"]) == order
