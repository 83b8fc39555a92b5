import json
import random

import pytest
from mcap.writer import Writer

from hump_advisor.recording.channels import START, Message, made_by, start_json, step_messages
from hump_advisor.recording.mcap_file import McapFile
from hump_advisor.recording.opening import open_source
from hump_advisor.recording.reader import Recording
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from tests.support.recordings import plain_step, steps_of, write_plain


def write(path, yard, change=lambda start: None, extra=()):
    """Twelve steps. Chunks end anywhere in a step; gives the file's size after each step was whole."""
    start = json.loads(start_json(yard, AdvisorSettings(), None, 0, made_by()))
    change(start)
    whole_at, waiting = [], 0
    with path.open("wb") as stream:
        file = McapFile(stream)
        file.add(Message(START, 0, 0, json.dumps(start).encode()))
        for message in extra:
            file.add(message)
        for count, message in enumerate((m for k in range(12) for m in step_messages(*plain_step(k))), 1):
            file.add(message)
            waiting += message.topic == "/advice"
            if count % 6 == 0:
                file.flush()
                whole_at += [stream.tell()] * waiting
                waiting = 0
        file.finish()
    return whole_at


def test_a_file_cut_at_any_byte_gives_its_whole_steps_and_a_warning(tmp_path, skates_yard, monkeypatch):
    whole_at = write(tmp_path / "whole.mcap", skates_yard.yard)
    data, steps = (tmp_path / "whole.mcap").read_bytes(), steps_of(tmp_path / "whole.mcap")
    start = next(iter(Recording(tmp_path / "whole.mcap")))
    monkeypatch.setattr(Recording, "_start", lambda self, data: start)  # checking the yard is the slow part
    path = tmp_path / "cut.mcap"
    # Every byte of the header, of one whole chunk with its indexes, and of the footer; some of the rest.
    chunk = range(*sorted(set(whole_at))[:2])
    for size in sorted({*range(60), *chunk, *range(0, len(data), 97), *range(len(data) - 40, len(data))}):
        path.write_bytes(data[:size])
        source = open_source(path)
        read = steps_of(source)
        assert read == steps[: len(read)]
        assert len(read) >= sum(at <= size for at in whole_at)
        assert [f"cut off at byte {size}" in warning for warning in source.warnings] == [True]
    assert len(read) == 12


def test_a_damaged_byte_never_gives_a_wrong_step(tmp_path, skates_yard):
    whole_at = write(tmp_path / "whole.mcap", skates_yard.yard)
    data, steps = (tmp_path / "whole.mcap").read_bytes(), steps_of(tmp_path / "whole.mcap")
    shortened = 0
    for place in random.Random(1).sample(range(8, whole_at[-1]), 150):
        (tmp_path / "bad.mcap").write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        recording = Recording(tmp_path / "bad.mcap")
        read = steps_of(recording)
        assert read == steps[: len(read)]
        assert len(read) == 12 or list(recording.warnings)
        shortened += len(read) < 12
    assert shortened > 50


@pytest.mark.parametrize("first_t", [-500.0, 9e10])
def test_times_that_mcap_cannot_hold_come_back(tmp_path, reference, first_t):
    steps = steps_of(write_plain(tmp_path / "a.mcap", reference.yard, 3, first_t))
    assert [step.now for step in steps] == [first_t + 0.05 * k for k in range(3)]


def test_settings_that_this_release_lacks_are_dropped_with_a_warning(tmp_path, reference):
    def change(start):
        start["settings"]["rolling"] |= {"retired": 1, "air_factor": 20.0, "switch_loss": -1}
        start["settings"]["gone"] = {"a": 1}
        start["added_later"] = True

    write(tmp_path / "a.mcap", reference.yard, change)
    recording = Recording(tmp_path / "a.mcap")
    start = next(iter(recording))
    assert start.settings == AdvisorSettings.model_validate({"rolling": {"air_factor": 20.0}})
    assert {w.split()[-1] for w in recording.warnings} == {"rolling.retired", "rolling.switch_loss", "gone"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda start: start.update(format=2), "format 2 needs a newer release"),
        (lambda start: start.pop("seed"), "/start: cannot be read"),
        (lambda start: start.update(settings=[]), "/start: cannot be read"),
        (lambda start: start["yard"]["segments"].pop(), "the yard in"),
    ],
)
def test_a_start_that_cannot_be_used_is_bad_input(tmp_path, reference, change, cause):
    write(tmp_path / "a.mcap", reference.yard, change)
    with pytest.raises(InputError, match=cause):
        list(Recording(tmp_path / "a.mcap"))


def test_other_files_are_refused_by_name(tmp_path):
    with (tmp_path / "robot.mcap").open("wb") as stream:
        writer = Writer(stream)
        writer.start()
        writer.add_message(writer.register_channel("/camera", "json", 0), 0, b"{}", 0)
        writer.finish()
    (tmp_path / "notes.txt").write_text("not a recording")
    for name, cause in (
        ("robot.mcap", "not a recording of hump-advisor"),
        ("notes.txt", "give --yard"),
        ("absent.mcap", "No such file"),
        ("", "not a regular file"),
    ):
        with pytest.raises(InputError, match=cause):
            list(open_source(tmp_path / name))
