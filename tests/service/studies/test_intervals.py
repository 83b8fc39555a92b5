from dataclasses import asdict
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from hump_advisor.studies.design_group import DesignGroup
from hump_advisor.studies.intervals import study_intervals
from hump_advisor.studies.runners import VERY_BAD, VERY_GOOD, Site, design_winter
from hump_advisor.studies.separation import least_interval_s
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard_file import load_yard
from hump_hwio.sim.hump import TICK_S, SimulatedHump
from hump_hwio.sim.scenario import NO_HIDDEN_EFFECTS, Scenario
from tests.support.studies import lopsided, pruned


@cache
def studied(name):
    return study_intervals(load_yard(name), speed_mps=1.4)


def test_single_gondolas_pass_the_crest_as_published():
    assert studied("reference-32").at_speed.crest_intervals_s == pytest.approx((9.94, 9.94), abs=0.005)


def test_the_best_braking_makes_the_least_intervals_equal():
    for point in studied("reference-32").by_speed[3:]:
        first_s, second_s = point.equalised_intervals_s
        assert first_s == pytest.approx(second_s, abs=0.05)
    first_s, second_s = studied("skates-16").at_max_speed.least_intervals_s
    assert (first_s, second_s) == pytest.approx((1, 1), abs=0.05)


def test_no_other_braking_parts_the_group_better(reference):
    site = Site(reference, AdvisorSettings(), design_winter(reference.yard))
    group = DesignGroup(site.runner(VERY_BAD, "1"), site.runner(VERY_GOOD, "2"))
    first_mps, second_mps = np.random.default_rng(0).uniform(3.5, 6.5, (2, 2000))
    outer, middle = group.outer.roll(1.7), group.middle.roll(1.7, {1: first_mps, 2: second_mps})
    pairs_s = least_interval_s(group.elements, outer, middle), least_interval_s(group.elements, middle, outer)
    assert min(group.best_braking(1.7).least_s) == pytest.approx(np.minimum(*pairs_s).max(), abs=0.02)


@pytest.mark.parametrize("name", ["reference-32", "skates-16"])
def test_intervals_fall_as_the_speed_rises(name):
    study = studied(name)
    for slower, faster in pairwise(study.by_speed):
        assert np.all(np.less(faster.least_intervals_s, slower.least_intervals_s))
    for point in study.by_speed:
        assert (min(point.least_intervals_s) >= 1) == (point.humping_speed_mps <= study.max_humping_speed_mps)
    assert 1.35 < study.max_humping_speed_mps < 2.29  # the range of the eight published humps


def pushed_through(yard, study, speed_mps):
    """The simulated hump after the group, with the middle cut held to the study's exit speeds."""
    scenario = Scenario(title="Design group", hidden=NO_HIDDEN_EFFECTS).with_changes(
        {
            "weather": asdict(study.weather),
            "train": [
                {"track": track, "wagons": wagons, "free_m": 300}
                for track, wagons in zip(study.tracks, study.runners, strict=True)
            ],
        }
    )
    hump = SimulatedHump(yard, scenario)
    route = hump.layout.routes[study.tracks[1]]
    braking = {each.position: each for each in study.at_max_speed.braking}
    advice, before_mps = None, 0.0
    while not hump.done and hump.truth.cut("3").position_m < route.fouling_m + 20:
        hump.step(advice)
        leader, middle = hump.truth.cut("1"), hump.truth.cut("2")
        # The speed that it will have once a new stage has taken hold.
        coming_mps = middle.speed_mps + 0.45 * (middle.speed_mps - before_mps) / TICK_S
        before_mps, stages = middle.speed_mps, {}
        for retarder in route.retarders:
            position = braking[retarder.position]
            leader_gone = leader.position_m - leader.length_m + 3 > retarder.to_m or retarder.position == 3
            if leader_gone and middle.position_m - middle.length_m + 3 < retarder.to_m:
                stage = round((coming_mps - position.exit_speed_mps) / 0.06)
                stages[retarder.id] = {"stage": min(max(stage, 0), position.stages[retarder.id])}
        advice = {"valid_until": hump.now + 1, "humping": {"speed_mps": speed_mps}, "retarders": stages}
    return hump


def simulated_intervals_s(hump, elements):
    return [
        hump.truth.interval_s(*pair, element.id, "fouling" if element.kind == "fouling point" else None)
        for element in elements
        for pair in ("12", "23")
    ]


@pytest.mark.parametrize("name", ["reference-32", "skates-16"])
def test_the_simulated_hump_parts_the_group_just_below_the_top_speed_and_not_just_above(name):
    yard, study = load_yard(name), studied(name)
    yard = yard.model_copy(update={"humping": yard.humping.model_copy(update={"max_speed_mps": 3.0})})
    below, above = (pushed_through(yard, study, study.max_humping_speed_mps * k) for k in (0.96, 1.04))
    assert min(simulated_intervals_s(below, study.at_speed.elements)) >= 1
    assert not below.score.count("misroute", "catch_up", "side_contact")
    assert min(s for s in simulated_intervals_s(above, study.at_speed.elements) if s is not None) < 1


def test_worn_retarders_lower_the_top_speed():
    yard = pruned("skates-16", ["1", "2"])
    sound, worn = (study_intervals(yard, power={"R1-*": share}).max_humping_speed_mps for share in (1, 0))
    assert worn < sound - 0.05


def test_a_cut_that_has_parted_before_its_retarders_is_braked_no_more_than_it_must_be():
    group = study_intervals(lopsided(), track="9").at_speed
    assert [element.id for element in group.elements] == ["S2-1", "S2-1"]
    assert group.entry_speeds_hold
    assert group.braking[0].exit_speed_mps > 4
