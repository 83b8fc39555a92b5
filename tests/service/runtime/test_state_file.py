import os
import shutil
from pathlib import Path

import pytest
from hump_advisor.advisor import Advisor

from hump_advisor.cli import wiring
from hump_advisor.runtime.presence import AnotherInstanceError
from hump_advisor.runtime.state_file import SavedState, StateFile
from hump_config.errors import InputError
from hump_config.settings.file import Settings

SAMPLE = Path(__file__).parents[2] / "data/state-format-1.json"


@pytest.fixture
def file(tmp_path):
    return StateFile(tmp_path, "reference-32")


def state(**changes):
    return SavedState(**{"format": 1, "yard": "reference-32", "advisor": {"seq": 7}, **changes})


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


def test_a_calibration_replaces_what_was_learned_only_when_it_changes(monkeypatch):
    monkeypatch.setattr("hump_advisor.recording.calibration_file.load_calibration", lambda p: {"of": p.name})
    first, digest = wiring.calibrated_state(Settings(calibration="may"), None)
    assert first["tracker"] == {"of": "may"}
    saved = state(advisor={"tracker": "learned since", "closed": ["5"]}, calibration=digest)
    assert wiring.calibrated_state(Settings(calibration="may"), saved)[0] == saved.advisor
    later, _ = wiring.calibrated_state(Settings(calibration="june"), saved)
    assert later == {"tracker": {"of": "june"}, "closed": ["5"]}
