import pytest

from hump_advisor.report.story import PusherStand, TrainStory
from tests.support.report_truth import recorded, untruths


@pytest.mark.parametrize("name", ["gale", "greasy-wheels", "cut-parts", "cuts-stay-coupled", "radar-dead"])
def test_outcomes_places_and_causes_are_those_of_the_simulated_hump(tmp_path, name):
    score = recorded(name, path := tmp_path / "train.mcap")
    assert list(untruths(name, path, score)) == []


def test_one_stop_with_two_reasons_is_one_pause():
    spans = [
        (0, 0.1, "alarm"),
        (71.5, 78.2, "locomotive"),
        (78.25, 110, "route_blocked"),
        (133, 172, "alarm"),
    ]
    story = TrainStory("1", None, 0, 200, stands=[PusherStand(*span, None, "") for span in spans])
    assert [len(stop) for stop in story.stops] == [2, 1]
