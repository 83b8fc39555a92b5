from functools import cache

import pytest

from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.closed_loop import run_closed_loop
from hump_advisor.studies.placement import study_placement, write_layout
from hump_advisor.studies.placement.monte_carlo import try_layout
from hump_advisor.studies.runners import Site
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard_file import load_yard
from hump_hwio.sim.scenario import Scenario
from tests.support.placement import descent_of, exhaustive_layouts, searched_layouts
from tests.support.studies import pruned


@cache
def studied():
    """The track that branches off first has most of its slots past its last switch."""
    return study_placement(pruned("reference-32", ["1", "2", "17"]), slots=7, listed=3)


@pytest.mark.parametrize(
    ("name", "tracks", "per_route", "speed_mps", "park_cost", "slots"),
    [("skates-16", ["1", "2", "9"], 9, 1.2, 1.0, 12), ("reference-32", ["1", "2"], 7, 1.4, 2.5, 7)],
)
def test_the_search_equals_exhaustive_search(name, tracks, per_route, speed_mps, park_cost, slots):
    descent = descent_of(pruned(name, tracks), per_route, speed_mps)
    assert len(descent.slots) == slots
    cost, layouts = exhaustive_layouts(descent, park_cost=park_cost)
    assert searched_layouts(descent, park_cost=park_cost) == (cost, layouts, True)

    # With too little room it says so, and what it finds is still among the best.
    narrow_cost, narrow_layouts, exhaustive = searched_layouts(descent, park_cost=park_cost, states=20_000)
    assert (narrow_cost, exhaustive) == (cost, False)
    assert narrow_layouts <= layouts


def test_monte_carlo_confirms_each_layout():
    study = studied()
    assert len(study.layouts) == min(study.equally_good, 3) > 0
    for layout in study.layouts:
        assert layout.monte_carlo.holds and layout.monte_carlo.least_probability >= 0.94
        assert len(layout.stages) + sum(layout.park_retarders.values()) == study.cost


def test_monte_carlo_fails_a_layout_whose_retarders_stay_released():
    study = studied()
    site = Site(Layout(study.layouts[0].yard), AdvisorSettings(), study.weather)
    trial = try_layout(site, study.runner, {}, study.humping_speed_mps, Assumptions(), 0)
    assert not trial.holds and trial.least_probability < 0.1


def test_a_written_layout_is_a_yard_that_the_simulator_runs(tmp_path):
    study, path = studied(), tmp_path / "light.toml"
    write_layout(study, 1, path)
    yard, layout = load_yard(str(path)), study.layouts[0]
    assert len(Layout(yard).retarders) == len(layout.stages) + len(layout.park_retarders)
    assert yard.humping.nominal_speed_mps == study.humping_speed_mps

    train = [{"track": "1", "wagons": "gondola:60", "free_m": 60}]
    score = run_closed_loop(Scenario(title="One cut").with_changes({"train": train}), yard=yard)
    assert [cut.outcome in ("coupled", "short") for cut in score.cuts] == [True]

    with pytest.raises(InputError, match="cannot be written"):
        write_layout(study, 1, path)
    with pytest.raises(InputError, match="there is no layout"):
        write_layout(study, study.equally_good + 1, tmp_path / "other.toml")


def test_a_heavier_runner_needs_more_retarders():
    yard = pruned("skates-16", ["1", "2"])
    usual, heavy = (study_placement(yard, wagon=w, slots=5, listed=1) for w in (None, "gondola:94:0.5"))
    assert heavy.cost > usual.cost
    assert heavy.layouts[0].monte_carlo.holds


def test_no_layout_is_offered_where_none_keeps_the_constraints():
    study = study_placement(pruned("reference-32", ["1", "2"]), slots=4, speed_mps=2.5)
    assert (study.cost, study.equally_good, study.layouts, study.no_layout_at_mps) == (None, 0, [], [2.5])
