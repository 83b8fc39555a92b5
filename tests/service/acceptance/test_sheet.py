import json
from dataclasses import replace

import pytest

from hump_advisor.acceptance.evidence import gather
from hump_advisor.acceptance.page import sheet_html
from hump_advisor.acceptance.sheet import WarningRow, make_sheet
from hump_advisor.recording.reader import Recording
from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard_writer import yard_to_toml
from hump_hwio.sim.scenario import load_scenario
from tests.support.profiles import relevelled
from tests.support.recordings import KEPT, command

SHORT = load_scenario("fair").with_changes({"traffic": {"wagons": 9, "mean_cut_wagons": 1.1, "head_m": -20}})


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    path = tmp_path_factory.mktemp("acceptance") / "watched.mcap"
    return path, run_closed_loop(SHORT, 3, trains=1, controller="conventional", record=path)


@pytest.fixture(scope="module")
def evidence(watched):
    return gather([Recording(watched[0])])


def test_being_watched_changes_nothing_on_the_hump(watched):
    assert watched[1].cuts == run_closed_loop(SHORT, 3, trains=1, controller="conventional").cuts


def test_an_advisor_in_shadow_controls_no_simulated_hump():
    with pytest.raises(InputError, match="shadow"):
        run_closed_loop(SHORT, settings=AdvisorSettings().in_shadow())


def test_one_short_train_on_a_true_yard_is_not_yet_enough(evidence):
    sheet = make_sheet(evidence)
    everything, *by_position = sheet.by_position
    assert sheet.verdict == "not yet" and "of the 300 that are needed" in sheet.reasons[0]
    assert all(row.count for row in by_position) and everything.count >= 2 * sheet.cuts
    assert everything.outside <= 0.15 * everything.count
    assert sum(row.count for row in sheet.by_track) == sum(row.count for row in sheet.by_weight_class)
    assert 0 < sum(row.above_cap for row in sheet.caps) < sum(row.passages for row in sheet.caps) / 2
    assert any(line.startswith("Tracks with fewer") for line in sheet.not_yet_known)


def test_enough_good_forecasts_pass_and_one_bad_track_fails(evidence):
    good = [each for each in evidence.comparisons if not (each.above or each.below)] * 20
    assert make_sheet(replace(evidence, comparisons=good)).verdict == "pass"
    bad = [good[0]._replace(track="32", measured=good[0].forecast["p95"] + 1 + good[0].error)] * 15
    others = [each for each in good if each.track != "32"]
    sheet = make_sheet(replace(evidence, comparisons=others + bad))
    assert sheet.verdict == "fail" and any(reason.startswith("Track 32") for reason in sheet.reasons)


def test_the_command_fails_a_yard_file_that_is_wrong(watched, reference, tmp_path):
    wrong = relevelled(reference.yard, [56, 128], [0.0, -0.108])  # 13.5 per mille for a true 12
    (tmp_path / "wrong.toml").write_text(yard_to_toml(wrong))
    result = command("accept", watched[0], "--yard", tmp_path / "wrong.toml", "-o", tmp_path / "a.html")
    assert result.exit_code == 1 and "Verdict: fail" in result.stdout
    assert "flatter than stated" in (tmp_path / "a.html").read_text()


def test_a_recording_of_the_first_format_given_twice_counts_once(tmp_path):
    sheet = json.loads(command("accept", KEPT, KEPT, "-o", tmp_path / "a.html", "--json").stdout)
    assert (sheet["trains"], sheet["cuts"]) == (1, 3)
    assert "cut_brakes_poorly" in [row["code"] for row in sheet["warnings"]]


def test_a_recorded_text_stays_text(evidence):
    sheet = replace(make_sheet(evidence), warnings=[WarningRow("x", 1, "none", "<script>")])
    assert "<script>" not in sheet_html(sheet, "", ["<script>"])
