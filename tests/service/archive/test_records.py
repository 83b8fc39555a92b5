import json
import shlex
import shutil
from datetime import datetime

import pytest

from hump_advisor.archive.index import INDEX_NAME, open_index, update
from hump_advisor.recording.recorder import FileRecorder
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from tests.support.recordings import KEPT, KEPT_START_T, command, plain_advice, rewritten

DAY = datetime.fromtimestamp(KEPT_START_T).date().isoformat()
GREASY_WAGON = "57507386"


def asked(question, folder, *options):
    return json.loads(command("records", question, folder, *options, "--json").stdout)


def found(folder, *options):
    return asked("find", folder, *options)["found"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's kept")
    shutil.copy(KEPT, folder)
    (folder / "broken.mcap").write_text("no recording")
    return folder


def test_a_wagon_is_found_in_a_recording_of_the_first_release_and_its_report_opens(folder, tmp_path):
    (hit,) = found(folder, "--wagon", GREASY_WAGON, "--from", DAY, "--to", DAY)
    assert (hit["train"], hit["cut"], hit["track"]) == ("1-1", "2", "12")
    assert hit["trouble"].startswith("coupled at ≈10.4 km/h")
    assert "cut 2 coupled" in command(*shlex.split(hit["report"])[1:], "-o", tmp_path / "page.html").stdout
    replayed = command(*shlex.split(hit["replay"])[1:-2], "--to", hit["from_s"] + 5).stdout
    assert "cut 2 for track 12: rolling" in replayed
    result = command("records", "find", folder, "--wagon", GREASY_WAGON)
    assert "cut 2, track 12: coupled at" in result.stdout and "broken.mcap" in result.stderr


def test_each_kind_of_thing_is_found_and_only_within_its_time_and_yard(folder):
    assert [hit["cut"] for hit in found(folder, "--track", "20")] == ["3"]
    assert [(hit["cuts"], hit["wagons"], hit["troubled"]) for hit in found(folder)] == [(3, 4, 1)]
    alert = ("--alert", "cut_brakes_poorly")
    assert [hit["subject"] for hit in found(folder, *alert, "--wagon", GREASY_WAGON)] == ["2"]
    for other in (("--cut", "1"), ("--to", KEPT_START_T + 30), ("--yard", "x"), ("--train", "' OR 1 --")):
        assert found(folder, *alert, *other) == []
    assert asked("find", folder, "--alert", "info", "--limit", 1)["found"][0]["severity"] == "info"


def test_the_index_follows_the_folder_and_is_made_again_when_it_is_spoiled(tmp_path):
    shutil.copy(KEPT, tmp_path / "a.mcap")
    with open_index(tmp_path) as index:
        assert (update(index, tmp_path), update(index, tmp_path)) == (1, 0)
    rewritten(tmp_path / "a.mcap", {GREASY_WAGON: "11111111"})
    assert (len(found(tmp_path, "--wagon", GREASY_WAGON)), len(found(tmp_path, "--wagon", "11111111"))) == (
        0,
        1,
    )
    (tmp_path / INDEX_NAME).write_text("spoiled " * 1000)
    assert len(found(tmp_path)) == 1
    (tmp_path / "a.mcap").unlink()
    assert found(tmp_path, "--cut", "2") == [] and asked("trends", tmp_path) == {"trends": []}


def test_a_shift_counts_trains_impacts_holds_and_time_lost(folder, tmp_path, reference):
    shift = asked("shift", folder, "--day", DAY, "-o", tmp_path / "shift.html", "--language", "ru")
    counts = [shift[key] for key in ("trains", "cuts", "wagons", "hard_couplings", "stages_above_cap")]
    assert counts == [1, 3, 4, 1, 0] and shift["alarms"]["cut_brakes_poorly"] == 1
    assert "≈10,4" in (tmp_path / "shift.html").read_text("utf-8")
    assert "Hard couplings" in command("records", "shift", folder, "--day", "2020-01-01").stdout

    recorder = FileRecorder(tmp_path / "held.mcap")
    recorder.begin(reference.yard, AdvisorSettings(), None, 0)
    cut = {"id": "1", "track": "3", "state": "held", "position_m": -5, "speed_mps": 0, "braking": []}
    cut["coupling_speed_mps"] = None
    for now in range(41):
        pause = {"before_cut": "1", "reason": "locomotive" if now <= 30 else "alarm"}
        recorder.record(
            now, [], plain_advice(now, now, [cut]) | {"humping": {"speed_mps": 0, "pause": pause}}
        )
    recorder.close()
    shift = asked("shift", tmp_path)  # its clock has no date, so it is of the last 12 hours
    assert (shift["holds"], shift["lost_s"]) == (1, {"locomotive": 30, "alarm": 9})


def test_trends_name_the_fading_retarder_the_weak_one_and_the_track_off_its_level(tmp_path, reference):
    for day in range(4):
        bites = {"R1-1a": 1.0, "R1-1b": 1 - 0.1 * day, "R2-1a": 0.75}
        learned = {
            "retarders": {name: {"bite": {"mean": bite, "sd": 0.02}} for name, bite in bites.items()},
            "track_bias_n_per_kn": {"1": {"mean": 0.15 * day, "sd": 0.05}, "2": {"mean": 0.3, "sd": 0.2}},
        }
        recorder = FileRecorder(tmp_path / f"{9 - day}.mcap")
        recorder.begin(reference.yard, AdvisorSettings(), {"tracker": learned}, 0)
        recorder.record(now := KEPT_START_T + 86_400 * day, [], plain_advice(now))
        recorder.close()
    said = command("records", "trends", tmp_path).stdout
    assert "Repair next: retarder R1-1b (fading), retarder R2-1a (weak), track 1 (off level).\n" in said
    assert list(asked("trends", tmp_path)["trends"][0]["by_day"].values()) == [1.0, 0.9, 0.8, 0.7]


def test_one_greasy_cut_condemns_no_retarder(folder):
    trends = asked("trends", folder)["trends"]
    assert min(trend["last"] for trend in trends) < 0.4 and not any(trend["repair"] for trend in trends)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--from", "soon"), "neither"),
        (("--from", "5"), "12h"),
        (("--from", "1d", "--to", "2d"), "not after"),
    ],
)
def test_a_bad_time_is_named(folder, options, cause):
    with pytest.raises(InputError, match=cause):
        found(folder, *options)
