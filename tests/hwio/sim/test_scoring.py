"""Every fault that the simulated hump scores can be provoked, and careful control scores none."""

import pytest

from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.score import FAULT_KINDS, ratio, share
from tests.support.simulation import conventional, drive, fault_kinds, hump_with, passed, steady, yard

GOOD_RUNNER = "gondola:85:0.5"
LOCOMOTIVE = {"before_cut": "1", "reason": "locomotive"}


def everywhere(hump, stage):
    return dict.fromkeys(hump.layout.retarders, stage)


def climb():
    hump = hump_with({"track": "1", "wagons": "flat:21", "bite": 1.2})
    return hump, steady(hump, stages=everywhere(hump, 4))


def misroute():
    hump = hump_with(("1", "covered:22:8"), ("2", GOOD_RUNNER))
    return hump, steady(hump, 2.5)


def catch_up():
    hump = hump_with(("1", "covered:22:12"), ("1", GOOD_RUNNER))
    return hump, steady(hump)


def side_contact():
    """The leader stops past the switch's circuit, but short of its fouling point."""
    hump = hump_with(("1", "gondola:80:1"), ("2", GOOD_RUNNER))
    leader, follower = hump.run.consist.bodies
    turnout = leader.route.parting(follower.route)
    push = steady(hump, 0.8)

    def advise():
        if leader.tail_m > turnout.circuit.to_m:
            leader.record["speed_mps"] = 0.0
        return push()

    return hump, advise


def stall():
    hump = hump_with(("1", "gondola:24:25"))
    return hump, steady(hump)


def entry_speed():
    hump = hump_with(("16", GOOD_RUNNER))
    return hump, steady(hump)


def skate_order(skateman, **more):
    return {"skateman": skateman, "cut": "1", "track": "1", "at": 0, "count": 1, "exit_speed_mps": 1, **more}


def skate_speed():
    hump = hump_with(("1", GOOD_RUNNER), on="skates-16")
    return hump, steady(hump, 1.2, skates=[skate_order("K1")])


def missed_skateman():
    hump = hump_with(("1", GOOD_RUNNER), on="skates-16", staff={"walking_speed_mps": 0.01})
    return hump, steady(hump, 1.2, skates=[skate_order("K1")])


def overrun():
    hump = hump_with({"track": "1", "wagons": GOOD_RUNNER, "free_m": 5000})
    return hump, steady(hump)


def no_hump_rolled():
    hump = hump_with({"track": "1", "wagons": "tank:80 tank:80", "no_hump_wagon": 2})
    return hump, steady(hump)


def closed_track():
    hump = hump_with(("1", GOOD_RUNNER), faults=[{"kind": "track_closed", "track": "1"}])
    return hump, steady(hump)


def no_progress():
    hump = hump_with(("1", GOOD_RUNNER), staff={"give_up_s": 20})
    return hump, steady(hump, 0.0)


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_each_fault_can_be_provoked(kind):
    hump, advise = globals()[kind]()
    drive(hump, advise)
    assert kind in fault_kinds(hump)


def test_careful_control_scores_no_fault():
    hump = hump_with(("1", "gondola:24"), ("2", GOOD_RUNNER), ("32", "tank:80 tank:26"))
    drive(hump, conventional(hump, 1.2))
    assert not hump.score.faults
    assert [cut.reached_track for cut in hump.score.cuts] == ["1", "2", "32"]
    assert all(0.5 < cut.coupling_speed_mps < 2 for cut in hump.score.cuts)


@pytest.mark.parametrize("seed", range(3))
def test_always_braking_at_stage_4_scores_climbs(seed):
    """The yardstick's exit speeds, reached at stage 4 whatever the wagon."""
    hump = hump_with(seed=seed, exact=False)
    advise = conventional(hump)

    def at_stage_4():
        advice = advise()
        braking = {id_: {"stage": 4} for id_, part in advice["retarders"].items() if part["stage"]}
        return {**advice, "retarders": braking}

    drive(hump, at_stage_4, lambda: hump.field.clock.ticks % 200 == 0 and hump.score.count("climb"))
    assert hump.score.count("climb")


def test_the_shoe_coefficient_is_the_worked_one_less_what_motion_adds():
    hump = hump_with(("1", "gondola:22"))
    drive(hump, steady(hump, stages={"R1-1a": 4}), lambda: hump.now > 60)
    assert 0.85 * 1.183 < hump.score.cuts[0].least_stability < 1.183


@pytest.mark.parametrize(
    ("wagons", "stage", "climbs"),
    [("gondola:24", 1, False), ("gondola:90", 4, False), ("gondola:90 gondola:24 gondola:90", 4, True)],
)
def test_a_climb_depends_on_the_true_load_of_the_braked_wheel(wagons, stage, climbs):
    hump = hump_with({"track": "1", "wagons": wagons, "listed": "gondola:90", "bite": 1.15})
    drive(hump, steady(hump, stages={"R1-1a": stage}), passed(hump, "1", 150))
    found = [fault.detail for fault in hump.score.faults]
    assert len(found) == climbs
    assert all("wagon 2 of 3" in detail for detail in found)


def test_a_misrouted_cut_follows_its_leader():
    hump, advise = misroute()
    drive(hump, advise)
    assert [cut.reached_track for cut in hump.score.cuts] == ["1", "1"]


def test_a_stalled_cut_is_fetched_and_the_field_says_so():
    hump, advise = stall()
    removals = [event for event in drive(hump, advise) if event.type == "cut"]
    assert [(event.id, event.t) for event in removals] == [("1", pytest.approx(hump.score.faults[0].t + 60))]


def test_a_cut_that_fouls_a_full_track_is_fetched_before_the_next_train_comes():
    hump = hump_with({"track": "1", "wagons": "gondola:85 " * 10, "free_m": -100}, trains=2)
    events = drive(hump, conventional(hump))
    assert [event.type for event in events if event.type in ("train", "cut")] == ["train", "cut"] * 2
    assert hump.score.count("stall") == 2


def test_a_yard_without_retarders_or_weighers_is_simulated_too():
    bare = yard("skates-16")
    segments = tuple(segment.model_copy(update={"retarders": ()}) for segment in bare.segments)
    scenario = hump_with(("1", GOOD_RUNNER), ("16", "tank:26"), without_weighers=True).scenario
    hump = SimulatedHump(bare.model_copy(update={"segments": segments, "skatemen": ()}), scenario)
    drive(hump, conventional(hump))
    assert all(cut.coupling_speed_mps > 2.5 for cut in hump.score.cuts)


def test_a_held_cut_is_taken_away_only_when_the_locomotive_is_called():
    for pause, outcome in ((LOCOMOTIVE, "removed"), (None, "waiting")):
        hump = hump_with(("1", GOOD_RUNNER), staff={"locomotive_s": 10, "give_up_s": 20})
        drive(hump, steady(hump, 0.0, pause=pause))
        assert hump.score.cuts[0].outcome == outcome


def test_a_cut_that_never_leaves_the_train_ends_the_run():
    hump = hump_with(("1", "gondola:24:150"))
    drive(hump, steady(hump, 2.5))
    assert fault_kinds(hump) == {"no_progress"}


def test_skates_bring_a_cut_down_to_the_ordered_speed():
    def coupling_mps(count):
        hump = hump_with(("1", "gondola:80:1.2"), on="skates-16")
        advise = conventional(hump, 1.2)
        drive(hump, lambda: {**advise(), "skates": [skate_order("K1", count=count)]})
        assert not hump.score.faults and hump.score.cuts[0].skates == count
        return hump.score.cuts[0].coupling_speed_mps

    assert coupling_mps(1) < coupling_mps(0) - 0.5


def test_the_rate_is_that_of_the_train_over_the_crest_and_counts_a_stop():
    def score(stop_s):
        hump = hump_with(*[(track, "gondola:80") for track in ("1", "32", "9")], traffic={"head_m": -30})
        push, stand = steady(hump), steady(hump, 0.0)
        drive(hump, lambda: stand() if 35 < hump.now < 35 + stop_s else push())
        return hump.score.trains[0]

    unbroken, stopped = score(0), score(12)
    assert unbroken.humping_s == pytest.approx(
        3 * 13.92 / 1.7, abs=1
    )  # a cut's tail runs ahead once it rolls
    assert (unbroken.pauses, stopped.pauses) == (0, 1)
    assert stopped.paused_s == pytest.approx(30, abs=1.5)  # the yard's least pause
    assert stopped.humping_s > unbroken.humping_s + 30


def test_confidence_intervals_match_worked_values():
    assert share(10, 100) == pytest.approx({"value": 0.1, "low": 0.0552, "high": 0.1744}, abs=1e-4)
    mean_of_three = {"value": 12, "low": 12 - 4.968, "high": 12 + 4.968}
    assert ratio([(10, 1), (12, 1), (14, 1)]) == pytest.approx(mean_of_three, abs=1e-3)
    assert ratio([(0, 1), (0, 1)]) == {"value": 0, "low": None, "high": None}
    assert share(0, 0)["value"] is ratio([])["value"] is None
