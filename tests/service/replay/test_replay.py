import gc
import json
import sys
from itertools import islice

import pytest
from jsonschema import Draft7Validator
from mcap.reader import make_reader

from hump_advisor.recording.channels import START, Message, start_json, step_messages
from hump_advisor.recording.mcap_file import McapFile
from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.replay.feed import replay
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard_writer import yard_to_toml
from hump_hwio.events import TickEvent
from tests.support.recordings import KEPT, KEPT_START_T, command, plain_step, rewritten, steps_of


def replay_json(*arguments):
    result = command("replay", *arguments, "--json")
    return result.exit_code, json.loads(result.stdout)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """The first 30 s of the kept recording, with the advice of this release."""
    path = tmp_path_factory.mktemp("fresh") / "fresh.mcap"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hump_advisor.runtime.logs.configure_logs", lambda: None)
        command("replay", KEPT, "--to", 30, "--record", path)
    return path


def test_the_kept_recording_of_format_1_replays_whatever_advice_this_release_gives():
    result = command("replay", KEPT)
    assert result.exit_code == 0 and "Replayed 1232 steps, 176.2 s." in result.stdout
    for line in ("train 1-1: 3 cuts", "command close_track 7", "command refused", "INFO bad_events"):
        assert line in result.stdout
    assert all(f"cut {cut}: ends at" in result.stdout for cut in "123")
    assert result.stderr == ""  # it opens whole: no setting is left out


def test_a_standard_reader_opens_a_recording_and_its_messages_fit_their_schemas(fresh):
    with fresh.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        counts = reader.get_summary().statistics.channel_message_counts
        latest = {channel.topic: (schema, message) for schema, channel, message in reader.iter_messages()}
    assert {"/start", "/step", "/advice", "/events/train", "/events/command", "/events/notice"} <= set(latest)
    assert counts[latest["/advice"][1].channel_id] == len(steps_of(fresh))
    for schema, message in latest.values():
        assert schema.encoding == "jsonschema"
        Draft7Validator(json.loads(schema.data)).validate(json.loads(message.data))
    advice = json.loads(latest["/advice"][0].data)
    cut = advice["properties"]["cuts"]["items"]["properties"]
    assert (
        advice["properties"]["retarders"]["properties"]["R2-1a"]["properties"]["stage"]["type"] == "integer"
    )
    assert cut["coupling_speed_mps"]["properties"]["p50"] == cut["stability"]["properties"]["rail"]
    wrong = json.loads(latest["/advice"][1].data)
    wrong["cuts"][0]["stability"] = "good"
    assert not Draft7Validator(advice).is_valid(wrong)


def test_verify_passes_and_the_advice_is_the_recorded_one_byte_for_byte(fresh):
    result = command("replay", fresh, "--verify", "--advice")
    assert result.exit_code == 0 and "the same as recorded" in result.stderr
    assert result.stdout_bytes.splitlines() == [step.advice_json for step in steps_of(fresh)]


def test_verify_shows_the_first_difference_and_tolerance_forgives_it(fresh, tmp_path):
    start, *steps = islice(Recording(fresh), 40)
    recorder = FileRecorder(tmp_path / "changed.mcap")
    recorder.begin(start.yard, start.settings, start.state, start.seed)
    for number, step in enumerate(steps):
        advice = json.loads(step.advice_json)
        advice["humping"]["speed_mps"] += 0.01 * (number in (20, 30))
        recorder.record(step.now, step.events, advice)
    recorder.close()

    status, tally = replay_json(tmp_path / "changed.mcap", "--verify")
    assert (status, tally["differing_steps"], tally["differing_orders"]) == (1, 2, 2)
    assert tally["first_difference"]["t"] == steps[20].now
    assert "humping.speed_mps: recorded" in command("replay", tmp_path / "changed.mcap", "--verify").stdout
    assert replay_json(tmp_path / "changed.mcap", "--verify", "--tolerance", 0.011)[0] == 0


def test_other_settings_or_another_yard_give_the_advice_that_would_have_been(fresh, tmp_path, reference):
    def fastest_mps(*options):
        lines = command("replay", fresh, "--advice", "--to", 3, *options).stdout.splitlines()
        return max(json.loads(line)["humping"]["speed_mps"] for line in lines)

    yard = reference.yard
    humping = yard.humping.model_copy(update={"nominal_speed_mps": 1.0, "max_speed_mps": 1.0})
    (tmp_path / "slow.toml").write_text(yard_to_toml(yard.model_copy(update={"humping": humping})))
    (tmp_path / "settings.toml").write_text("[planning]\nmax_humping_speed_mps = 0.9\n")
    assert 0 < fastest_mps("--settings", tmp_path / "settings.toml") <= 0.9
    assert 0 < fastest_mps("--yard", tmp_path / "slow.toml") <= 1.0 < fastest_mps()


def test_a_replay_begins_at_a_time_or_before_a_cut_and_still_matches(fresh):
    status, tally = replay_json(fresh, "--verify", "--from", 2, "--to", 3)
    assert (status, tally["start"], tally["end"]) == (0, KEPT_START_T + 2, KEPT_START_T + 3)
    status, tally = replay_json(fresh, "--verify", "--from-cut", 1, "--to", 22)
    assert status == 0 and tally["start"] - KEPT_START_T == pytest.approx(21.7 - 3, abs=1.5)


def test_speed_spaces_the_steps(fresh, monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr("hump_advisor.replay.run.time", clock := Clock())
    replay_json(fresh, "--speed", 4, "--to", 2)
    assert clock.now == pytest.approx(0.5)


@pytest.mark.parametrize("size", [0, 5, 100, 40_000])
def test_a_cut_file_replays_up_to_the_cut_with_a_warning_and_is_no_error(fresh, tmp_path, size):
    start, *steps = islice(Recording(fresh), 60)
    with (tmp_path / "cut.mcap").open("wb") as stream:
        file = McapFile(stream)
        file.add(Message(START, 0, 0, start_json(start.yard, start.settings, None, start.seed, {})))
        for step in steps:
            for message in step_messages(step.now, step.events, json.loads(step.advice_json)):
                file.add(message)
            file.flush()
        stream.truncate(size)
    status, tally = replay_json(tmp_path / "cut.mcap", "--verify")
    assert status == 0 and f"cut off at byte {size}" in tally["warnings"][0]
    assert (0 < tally["steps"] < len(steps)) == (size > 100)


def test_a_log_of_the_same_events_gives_the_same_advice(fresh, tmp_path):
    steps = steps_of(fresh)[:25]  # notices come after the tick, and the first is later than this
    lines = [
        event.model_dump_json()
        for step in steps
        for event in (*(e for e in step.events if e.type != "tick"), TickEvent(t=step.now))
    ]
    (tmp_path / "log.jsonl").write_text("\n".join(lines))
    (tmp_path / "yard.toml").write_text(yard_to_toml(next(iter(Recording(fresh))).yard))
    result = command("replay", tmp_path / "log.jsonl", "--yard", tmp_path / "yard.toml", "--advice")
    assert result.stdout_bytes.splitlines() == [step.advice_json for step in steps]


def test_memory_does_not_grow_with_the_file(tmp_path, reference):
    path, used = tmp_path / "long.mcap", []
    with path.open("wb") as stream:
        file = McapFile(stream)
        file.add(Message(START, 0, 0, start_json(reference.yard, AdvisorSettings(), None, 0, {})))
        for number in range(3000):
            for message in step_messages(*plain_step(number)):
                file.add(message)
            file.flush()
        file.finish()
    for number, _ in enumerate(replay(Recording(path))):
        if number in (500, 2999):
            gc.collect()
            used.append(sys.getallocatedblocks())
    assert used[1] - used[0] < 1000  # under one object for every second step


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--speed", 0], "--speed"),
        (["--from", 1, "--from-cut", 1], "do not go together"),
        (["--from", 999], "the file ends 30.0 s after"),
        (["--from", "soon"], "neither seconds nor a date"),
        (["--from-cut", 14], "no cut '14'"),
        (["--from-cut", 1, "--train", "9"], "unknown train"),
        (["--from", 5, "--to", 1], "before the replay begins"),
    ],
)
def test_bad_options_are_named(fresh, options, cause):
    with pytest.raises(InputError, match=cause):
        command("replay", fresh, *options)


def test_a_replay_never_records_over_its_input(fresh):
    with pytest.raises(InputError, match="would be lost"):
        command("replay", fresh, "--record", fresh)


def test_a_setting_of_a_later_release_is_named_and_the_rest_replays(tmp_path):
    later = rewritten(tmp_path / "later.mcap", {'"planning":{': '"planning":{"foresight":1,'})
    result = command("replay", later, "--to", 2)
    assert result.exit_code == 0 and "does not take the setting planning.foresight" in result.stderr
