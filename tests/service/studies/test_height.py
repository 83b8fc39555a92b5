import pytest

from hump_advisor.physics.air import Weather
from hump_advisor.studies.height import study_height
from hump_advisor.studies.runners import Site
from hump_config.settings.advisor import AdvisorSettings
from tests.support.studies import lopsided, pruned


def test_the_outermost_track_is_the_hardest_and_its_energy_balances(reference):
    study = study_height(reference.yard)
    hardest = study.tracks[0]
    assert (study.hardest_track, study.tracks[1].track, study.reaches) == ("1", "32", True)
    assert study.design_point_m == pytest.approx(318 + 10.8 + 50)
    assert study.height_lacking_m == 0

    body = Site(reference, AdvisorSettings(), study.weather).body(study.runner)
    gained_m = (study.speed_mps**2 - study.humping_speed_mps**2) / (2 * body.gravity_mps2)
    # The wagon's middle, not its head, is what falls: that is worth a few centimetres.
    assert gained_m == pytest.approx(hardest.drop_m - hardest.work_m, abs=0.07)


def test_a_runner_that_stops_short_would_arrive_from_a_crest_that_much_higher():
    yard = pruned("skates-16", ["1", "2"])
    study = study_height(yard)
    assert not study.reaches and study.speed_mps is None
    assert 286 < study.stop_m < study.design_point_m == 286 + 50

    def reaches_with(more_m):
        lead = yard.segments[0]
        profile = [(m, grade + 1000 * more_m / m if grade == 40 else grade) for m, grade in lead.profile]
        segments = (lead.model_copy(update={"profile": tuple(profile)}), *yard.segments[1:])
        return study_height(yard.model_copy(update={"segments": segments})).reaches

    assert reaches_with(study.height_lacking_m + 0.03)
    assert not reaches_with(study.height_lacking_m - 0.06)
    assert study_height(yard, weather=Weather()).reaches


def test_each_track_has_its_own_design_point():
    points_m = {track.track: track.design_point_m for track in study_height(lopsided()).tracks}
    assert points_m["1"] == pytest.approx(378.8)
    assert points_m["9"] == 358 + 50  # no park retarder and no thrower
