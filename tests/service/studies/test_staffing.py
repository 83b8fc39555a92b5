from itertools import combinations, pairwise

import numpy as np
import pytest

from hump_advisor.studies.crew_pauses import cheapest_borders
from hump_advisor.studies.skate_visits import staffing_norm
from hump_advisor.studies.staffing import study_staffing
from hump_config.trains import Cut, Wagon


@pytest.fixture(scope="module")
def study(reference):
    return study_staffing(reference.yard, trains=25)


def test_arrivals_at_a_skateman_are_nearly_exponential(study):
    assert study.arrivals.variation == pytest.approx(1, abs=0.2)
    assert study.arrivals.distance_from_exponential < 0.12


def test_more_skatemen_need_fewer_pauses(study):
    days = [crew.wagons_per_day for crew in study.crews]
    assert days[:6] == sorted(days[:6]) and days[5] < days[-1] < study.wagons_per_day_without_pauses
    for crew in study.crews:
        assert [track for own in crew.tracks for track in own] == [str(k) for k in range(1, 33)]
        assert len(crew.tracks) == crew.skatemen


def test_after_the_pauses_no_skateman_is_needed_in_two_places(study):
    timeline = study.timeline
    assert any(job.late for job in timeline.before)
    assert min(timeline.pauses_s.values()) >= 30
    for man in range(1, len(timeline.tracks) + 1):
        for done, coming in pairwise(job for job in timeline.after if job.skateman == man):
            walk_s = abs(int(done.track) - int(coming.track)) * 5.3 / 1.4
            assert done.free_s + walk_s <= coming.enters_s + 1e-3


def test_a_skateman_s_time_grows_with_the_cut_and_falls_with_its_speed(study):
    times_s = np.array([row.by_entry_speed_s for row in study.busy_times])
    assert np.all(np.diff(times_s, axis=0) > 0) and np.all(np.diff(times_s, axis=1) < 0)
    # One gondola at 3 m/s: 5 m to the skid, then the skid and its axles at the mean of 3 and 1 m/s.
    assert times_s[0, study.entry_speeds_mps.index(3.0)] == pytest.approx(5 / 3 + (20 + 10.5) / 2)


def test_the_split_follows_the_traffic_of_given_lists(skates_yard):
    wagons = (Wagon(type="gondola", mass_t=80),)
    train = [Cut(id=str(k), track="12"[k % 2], wagons=wagons * 2) for k in range(12)]
    study = study_staffing(skates_yard.yard, trains=[train])
    assert study.crews[1].tracks[0] == ["1"]
    assert study.crews[1].pause_min_per_train < study.own_crew.pause_min_per_train
    assert [crew.skatemen for crew in study.crews if crew.within_norm] == [4, 5]


def test_the_norm_ends_with_its_table():
    assert [staffing_norm(tracks) for tracks in (6, 7, 16, 27, 28)] == [(1, 2), (2, 3), (4, 5), (6, 7), None]


@pytest.mark.parametrize("groups", [1, 2, 4, 9])
def test_the_cheapest_borders_equal_exhaustive_search(groups):
    costs = np.random.default_rng(groups).exponential(size=(9, 9))

    def total(borders):
        return sum(costs[a:b, a:b].sum() for a, b in pairwise(borders))

    least = min(total([0, *inner, 9]) for inner in combinations(range(1, 9), groups - 1))
    assert total(cheapest_borders(costs, groups)) == pytest.approx(least)
