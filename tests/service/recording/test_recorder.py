import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from pydantic import SecretStr

from hump_advisor.recording import recorder as recorder_module
from hump_advisor.recording.folder import DAY_S, RecordingFolder
from hump_advisor.recording.mcap_file import McapFile
from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder, FolderRecorder
from hump_advisor.recording.source import PartStart
from hump_advisor.runtime.session import Session
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.recording import RecordingSettings
from hump_hwio.events import TickEvent
from tests.support.brokers import wait_until
from tests.support.recordings import plain_advice, plain_step, steps_of

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def quick_disk_checks(monkeypatch):
    monkeypatch.setattr(recorder_module, "CHECK_DISK_EVERY_S", 0.05)


def begun(recorder, layout, state=None):
    recorder.begin(layout.yard, AdvisorSettings(), state, 0)
    return recorder


def test_all_that_the_advisor_was_given_comes_back_exactly(tmp_path, reference):
    settings = AdvisorSettings.model_validate({"rolling": {"air_factor": 1 / 3}})
    steps = [plain_step(number, first_t=1797833100.123456) for number in range(50)]
    recorder = FileRecorder(tmp_path / "a.mcap")
    recorder.begin(reference.yard, settings, {"seq": 7}, 11)
    for step in steps:
        recorder.record(*step)
    recorder.close()

    recording = Recording(tmp_path / "a.mcap")
    start, *read = recording
    assert (start.yard, start.settings, start.state, start.seed) == (reference.yard, settings, {"seq": 7}, 11)
    assert start.made_by["version"] and start.made_by["processor"]
    assert [(step.now, step.events, json.loads(step.advice_json)) for step in read] == steps
    assert not list(recording.warnings)


def test_settings_that_do_not_decide_the_advice_stay_out(tmp_path, reference):
    class Wider(AdvisorSettings):
        password: SecretStr | str = "hunter2"

    recorder = FileRecorder(tmp_path / "a.mcap")
    recorder.begin(reference.yard, Wider(), None, 0)
    recorder.record(*plain_step(0))
    recorder.close()
    recording = Recording(tmp_path / "a.mcap")
    assert not any(b"hunter2" in data or b"password" in data for _, data in recording._messages())


def test_a_path_that_cannot_be_written_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot write the recording"):
        FileRecorder(tmp_path / "absent" / "a.mcap")


def test_rotation_is_wanted_after_a_train_or_a_long_idle_and_each_file_has_its_start(tmp_path, reference):
    recorder = begun(FolderRecorder(RecordingSettings(folder=tmp_path, idle_file_minutes=1)), reference)
    recorder.record(0.0, [], plain_advice(0.0, cuts=[{"state": "waiting"}]))
    assert not recorder.wants_rotation()
    recorder.record(1.0, [], plain_advice(1.0, cuts=[{"state": "rolling"}]))
    recorder.record(2.0, [], plain_advice(2.0))
    assert recorder.wants_rotation()

    begun(recorder, reference, {"seq": 3})
    recorder.record(3.0, [], plain_advice(3.0))
    recorder.record(62.0, [], plain_advice(62.0))
    assert not recorder.wants_rotation()
    recorder.record(63.0, [], plain_advice(63.0))
    assert recorder.wants_rotation()
    recorder.close()

    files = [list(Recording(path)) for path in sorted(tmp_path.glob("reference-32-*.mcap"))]
    assert [[i.state if isinstance(i, PartStart) else i.now for i in file] for file in files] == [
        [None, 0.0, 1.0, 2.0],
        [{"seq": 3}, 3.0, 62.0, 63.0],
    ]


def test_retention_deletes_only_this_yards_old_and_surplus_recordings(tmp_path):
    def file(name, age_days, size=400_000):
        path = tmp_path / name
        path.write_bytes(bytes(size))
        os.utime(path, (time.time() - age_days * DAY_S,) * 2)
        return name

    kept = {
        file("north-20260105T000000Z.mcap", 1),
        file("north-20260104T000000Z_001.mcap", 2),
        file("north-2-20250101T000000Z.mcap", 99),
        file("north-20250101T000000Z-accident.mcap", 99),
        file("notes.txt", 99),
    }
    file("north-20260103T000000Z.mcap", 3)
    folder = RecordingFolder(RecordingSettings(folder=tmp_path, keep_mb=1, keep_days=30, min_free_mb=0))
    with folder.create("north") as new:
        assert {path.name for path in tmp_path.iterdir()} == {*kept, Path(new.name).name}

    old = file("north-20251101T000000Z.mcap", 31, size=1)
    folder.make_room()
    assert not (tmp_path / old).exists() and Path(new.name).exists()


def test_a_full_disk_raises_a_notice_and_the_steps_go_on(reference):
    recorder = begun(FileRecorder(Path("/dev/full")), reference)
    recorder.record(*plain_step(0))
    wait_until(lambda: recorder.failure)
    (notice,) = recorder.notices(1.0)
    assert (notice.code, notice.active, notice.detail) == (
        "recording_failed",
        True,
        "No space left on device",
    )
    recorder.record(*plain_step(1))
    assert recorder.notices(2.0) == []
    recorder.close()


def test_on_a_full_disk_the_advice_goes_on_with_an_alert(reference):
    def advice_after(recorder):
        session = Session(reference.yard, AdvisorSettings(), recorder=recorder)
        session.begin()
        for now in (0.0, 0.05):
            session.add([TickEvent(t=now)])
            advice = session.step(now)
            wait_until(lambda: not recorder or recorder.failure)
        session.close()
        return advice

    usual, on_full_disk = advice_after(None), advice_after(FileRecorder(Path("/dev/full")))
    assert [a["code"] for a in on_full_disk["alerts"] if a not in usual["alerts"]] == ["recording_failed"]
    assert (on_full_disk["seq"], on_full_disk["humping"]) == (usual["seq"], usual["humping"])


def test_recording_resumes_in_a_new_file_once_there_is_room(tmp_path, reference):
    recorder = begun(FolderRecorder(RecordingSettings(folder=tmp_path)), reference)
    recorder.record(*plain_step(0))
    wait_until(lambda: list(tmp_path.glob("*.mcap")))
    recorder._folder._settings = RecordingSettings(min_free_mb=1e12)
    wait_until(lambda: recorder.failure)
    assert "MB free" in recorder.notices(1.0)[0].detail
    recorder.record(*plain_step(1))
    assert not recorder.wants_rotation()

    recorder._folder._settings = RecordingSettings(min_free_mb=0)
    wait_until(recorder.wants_rotation)
    begun(recorder, reference).record(*plain_step(2))
    wait_until(lambda: not recorder.failure)
    assert [notice.active for notice in recorder.notices(2.0)] == [False]
    recorder.close()
    recordings = [Recording(path) for path in sorted(tmp_path.glob("*.mcap"))]
    assert [[step.now for step in steps_of(recording)] for recording in recordings] == [[0.0], [0.1]]
    assert not any(list(recording.warnings) for recording in recordings)


def test_a_folder_that_cannot_be_made_is_a_notice(tmp_path, reference):
    (tmp_path / "file").touch()
    recorder = begun(FolderRecorder(RecordingSettings(folder=tmp_path / "file" / "inside")), reference)
    recorder.record(*plain_step(0))
    wait_until(lambda: recorder.failure)
    assert recorder.notices(0.0)[0].active and not recorder.wants_rotation()
    recorder.close()


def test_a_hung_disk_makes_no_step_wait_and_fills_no_memory(tmp_path, reference, monkeypatch):
    hung, released = threading.Event(), threading.Event()
    flush = McapFile.flush

    def hanging_flush(file):
        hung.set()
        released.wait(60)
        flush(file)

    monkeypatch.setattr(McapFile, "flush", hanging_flush)
    monkeypatch.setattr(recorder_module, "MAX_QUEUED_BYTES", 50_000)
    recorder = begun(FolderRecorder(RecordingSettings(folder=tmp_path)), reference)
    recorder.record(*plain_step(0))
    assert hung.wait(30)
    for number in range(1, 2000):
        recorder.record(*plain_step(number))
    assert sum(entry.size for entry in recorder._queue) < 51_000
    assert recorder.notices(1.0)[0].detail == "the disk does not keep up"

    released.set()
    wait_until(recorder.wants_rotation)
    recorder.close()
    seqs = [json.loads(step.advice_json)["seq"] for step in steps_of(next(tmp_path.glob("*.mcap")))]
    assert 100 < len(seqs) < 2000 and seqs == list(range(len(seqs)))


KILLED = """
import sys, time
from pathlib import Path
from hump_advisor.recording.recorder import FolderRecorder
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.recording import RecordingSettings
from hump_config.yard_file import load_yard
from tests.support.recordings import plain_step

recorder = FolderRecorder(RecordingSettings(folder=Path(sys.argv[1]), min_free_mb=0))
recorder.begin(load_yard("reference-32"), AdvisorSettings(), None, 0)
for number in range(100_000):
    recorder.record(*plain_step(number))
    print(number, flush=True)
    time.sleep(0.05)
"""


def test_kill_9_loses_at_most_half_a_second(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", KILLED, tmp_path], stdout=subprocess.PIPE, cwd=ROOT
    ) as child:
        for _ in range(37):
            line = child.stdout.readline()
        child.send_signal(signal.SIGKILL)
        last = int((line + child.stdout.read()).split()[-1])
    recording = Recording(next(tmp_path.glob("*.mcap")))
    assert last * 0.05 - steps_of(recording)[-1].now <= 0.5
    assert "cut off" in next(iter(recording.warnings))
