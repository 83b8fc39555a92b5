from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.starter.yard import Figures, RetarderRow, starter_yard
from hump_hwio.sim.scenario import load_scenario


def test_a_single_long_master_retarder_leaves_cuts_fast_enough_for_the_switches():
    long = RetarderRow("long", {"length_m": 26, "rated_height_m": 2.9, "max_entry_speed_mps": 8.5}, 1)
    steep = ((6, 15), (28, 45), (50, 25), (60, 8), (100, 1.5), (800, 0.6))
    yard = starter_yard(Figures("steep", 8, 1, frozenset({1, 3}), profile=steep, retarders={1: long}))
    scenario = load_scenario("fair").with_changes({"traffic": {"wagons": 24, "free_m": [40, 120]}})

    score = run_closed_loop(scenario, 1, yard=yard, trains=1, controller="conventional")

    assert score.faults == []
    assert min(cut.exit_speed_mps["R1-1"] for cut in score.cuts) > 3.0
