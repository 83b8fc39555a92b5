import json
import math
from statistics import fmean

import pytest

from hump_advisor.calibration.calibrate import calibrate
from hump_advisor.calibration.file import load_calibration
from hump_advisor.cli.wiring import calibrated_state
from hump_advisor.runtime.session import Session
from hump_config.errors import InputError
from hump_config.settings.file import load_settings
from tests.support.calibration import WORN, SimulatedLog, blind_speed_error_mps, misses_in_sds, worn_scenario
from tests.support.recordings import KEPT, command, write_plain

SEED = 7


@pytest.fixture(scope="module")
def fitted(reference):
    log = SimulatedLog(reference.yard, worn_scenario(36), SEED, 1, longest_s=420)
    result = calibrate([log])
    return log, result.calibration, result.survey


def test_hidden_values_are_recovered_within_the_stated_uncertainty(fitted):
    log, calibration, _ = fitted
    misses = misses_in_sds(calibration, log)
    everything = [miss for found in misses.values() for miss in found]
    assert len(everything) > 60 and max(map(abs, everything)) < 3.5
    assert 0.4 < math.sqrt(fmean(miss**2 for miss in everything)) < 1.4
    # An uncertainty can also be honest by being useless.
    assert all(calibration.retarders[name].bite.sd < 0.06 for name in WORN)
    assert calibration.turn_factor.sd < 0.1 and calibration.class_resistance_n_per_kn[-1].sd < 0.15


def test_it_names_the_worn_retarders_and_no_other(fitted):
    assert {(repair.retarder, repair.fault) for repair in fitted[1].repairs} == {(n, "weak") for n in WORN}


def test_it_finds_no_defect_in_a_true_profile(fitted):
    survey = fitted[2]
    assert sum(level.measured for level in survey.levels.values()) > 100
    assert not survey.defects and not survey.displaced_circuits()


def test_it_improves_forecasts_on_a_train_that_it_did_not_see(fitted, reference):
    unseen = SimulatedLog(reference.yard, worn_scenario(12), SEED, 1, longest_s=150, first_train=1)
    learned = fitted[1].model_dump(mode="json")
    assert blind_speed_error_mps(unseen, learned) < 0.8 * blind_speed_error_mps(unseen, None)


def test_the_command_writes_a_file_that_the_service_starts_from(tmp_path, reference):
    result = command("calibrate", KEPT, KEPT, "-o", tmp_path / "hump.json")
    assert "3 cuts used" in result.stdout and "counted once" in result.stderr
    # One greasy cut condemns no retarder.
    assert "Needs repair" not in result.stdout and "so left out: R2-2a" in result.stdout
    assert "R2-2a" not in (tmp_path / "hump.json").read_text()
    (tmp_path / "settings.toml").write_text('calibration = "hump.json"\n')
    settings = load_settings(tmp_path / "settings.toml")
    session = Session(reference.yard, settings.advisor)
    session.begin(calibrated_state(settings, "reference-32")[0])
    written = json.loads((tmp_path / "hump.json").read_text())["retarders"]["R2-1a"]["bite"]["mean"]
    assert abs(written - 1) > 0.005
    assert session.health()["retarders"]["R2-1a"]["bite"] == pytest.approx(written, abs=0.002)


def test_the_kept_calibration_of_format_1_loads():
    assert load_calibration(KEPT.with_name("calibration-format-1.json"), "reference-32")["retarders"]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"yard": "other"}, "made for 'other'"),
        ({"retarders": {"R1-1a": {"bite": {"mean": 85, "sd": 1}}}}, "85 is not between"),
        ({"turn_factors": 1}, "turn_factor"),
        ({"format": 2}, "format"),
    ],
)
def test_a_calibration_that_would_mislead_is_refused(tmp_path, document, cause):
    (tmp_path / "c.json").write_text(json.dumps({"format": 1} | document))
    with pytest.raises(InputError, match=cause):
        command("replay", KEPT, "--calibration", tmp_path / "c.json")


def test_files_with_nothing_to_fit_or_of_two_yards_are_refused(tmp_path, reference, skates_yard):
    idle = write_plain(tmp_path / "a.mcap", reference.yard, 5)
    with pytest.raises(InputError, match="no cut rolls"):
        command("calibrate", idle, "-o", tmp_path / "c.json")
    write_plain(tmp_path / "b.mcap", skates_yard.yard, 5)
    with pytest.raises(InputError, match=r"b\.mcap: its yard"):
        command("calibrate", tmp_path, "-o", tmp_path / "c.json")
