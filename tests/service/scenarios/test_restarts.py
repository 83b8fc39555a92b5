"""The advisor is lost in mid-train, and another goes on from its saved state."""

import json
from pathlib import Path

import pytest

from hump_advisor.advisor import Advisor, plan_train
from hump_advisor.runtime.state_file import StateDocument
from hump_advisor.tracking.handover import TRUSTED_FOR_S
from hump_hwio import events as ev
from tests.support.restarts import humping

SHORT = {"without_uncoupler": True, "traffic": {"wagons": 12, "head_m": -65, "free_m": [60, 120]}}
RESUME = ev.CommandEvent(t=0, id="resume", action="resume")
SAMPLE = Path(__file__).parents[2] / "data/state-format-1-mid-train.json"


def rolling(count):
    return lambda run: len(run.true("rolling")) >= count


def front_at(position_m):
    return lambda run: next(iter(run.tracked("waiting").values())).position_m > position_m


def codes(run):
    return {alert["code"] for alert in run.advice["alerts"]}


def speed_mps(run):
    return run.advice["humping"]["speed_mps"]


def assert_humped_well(run):
    score = run.hump.score
    assert not score.faults and {cut.outcome for cut in score.cuts} <= {"coupled", "short"}
    assert max(cut.coupling_speed_mps for cut in score.cuts) < 2.5


@pytest.mark.parametrize(
    ("seed", "moment", "down_s"), [(0, front_at(2), 4), (1, rolling(3), 3), (2, rolling(2), 8)]
)
def test_rolling_cuts_are_steered_and_the_train_goes_on_after_resume(seed, moment, down_s):
    run = humping("fair", seed, SHORT).run(moment).restart(down_s)
    true = {cut.id: cut for cut in run.hump.truth.cuts()}
    assert run.true("rolling") and run.true("rolling").keys() <= {cut["id"] for cut in run.advice["cuts"]}
    assert max(abs(cut.position_m - true[cut.id].position_m) for cut in run.advisor.tracker.cuts) < 2

    run.run(lambda run: speed_mps(run) or "restarted" not in codes(run))
    assert "restarted" not in codes(run)
    assert_humped_well(run.run())
    assert not run.codes & {"position_unknown", "movement_unexplained", "list_unusable", "radar_silent"}


@pytest.mark.parametrize("position_m", [-56, -20, 12])
def test_an_empty_listed_as_loaded_stays_light_when_the_first_list_comes_again(position_m):
    """It is on the weigher, past it, or rolling."""
    run = humping("empty-listed-loaded", 0, {"without_uncoupler": True})
    run.run(lambda run: run.advisor.tracker.cuts[0].position_m > position_m).restart(3).run(for_s=3)
    before = {cut.id: cut.position_m for cut in run.advisor.tracker.cuts}
    run.step(run.train)
    cuts = run.advisor.tracker.cuts
    assert [cut.id for cut in cuts] == ["1", "2", "3"] and cuts[0].makeup.light_mass_t[0] < 27
    assert all(abs(cut.position_m - before[cut.id]) < 1 for cut in cuts)
    assert_humped_well(run.run())


def test_a_state_that_is_too_old_gives_no_positions_and_only_light_wagons():
    run = humping("empty-listed-loaded", 0)
    run.run(rolling(1)).run(for_s=0.5).restart(TRUSTED_FOR_S + 1)
    run.step(RESUME, run.train)
    run.run(for_s=1)
    assert not run.advisor.took_up_cuts and not run.tracked("rolling")
    assert "position_unknown" in codes(run) and speed_mps(run) == 0
    assert list(run.tracked("waiting")) == ["2", "3"]
    assert all(cut.makeup.light_mass_t.max() < 27 for cut in run.advisor.tracker.cuts)


def test_a_train_that_did_not_stop_when_its_advice_expired_has_no_known_position():
    run = humping("fair", 0, SHORT).run(front_at(-30))
    run.hump.run.pusher.ignores_stop = True
    run.restart(10).run(for_s=0.5)
    run.step(RESUME)
    assert "position_unknown" in codes(run) and speed_mps(run) == 0


def test_a_latched_stop_survives_any_time_until_someone_resumes():
    run = humping("list-reversed", 0).run(lambda run: "list_reversed" in codes(run))
    order = list(run.tracked("waiting"))
    run.restart(2).restart(TRUSTED_FOR_S + 1).run(for_s=1)
    assert "list_reversed" in codes(run) and list(run.tracked("waiting")) == order


def test_a_plan_from_a_state_of_mid_train_is_of_its_own_cuts_alone():
    run = humping("empty-listed-loaded", 0)
    state = run.run(rolling(1)).advisor.export_state()
    plan = plan_train(run.hump.layout.yard, run.train.cuts[:2], state=state)
    assert plan["train"] == "plan" and [cut["id"] for cut in plan["cuts"]] == ["1", "2"]


def test_a_file_of_format_1_from_mid_train_still_gives_its_cuts(reference):
    saved = StateDocument.model_validate(json.loads(SAMPLE.read_text()))
    advisor = Advisor(reference.yard, state=saved.advisor)
    advisor.step(saved.advisor["t"] + 2, [])
    cuts = advisor.tracker.cuts
    assert [cut.phase for cut in cuts] == ["rolling", "waiting", "waiting"]
    assert cuts[0].weighed and cuts[0].body.mass_t < 27


def test_a_list_that_is_unusable_for_good_is_not_resumed_after_a_restart(reference):
    state = json.loads(SAMPLE.read_text())["advisor"]
    state["hump"]["findings"] = [{"code": "list_unusable", "subject": "0-1", "values": {"cut": "2"}}]
    for _ in range(2):
        advisor, now = Advisor(reference.yard, state=state), state["t"] + 1
        advisor.step(now, [])
        advice = advisor.step(now + 0.05, [RESUME.model_copy(update={"t": now})])
        assert not next(alert for alert in advice["alerts"] if alert["code"] == "list_unusable")["latched"]
        state = advisor.export_state()
