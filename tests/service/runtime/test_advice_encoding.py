import math

import numpy as np
import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.runtime.advice_encoding import encode_advice
from hump_advisor.runtime.encoding import decode, encode
from hump_hwio.sim.hump import SimulatedHump

CUT = {"id": "1", "position_m": 1.0, "speed_mps": 2.0, "braking": [{"stage": 1}]}


def test_every_advice_of_a_run_is_the_json_that_plain_encoding_gives(reference):
    hump, advisor, advice = SimulatedHump(reference.yard, "fair", 1), Advisor(reference.yard), None
    while not advice or sum(cut["state"] == "rolling" for cut in advice["cuts"]) < 2:
        events = hump.step(advice)
        advice = advisor.step(hump.now, events)
        assert decode(encode_advice(advice), 10**6) == decode(encode(advice), 10**6)
    assert encode_advice(advice) is encode_advice(advice)


@pytest.mark.parametrize(
    "cut",
    [
        CUT | {"position_m": math.nan, "speed_mps": np.float32(0.5)},
        CUT | {"braking": [{"stage": 2}]},
        CUT | {"release_in_s": 3.0},
        CUT | {"id": '100% %b "position_m":[[]] "cuts":[[]]'},
        CUT | {"speed_mps": [1, 2]},
        {"id": "1", "position_m": 1.0, "braking": [{"stage": 1}]},
        {},
    ],
)
def test_nothing_of_the_last_advice_shows_in_the_next(cut):
    for cuts in ([CUT], [cut], [cut, CUT], [CUT], []):
        advice = {"yard": '"cuts":[[]]', "cuts": cuts, "alerts": []}
        assert encode_advice(advice) == encode(advice)
