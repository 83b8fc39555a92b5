import numpy as np
import pytest

from hump_advisor.studies.region import study_region
from hump_advisor.studies.runners import Site
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from tests.support.studies import lopsided, one_bare_track, pruned


def binding(study):
    return {boundary.name for boundary in study.boundaries if boundary.binds}


def test_skate_positions_bound_the_region(skates_yard):
    study = study_region(skates_yard.yard)
    assert binding(study) >= {
        "entry speed to the skate",
        "separation at the skate, cut ahead",
        "separation at the skate, cut behind",
    }
    assert {row.below for row in study.rows} | {row.above for row in study.rows} <= binding(study)

    row = next(row for row in study.rows if row.above == "entry speed to the skate")
    cut = Site(skates_yard, AdvisorSettings(), study.weather).runner(study.runners[1], study.tracks[1])
    rolled = cut.roll(study.humping_speed_mps, {1: row.first_exit_mps, 2: [row.to_mps, row.to_mps + 0.05]})
    inside_mps, outside_mps = rolled.speed_at(286 - 20 + cut.first_axle_m)
    assert inside_mps <= 3.5 < outside_mps


def test_the_region_shrinks_as_the_humping_speed_rises(skates_yard):
    slow, fast = (study_region(skates_yard.yard, speed_mps=speed).allowed.sum() for speed in (0.8, 0.95))
    assert fast < slow


def test_stability_bounds_a_light_cut_and_power_a_worn_position(reference):
    light = study_region(reference.yard, wagons="gondola:90 flat:21", skates=False)
    assert min(light.stage_caps.values()) < 4
    assert "stability in position 1" in binding(light)
    worn = study_region(reference.yard, power={"R1-*": 0.3})
    assert "power of position 1" in binding(worn)
    assert "stability in position 1" not in binding(worn)


def test_one_position_gives_a_range():
    study = study_region(pruned("skates-16", ["1", "2", "9"], without_positions=[1]))
    [row] = study.rows
    assert (study.positions, row.first_exit_mps) == ([2], None)
    assert row.from_mps <= study.centre_mps[0] <= row.to_mps


def test_an_empty_region_names_what_cannot_be_met():
    study = study_region(lopsided(), track="9")
    assert study.empty and study.centre_mps is None and not np.any(study.allowed)
    assert [b.name for b in study.boundaries if b.excludes_share == 1] == ["coupling speed"]


def test_a_route_without_retarders_is_refused():
    with pytest.raises(InputError, match="has no retarder"):
        study_region(one_bare_track())
