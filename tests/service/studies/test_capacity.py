from collections import Counter
from itertools import pairwise, permutations

import pytest

from hump_advisor.studies import cycle, parting
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.capacity import study_capacity
from hump_advisor.studies.capacity_simulation import Simulation
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.sim.score import CutOutcome, Fault, Score, TrainOutcome
from tests.support.studies import lopsided, pruned


def small_yard():
    return pruned("reference-32", ["1", "2", "3", "9"])


def test_the_published_wait_follows_from_the_published_inputs(reference):
    by_level = parting.parting_by_level(reference)
    assert by_level == pytest.approx([0.516, 0.258, 0.129, 0.065, 0.032], abs=0.0005)
    wait_min = parting.mean_wait_min(by_level[2:], [0.75, 0.83, 1.00])
    assert wait_min == pytest.approx(0.183, abs=0.0005)
    assert wait_min * parting.cuts_that_may_wait(22, 1) == pytest.approx(3.5, abs=0.05)


def test_parting_probabilities_of_a_lopsided_tree_equal_a_count_of_all_pairs():
    layout = Layout(lopsided())
    pairs = list(permutations(layout.routes.values(), 2))
    counted = Counter(first.parting(second).switch.id for first, second in pairs)
    assert parting.parting_by_switch(layout) == pytest.approx({s: n / len(pairs) for s, n in counted.items()})
    assert parting.parting_by_level(layout) == pytest.approx([0.4, 0.3, 0.2, 0.1])


def test_a_second_locomotive_helps_until_the_hump_is_never_idle():
    assumed = Assumptions(run_round_min=10, approach_min=10, trimming_min=0, extras_min=0, changeover_min=2)
    assert [cycle.cycle_min(10, n, assumed) for n in (1, 2, 3, 4)] == [30, 15, 12, 12]
    assert cycle.wagons_per_day(10, 1, assumed) == pytest.approx(0.97 * 1350 / 30 * 55 / 1.05)


def test_wear_leads_through_the_four_regimes():
    normal, waiting, skates, lowering = regimes = study_capacity(small_yard()).regimes
    assert [round(a.power_range[0] - b.power_range[1], 2) for a, b in pairwise(regimes)] == [0.01] * 3
    assert (normal.power_range[1], lowering.power_range[0]) == (1, 0)
    assert normal.minutes.waiting == normal.minutes.skatemen == waiting.minutes.skatemen == 0
    assert waiting.minutes.waiting > 0 and skates.minutes.skatemen > 0
    assert normal.wagons_per_day[0] > skates.wagons_per_day[0] > lowering.wagons_per_day[0]
    assert all(case.wagons_per_day[0] < case.wagons_per_day[1] for case in regimes)


def test_a_strong_first_position_does_not_stand_in_for_the_others():
    study = study_capacity(small_yard(), power={"R2-1*": 0, "R3-[12]": 0})
    assert study.present.routes_by_regime == {"locomotive": 2, "wait_for_route": 1, "normal": 1}


def test_repairs_are_ranked_and_all_together_restore_the_hump():
    study = study_capacity(small_yard(), power={"R1-*": 0.9, "R2-1*": 0.05, "R3-9": 0.9})
    gains = [round(repair.wagons_per_day, 1) for repair in study.repairs]
    assert gains == sorted(gains, reverse=True) and gains[0] > 100
    assert [repair.retarder for repair in study.repairs[:2]] == ["R2-1a", "R2-1b"]
    assert (study.repairs[-1].retarder, gains[-1]) == ("R3-9", 0)
    lost = study.regimes[0].wagons_per_day[-1] - study.present.wagons_per_day[-1]
    assert study.repairs[-1].with_those_above == pytest.approx(lost)


def test_each_regime_that_the_yard_can_get_into_is_simulated():
    short = Assumptions(wagons_per_train=3, cuts_per_train=2, no_hump_cuts=0)
    yard, steps = pruned("skates-16", ["1", "9"]), []
    study = study_capacity(
        yard, simulated_trains=1, workers=1, assumed=short, progress=lambda *s: steps.append(s)
    )
    assert [step[1:] for step in steps[-3:]] == [(0, 2), (1, 2), (2, 2)]
    assert [case.name for case in study.regimes if case.simulated] == ["skates", "locomotive"]
    skates, lowering = (case.simulated for case in study.regimes[2:])
    assert skates.lowered_per_train == 0
    assert 0.5 * study.regimes[2].minutes.pushing < skates.humping_min <= lowering.humping_min
    assert skates.wagons_per_day == [cycle.wagons_per_day(skates.humping_min, n, short) for n in (1, 2)]


def test_simulated_minutes_are_scaled_and_an_unfinished_train_gives_no_figure():
    simulation = Simulation(small_yard(), 1.7, 0, Assumptions(), AdvisorSettings())
    cuts = [
        CutOutcome("t", "1", "1", 10, 800, False),
        CutOutcome("t", "2", "2", 1, 80, False, outcome="removed"),
    ]
    score = Score(cuts=cuts, trains=[TrainOutcome("t", 15, 0, 0, humping_s=150)])
    # 2 min of pushing and 4 of lowering for 11 wagons; 55 wagons and one no-hump cut are assumed.
    assert simulation.result(score, 1).humping_min == pytest.approx(6 * 5 + 4)
    score.faults.append(Fault(0, "no_progress", "t", ("2",), None, 0, ""))
    result = simulation.result(score, 1)
    assert (result.humping_min, result.wagons_per_day, result.faults) == (None, [None], {"no_progress": 1})
