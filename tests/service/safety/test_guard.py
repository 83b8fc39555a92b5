import copy
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hump_advisor.control.orders import Orders
from hump_advisor.forecast.stability.trial import static_stages
from hump_advisor.safety.guard import ALERT_FOR_S, Guard, least_axle_loads_t
from hump_advisor.tracking.state import CutMakeup, TrackedCut
from hump_config.trains import Cut, Wagon
from tests.support.stability import SETTINGS, body_of, wagons_of

FIRST, KEY = "R1-1a", 1


def tracked(layout, wagons, past_m=5.0, speed_mps=5.0, name="1", key=KEY):
    """A cut for track 1, with its head `past_m` into the first retarder."""
    wagons = wagons_of(wagons) if isinstance(wagons, str) else wagons
    body, listed = body_of(wagons), Cut(id=name, track="1", wagons=wagons)
    makeup = CutMakeup(key, "T", listed, layout.routes["1"], body, None, body.wagon_mass_t.copy())
    return TrackedCut(makeup, "rolling", layout.retarders[FIRST].from_m + past_m, speed_mps, 1.0, None)


def remade(cut, **changes):
    return cut._replace(makeup=replace(cut.makeup, **changes))


def advice_for(stage=1, speed_mps=1.5, retarder=FIRST):
    """The fields of `Orders`."""
    staged = {"stage": stage, "max_stage": stage, "exit_speed_mps": 4.0}
    return {
        "speed_mps": speed_mps,
        "retarders": {retarder: {"cut": "1", **staged}},
        "braking": {
            KEY: [{"position": 1, **staged, "entry_speed_mps": {"p05": 4.9, "p50": 5.0, "p95": 5.1}}]
        },
        "skates": {KEY: {"cut": "1", "at": 30.0}},
    }


def check(guard, advice, *cuts, must_stop=False, t=10.0):
    checked = guard.check(t, Orders(**advice), cuts, must_stop=must_stop)
    return checked, {(finding.code, finding.subject) for finding in guard.findings()}


def stages(orders):
    """At the retarder now, and for the whole cut."""
    return next(iter(orders.retarders.values()))["stage"], orders.braking[KEY][0]["stage"]


def numbers(part):
    """The container and key of each number in a message."""
    for key, value in part.items() if isinstance(part, dict) else enumerate(part):
        if isinstance(value, dict | list):
            yield from numbers(value)
        elif isinstance(value, int | float):
            yield part, key


@pytest.fixture
def guard(reference):
    return Guard(reference, SETTINGS)


def test_the_bound_follows_from_the_worked_value(reference):
    # 26.98 kN on a wheel gives K_shoe 1.183 at stage 4; 1.2 is needed, at 1.3 times the friction.
    axle_t = 2 * 26.98 / 9.81 * 1.2 / 1.183 * 1.3
    least_t = least_axle_loads_t(reference.retarders[FIRST].type, SETTINGS.stability)
    assert least_t == pytest.approx([axle_t * stage / 4 for stage in (1, 2, 3, 4)], rel=0.005)


def test_a_stage_for_wagons_that_are_not_known_is_that_of_an_empty(guard):
    advice = advice_for(stage=4)
    advice["retarders"][FIRST]["cut"] = None
    assert check(guard, advice)[0].retarders[FIRST]["stage"] == 2


@pytest.mark.parametrize(
    "head_m, speed_mps, state, no_hump, pushes",
    [
        (-25.0, 2.5, "held", False, True),  # it stops in 19.4 m
        (-19.0, 2.5, "held", False, False),
        (-19.0, 2.5, "waiting", True, False),
        (-19.0, 2.5, "waiting", False, True),
        (1.0, 0.0, "held", False, False),
    ],
)
def test_a_held_cut_is_not_pushed_over_the_crest(guard, reference, head_m, speed_mps, state, no_hump, pushes):
    cut = tracked(reference, "H", head_m - reference.retarders[FIRST].from_m, speed_mps)
    cut = remade(
        cut._replace(phase="waiting"), listed=cut.makeup.listed.model_copy(update={"no_hump": no_hump})
    )
    checked, found = check(guard, advice_for() | {"held": frozenset([KEY] if state == "held" else [])}, cut)
    assert (checked.speed_mps > 0, ("guard_pushing", "") in found) == (pushes, not pushes)


def test_sound_advice_passes_untouched(guard, reference):
    advice = advice_for(stage=4)
    checked, found = check(guard, advice, tracked(reference, "H"))
    assert checked == Orders(**advice) and not found and guard.overrides == 0


@pytest.mark.parametrize("letters, bound", [("E", 2), ("EE", 2), ("M", 4)])
def test_a_stage_is_lowered_to_the_bound(guard, reference, letters, bound):
    advice = advice_for(stage=9)
    before = copy.deepcopy(advice)
    checked, found = check(guard, advice, tracked(reference, letters))
    assert stages(checked) == (bound, bound)
    assert checked.retarders[FIRST]["limit"]["cause"] == "guard"
    assert found == {("guard_stage", FIRST), ("guard_stage", "1")} and guard.overrides == 2
    assert advice == before


def test_a_wagon_in_a_cut_counts_with_less_of_its_load(guard, reference):
    wagon = Wagon(type="gondola", mass_t=34)
    assert stages(check(guard, advice_for(4), tracked(reference, [wagon]))[0]) == (4, 4)
    assert stages(check(guard, advice_for(4), tracked(reference, [wagon, wagon]))[0]) == (3, 3)


@pytest.mark.parametrize(
    "past_m, speed_mps, stage",
    [
        (-60.0, 5.0, 4),  # far ahead
        (13.0, 1.0, 4),  # only the load is inside
        (13.0, 6.0, 2),  # the empty enters before a release takes hold
        (25.0, 1.0, 2),
        (39.5, 1.0, 4),  # the empty has left
        (39.5, -2.0, 2),  # and rolls back in
        (math.nan, 5.0, 2),
        (-60.0, math.nan, 2),
    ],
)
def test_the_bound_follows_the_wheels(guard, reference, past_m, speed_mps, stage):
    checked, _ = check(guard, advice_for(4), tracked(reference, "HE", past_m, speed_mps))
    assert stages(checked) == (stage, 2)


def test_another_cut_in_the_retarder_bounds_it_unless_routed_elsewhere(guard, reference):
    heavy, empty = tracked(reference, "H"), tracked(reference, "E", past_m=22.0, name="0", key=0)
    assert stages(check(guard, advice_for(4), empty, heavy)[0]) == (2, 4)
    assert stages(check(guard, advice_for(4), remade(empty, route=reference.routes["32"]), heavy)[0]) == (
        4,
        4,
    )


def test_the_same_id_in_two_trains_is_told_apart(guard, reference):
    earlier, this = tracked(reference, "H", past_m=300.0, key=0), tracked(reference, "E")
    assert stages(check(guard, advice_for(4), earlier, this)[0]) == (2, 2)


def test_nothing_unknown_is_braked(guard):
    checked, _ = check(guard, advice_for(retarder="nowhere"))
    assert (checked.retarders["nowhere"]["stage"], checked.braking) == (0, {})


def test_stages_for_a_cut_that_is_not_tracked_are_dropped(guard):
    assert check(guard, advice_for())[0].braking == {}


def test_the_bound_follows_the_weigher(guard, reference):
    cut, advice = tracked(reference, "H"), advice_for(4)
    assert [stages(check(guard, advice, cut)[0]) for _ in range(2)] == [(4, 4)] * 2
    assert stages(check(guard, advice, remade(cut, light_mass_t=np.array([22.0])))[0]) == (2, 2)


def test_a_cut_without_stages_passes(guard, reference):
    assert not check(guard, advice_for() | {"braking": {}}, tracked(reference, "H"))[1]


@pytest.mark.parametrize(
    "speed_mps, options, allowed_mps",
    [(9.0, {}, 2.5), (-1.0, {}, 0.0), (1.5, {"must_stop": True}, 0.0)],
)
def test_pushing_is_bounded(guard, reference, speed_mps, options, allowed_mps):
    checked, found = check(guard, advice_for(speed_mps=speed_mps), tracked(reference, "H"), **options)
    assert checked.speed_mps == allowed_mps
    assert checked.forced_stop == (not allowed_mps)
    assert found == {("guard_pushing", "")}
    assert stages(checked) == (1, 1)


def test_an_override_is_alerted_for_a_while(guard, reference):
    cut = tracked(reference, "H")
    check(guard, advice_for(speed_mps=9.0), cut, t=0.0)
    assert check(guard, advice_for(), cut, t=ALERT_FOR_S - 0.1)[1]
    assert not check(guard, advice_for(), cut, t=ALERT_FOR_S)[1]


@pytest.mark.parametrize("bad", [math.nan, -math.inf, np.float32("nan"), np.float64("inf")])
def test_any_number_gone_bad_in_orders_like_those_that_have_passed_stops_the_hump(reference, bad):
    for place in range(len(list(numbers(advice_for())))):
        guard, advice, cut = Guard(reference, SETTINGS), advice_for(), tracked(reference, "H")
        assert not check(guard, advice_for(), cut)[1]
        part, key = list(numbers(advice))[place]
        part[key] = bad
        for _ in range(2):
            checked, found = check(guard, advice, cut)
            json.dumps(checked[:4], allow_nan=False)
            assert found == {("guard_not_finite", "")}
            assert (checked.forced_stop, checked.speed_mps) == (True, 0)
            assert checked.retarders[FIRST]["stage"] in range(5)


@pytest.mark.parametrize("letters, speed_mps, stage", [("H", 7.0, 4), ("E", 7.0, 1), ("H", 5.0, 0)])
def test_without_a_plan_a_fast_cut_is_braked_as_hard_as_it_is_heavy(
    guard, reference, letters, speed_mps, stage
):
    advice = guard.fallback([tracked(reference, letters, speed_mps=speed_mps)])
    assert {name: part["stage"] for name, part in advice.items()} == {FIRST: stage}


NUMBERS = st.floats() | st.integers(-3, 9) | st.floats(-1, 6)


@settings(max_examples=150)
@given(
    masses_t=st.lists(st.floats(5, 95), min_size=1, max_size=3),
    changes=st.dictionaries(st.integers(0, len(list(numbers(advice_for()))) - 1), NUMBERS, max_size=6),
    fresh=st.booleans(),
)
def test_whatever_the_planner_returns_ends_within_bounds(reference, masses_t, changes, fresh):
    guard, advice = Guard(reference, SETTINGS), advice_for(4)
    cut = tracked(reference, [Wagon(type="gondola", mass_t=mass_t) for mass_t in masses_t])
    check(guard, advice_for(4), cut)
    for place, number in changes.items():
        part, key = list(numbers(advice))[place]
        part[key] = number
    checked, _ = check(guard, advice, cut, must_stop=not fresh)

    json.dumps(checked[:4], allow_nan=False)
    assert 0 <= checked.speed_mps <= (2.5 if fresh else 0)
    share = 0.9 if len(masses_t) == 1 else 0.75
    at_first = [b for part in checked.braking.values() for b in part if b["position"] == 1]
    for mass_t, parts in ((masses_t[0], checked.retarders.values()), (min(masses_t), at_first)):
        for stage in (part[key] for part in parts for key in ("stage", "max_stage")):
            assert stage in range(5)
            assert 1.183 * (share * mass_t / 22) / 1.3 >= 1.2 * stage / 4


@settings(max_examples=60)
@given(masses_t=st.lists(st.floats(5, 60), min_size=1, max_size=2))
def test_the_guard_never_overrides_the_caps(reference, masses_t):
    cut = tracked(reference, [Wagon(type="gondola", mass_t=mass_t) for mass_t in masses_t])
    caps = static_stages(cut.body, cut.makeup.light_mass_t, cut.route, SETTINGS.stability).min(axis=1)
    advice = advice_for(0)
    advice["braking"][KEY] = [
        {"position": retarder.position, "stage": cap, "max_stage": cap}
        for retarder, cap in zip(cut.route.retarders, caps.tolist(), strict=True)
    ]
    assert not check(Guard(reference, SETTINGS), advice, cut)[1]
