from hump_advisor.advisor import Advisor
from hump_advisor.runtime.monitoring import _wear
from hump_hwio.events import CommandEvent


def test_the_metrics_have_each_retarders_condition_and_each_tracks_level(reference):
    advisor = Advisor(reference.yard)
    advisor.step(0.05, [CommandEvent(t=0.05, action="declare_retarder", retarder="R1-1b", power=0.6)])
    samples = {(s.name, *s.labels.values()): s.value for m in _wear(advisor.health()) for s in m.samples}
    assert (samples["hump_retarder_bite", "R1-1a"], samples["hump_retarder_bite", "R1-1b"]) == (1.0, 0.6)
    assert samples["hump_track_bias_n_per_kn", "3"] == 0.0
