import json

from hump_advisor.replay.difference import ABSENT, Difference, differences
from tests.support.recordings import plain_advice


def advice(stage=2, speed_mps=4.4, **more):
    retarders = {"R1": {"stage": stage}}
    return {**plain_advice(1.0, cuts=[{"id": "14", "speed_mps": speed_mps}]), "retarders": retarders, **more}


def test_each_difference_is_named_by_its_place():
    recorded = json.dumps(advice()).encode()
    assert differences(recorded, advice()) == []
    assert differences(recorded, advice(3, 4.5, train="7", skates=[1])) == [
        Difference("retarders.R1.stage", 2, 3),
        Difference("cuts[id=14].speed_mps", 4.4, 4.5),
        Difference("skates[0]", ABSENT, 1),
        Difference("train", ABSENT, "7"),
    ]


def test_a_tolerance_excuses_fractions_but_never_a_stage():
    recorded = json.dumps(advice()).encode()
    assert differences(recorded, advice(speed_mps=4.41), 0.01) == []
    assert differences(recorded, advice(speed_mps=4.42), 0.01)
    assert differences(recorded, advice(stage=3), 5.0)
