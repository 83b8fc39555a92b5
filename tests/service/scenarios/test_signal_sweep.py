"""A sample of the sweep. The benchmark `signal_faults` runs all of it."""

import pytest

from hump_advisor.safety.streams import STREAMS
from tests.support.signal_sweep import case_named, cases, run

SAMPLE = (
    "pusher-scaled+0.5-all-before",
    "pusher-zero-all-mid",
    "circuit-zero-all-mid",
    "switch-swapped-one-mid",
    "retarder-stuck-all-before",
    "track-zero-all-before",
    "radar-scaled+1.5-all-mid",
    "weigher-scaled+1.5-all-before",
)


def test_the_sweep_spoils_every_stream_of_the_table():
    assert {case.stream for case in cases()} == STREAMS.keys()


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SAMPLE)))
def test_a_signal_fault_is_named_and_harms_no_later_cut(seed, name):
    result = run(case_named(name), seed)
    assert not result.harms and result.named and result.quiet, result


def test_bouncing_circuits_cost_nothing():
    result = run(case_named("circuit-bounces-all-before"), 0)
    assert not (result.harms or result.excused or result.naming or result.others)
    assert result.released == result.cuts
