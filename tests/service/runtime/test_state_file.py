import asyncio
import json
import os
import shutil
from pathlib import Path

import pytest

from hump_advisor.advisor import Advisor
from hump_advisor.cli.wiring import calibrated_state
from hump_advisor.runtime.commands import read_command
from hump_advisor.runtime.keeper import QUIET_S, StateKeeper
from hump_advisor.runtime.presence import AnotherInstanceError
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.state_file import Moment, StateDocument, StateFile
from hump_config.errors import InputError
from hump_config.settings.file import Settings
from hump_hwio.events import CircuitEvent, PusherEvent, TickEvent, parse_event
from tests.support.services import opening_events

SAMPLE = Path(__file__).parents[2] / "data/state-format-1.json"


@pytest.fixture
def file(tmp_path):
    return StateFile(tmp_path, "reference-32")


def state(**changes):
    return StateDocument(**{"format": 1, "yard": "reference-32", "advisor": {"seq": 7}, **changes})


def test_a_file_of_format_1_still_restores_closures_faults_and_seq(file, reference):
    shutil.copy(SAMPLE, file.path)
    saved = file.load()
    advisor = Advisor(reference.yard, state=saved.advisor_state())
    assert advisor.step(0.0, [])["seq"] > saved.advisor["seq"]
    assert advisor.health()["tracks"]["5"]["closed"]
    assert not advisor.health()["retarders"]["R1-1a"]["available"]
    assert advisor.health()["crew"] == {"K1": ["1", "2"]}


def test_a_failed_save_leaves_the_last_state_whole(file, monkeypatch):
    file.save(state())

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        file.save(state(advisor={"seq": 8}))
    assert file.load() == state()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 1, "yard": "refer', "not valid JSON"),
        ('{"format": 2, "yard": "reference-32", "advisor": {}}', "format 2 is unknown"),
        ('{"format": 1, "yard": "north", "advisor": {}}', "state of 'north'"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_and_kept(file, text, cause):
    file.path.write_text(text)
    with pytest.raises(InputError, match=f"(?s){cause}.*away to start afresh"):
        file.load()
    assert file.path.read_text() == text


def test_one_instance_at_a_time_has_the_file(file):
    with file.locked(), pytest.raises(AnotherInstanceError), file.locked():
        pass
    with file.locked():
        assert file.load() is None


def test_after_a_restart_among_rolling_cuts_resume_works_only_once_the_circuits_are_quiet(file, reference):
    session = Session(reference.yard, Settings().advisor)
    session.begin()
    keeper, circuit = StateKeeper(file, session, None, unsettled=True), next(iter(reference.circuits))

    def is_held(t, resume):
        session.add([CircuitEvent(t=t, id=circuit, occupied=5 <= t < 10), TickEvent(t=t)])
        if resume:
            session.submit(read_command({"action": "resume"}, reference), t)
        keeper.after_step(advice := session.step(t), changed=False)
        return "restarted_unsettled" in {alert["code"] for alert in advice["alerts"]}

    is_held(0, resume=False)  # this step shows that nothing could be taken up
    assert all(is_held(t, resume=t < 10 + QUIET_S) for t in range(1, 40))
    assert not is_held(40, resume=True)


@pytest.mark.parametrize(("pusher_mps", "unsettled"), [(0, False), (1, True)])
def test_a_train_in_motion_is_saved_as_unsettled_before_any_cut_rolls(file, reference, pusher_mps, unsettled):
    session = Session(reference.yard, Settings().advisor)
    session.begin()
    keeper = StateKeeper(file, session, None, unsettled=False)
    session.set_notice("service_stopping", True)
    session.add([*map(parse_event, opening_events()), PusherEvent(t=0, speed_mps=pusher_mps), TickEvent(t=0)])
    keeper.after_step(session.step(0), changed=False)
    keeper.close()
    asyncio.run(keeper.run(print))
    assert file.load().unsettled == unsettled


def test_a_command_is_answered_with_a_warning_when_it_cannot_be_saved(tmp_path, reference):
    session, answers = Session(reference.yard, Settings().advisor), []
    session.begin()
    keeper = StateKeeper(StateFile(tmp_path / "gone", "reference-32"), session, None, unsettled=False)
    session.submit(read_command({"id": "1", "action": "close_track", "track": "5"}, reference), 0)
    keeper.after_step(session.step(0), changed=False)
    keeper.close()
    asyncio.run(keeper.run(answers.append))
    assert answers == [{"id": "1", "ok": True, "warnings": ["not saved: a restart would forget this"]}]
    assert "state_not_saved" in {alert["code"] for alert in session.step(1)["alerts"]}


def test_a_calibration_replaces_what_was_learned_only_when_it_changes(tmp_path):
    settings = Settings(calibration=tmp_path / "calibration.json")

    def calibrate(turn_factor):
        content = {"format": 1, "yard": "north", "turn_factor": {"mean": turn_factor, "sd": 0.1}}
        settings.calibration.write_text(json.dumps(content))

    calibrate(1.1)
    first, digest = calibrated_state(settings, "north")
    assert first["tracker"]["turn_factor"]["mean"] == 1.1
    saved = state(advisor={"tracker": "learned since", "closed": ["5"]}, calibration=digest)
    assert calibrated_state(settings, "north", saved)[0] == saved.advisor
    calibrate(1.2)
    later, _ = calibrated_state(settings, "north", saved)
    assert (later["tracker"]["turn_factor"]["mean"], later["closed"]) == (1.2, ["5"])
    with pytest.raises(InputError, match="made for 'north'"):
        calibrated_state(settings, "south")


def test_the_age_of_a_state_is_carried_to_a_clock_of_another_origin():
    saved = state(advisor={"t": 500.0}, stepped=Moment.ago(3.0))
    assert saved.advisor_state(now=40.0)["t"] == pytest.approx(40.0 - saved.stepped.age_s(), abs=0.5)
    assert saved.stepped.age_s() >= 3.0


@pytest.mark.parametrize("clock", ["wall_s", "monotonic_s"])
def test_after_a_boot_or_a_step_of_the_wall_clock_the_age_is_unknown(clock):
    stepped = Moment.ago(3.0)
    stepped = stepped.model_copy(update={clock: getattr(stepped, clock) - 5})
    assert state(advisor={"t": 500.0}, stepped=stepped).advisor_state(now=503.0)["t"] is None
