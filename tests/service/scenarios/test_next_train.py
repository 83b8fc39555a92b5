import pytest

from hump_advisor.advisor import Advisor
from tests.support.simulation import hump_with

CUTS = [("3", "gondola:88"), ("20", "gondola:24"), ("9", "gondola:70 gondola:80"), ("28", "gondola:60")]


@pytest.mark.parametrize("early", [False, True])
def test_two_trains_are_humped_whenever_the_second_is_announced(early):
    hump = hump_with(*CUTS, trains=2, traffic={"head_m": -65, "free_m": 60})
    advisor, advice, first, waited, rolled = Advisor(hump.layout.yard), None, None, False, set()
    while not hump.done and hump.now < 900:
        events = hump.step(advice)
        listed = next((event for event in events if event.type == "train"), None)
        first = first or listed
        if early and listed and listed is not first:
            events.remove(listed)
        if early and len(rolled) == 1 and not waited:
            events.insert(0, first.model_copy(update={"id": "0-2", "t": hump.now}))
        advice = advisor.step(hump.now, [*events, *hump.operator_commands()])
        waited |= "waiting_trains" in advice
        rolled |= {(cut["train"], cut["id"]) for cut in advice["cuts"] if cut["state"] == "rolling"}
    assert waited == early and len(rolled) == 2 * len(CUTS)
    assert hump.done and hump.score.faults == []
