"""What is foreseen, given a state and a forecast."""

import pytest

from hump_advisor.planning.hazards import Hazards
from hump_advisor.planning.plan import Risks
from tests.support.moments import planned_at, with_cut, with_forecast


@pytest.fixture(scope="module")
def moment():
    return planned_at(100)


@pytest.fixture
def foreseen(reference, moment):
    hazards, (state, plan) = Hazards(reference), moment

    def foresee(after_s=0.0, closed=(), **forecast):
        cuts = with_forecast(plan, **forecast).cuts
        return {f.code: f for f in hazards.foreseen(with_cut(state, after_s), cuts, frozenset(closed))}

    return foresee


def separation(kind, median_s):
    return [{"leader": "0", "element": "S3-1", "kind": kind, "interval_s": {"p50": median_s}, "risk": 0.5}]


def test_a_sound_cut_raises_nothing_unless_its_track_is_closed(foreseen):
    assert not foreseen()
    assert list(foreseen(closed=["3"])) == ["rolling_to_closed_track"]


def test_a_crash_is_announced_once_it_has_been_likely_for_a_while_and_until_it_is_unlikely(foreseen):
    risks = [(0.0, 0.9), (1.0, 0.9), (1.3, 0.9), (1.5, 0.2), (1.7, 0.1), (1.9, 0.9)]
    raised = ["impact_forecast" in foreseen(after_s, risks=Risks(crash=risk)) for after_s, risk in risks]
    assert raised == [False, False, True, True, False, False]


def test_a_stall_holds_the_routes_that_its_tail_fouls(foreseen):
    found = foreseen(risks=Risks(stall=0.8), rest_m={"p05": 240.0, "p50": 262.0, "p95": 290.0})[
        "stall_forecast"
    ]
    assert (found.tracks, found.values) == ({"1", "2", "3", "4"}, {"position_m": "260"})


def test_a_conflict_stays_until_the_interval_has_a_margin(foreseen):
    raised = [bool(foreseen(separations=separation("switch", median_s))) for median_s in (0.6, 0.3, 0.6, 0.9)]
    assert raised == [False, True, True, False]
    assert not foreseen(separations=separation("retarder", -1.0))
