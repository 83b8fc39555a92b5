import json
import os

import pytest
from mcap.reader import make_reader

from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.recording.repair import repair
from hump_advisor.replay.feed import WhatIf, replay
from hump_advisor.replay.outline import read_outline
from hump_advisor.replay.player import Control, Player
from hump_advisor.replay.reels import reel_of
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from tests.support.recordings import KEPT, KEPT_START_T, plain_advice, steps_of


def player_of(path, what_if=None):
    outline = read_outline(source := Recording(path))
    return Player(reel_of(source, what_if or WhatIf(), outline), outline, 1.0, outline.end_t)


def turns_to_reach(player, t):
    player.control(Control(seek=t, paused=True))
    turns = 0
    while player.behind:
        player.advance(0.0)
        turns += 1
    return turns


def test_a_seek_either_way_shows_what_an_earlier_release_advised_within_a_few_turns():
    player, steps = player_of(KEPT), steps_of(KEPT)
    for step in (steps[900], steps[3], steps[-1], steps[600], steps[601], steps[0]):
        assert turns_to_reach(player, step.now) <= 6
        assert player.current.advice == json.loads(step.advice_json)
    assert player.status()["recorded"]
    assert not player_of(KEPT, WhatIf(settings={"planning": {}})).status()["recorded"]


def test_after_a_seek_the_field_is_as_the_advisor_knew_it():
    player, t = player_of(KEPT), KEPT_START_T + 58
    known = next(each for each in replay(Recording(KEPT)) if each.step.now >= t).advisor.health()
    turns_to_reach(player, KEPT_START_T + 170)
    assert player.current.shown.health()["tracks"]["7"]["closed"]
    turns_to_reach(player, t)
    shown = player.current.shown.health()
    for part in ("switches", "crew", "unknown"):
        assert shown[part] == known[part]
    assert sorted(shown["occupied_circuits"]) == known["occupied_circuits"] != []
    for part, key in (("retarders", "stage"), ("tracks", "occupied_from_m"), ("tracks", "closed")):
        assert [each[key] for each in shown[part].values()] == [each[key] for each in known[part].values()]


def test_play_at_the_end_begins_again():
    player = player_of(KEPT)
    turns_to_reach(player, KEPT_START_T + 1000)
    assert player.ended
    player.control(Control(paused=False))
    player.advance(0.0)
    assert not player.ended and not player.paused and player.position_t < KEPT_START_T + 1


def test_a_held_cut_is_marked_at_its_release_or_where_it_came_to_stand(tmp_path, reference):
    recorder = FileRecorder(tmp_path / "held.mcap")
    recorder.begin(reference.yard, AdvisorSettings(), None, 0)
    for step in range(1000):
        now = step / 10
        rolls = {"id": "1", "state": "held" if now < 80 else "rolling", "position_m": 0, "speed_mps": 0}
        stays = {"id": "2", "state": "held", "position_m": 0, "speed_mps": float(now < 40)}
        recorder.record(now, [], plain_advice(now, step, [rolls, stays]))
    recorder.close()
    outline = read_outline(Recording(tmp_path / "held.mcap"))
    assert [outline.mark_of(cut, None).t for cut in "12"] == pytest.approx([77, 37], abs=0.6)


def test_a_cut_off_file_gets_its_index_once_nothing_writes_to_it(tmp_path):
    path = tmp_path / "killed.mcap"
    path.write_bytes(KEPT.read_bytes()[:250_000])
    before = steps_of(path)
    with pytest.raises(InputError, match="may still be recorded"):
        repair(path)
    os.utime(path, (1e9, 1e9))
    assert repair(path) and not repair(path)
    assert steps_of(mended := Recording(path)) == before != [] and not list(mended.warnings)
    with path.open("rb") as stream:
        assert make_reader(stream).get_summary().chunk_indexes
    assert path.stat().st_mtime == 1e9 and list(tmp_path.iterdir()) == [path]


def test_a_damaged_file_is_left_as_it_is(tmp_path):
    data = bytearray(KEPT.read_bytes()[:400_000])
    data[100_000:130_000] = bytes([255]) * 30_000
    (path := tmp_path / "damaged.mcap").write_bytes(data)
    os.utime(path, (1e9, 1e9))
    with pytest.raises(InputError, match="left as it is"):
        repair(path)
    assert path.read_bytes() == data
