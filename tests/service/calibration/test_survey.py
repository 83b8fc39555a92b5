import json
from statistics import fmean

import pytest

from hump_advisor.calibration.calibrate import calibrate
from hump_advisor.calibration.profile_plot import profile_plot
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from hump_config.yard_writer import yard_to_toml
from hump_hwio.sim.scenario import load_scenario
from tests.support.calibration import SimulatedLog
from tests.support.profiles import fall_misses_in_sds, relevelled, with_sag
from tests.support.recordings import KEPT, command

SAG_M = 112.0


def surveyed(true_yard, stated):
    traffic = {"wagons": 16, "mean_cut_wagons": 1.2, "head_m": -20}
    scenario = load_scenario("fair").with_changes({"traffic": traffic})
    log = SimulatedLog(true_yard, scenario, 7, 1, longest_s=220, stated=stated)
    return log.hump.truth, calibrate([log]).survey


@pytest.fixture(scope="module")
def sagged(reference):
    return surveyed(with_sag(reference.yard, SAG_M), reference.yard)


def test_a_sag_of_10_cm_is_found_within_one_section(sagged):
    truth, survey = sagged
    assert survey.defects and all(d.kind == "sag" and abs(d.at_m - SAG_M) < 20 for d in survey.defects)
    assert survey.defects[0].size_m.mean == pytest.approx(0.1, abs=0.03)
    misses = fall_misses_in_sds(survey, truth.yard(), truth.track_bias_permille)
    assert len(misses) > 50 and fmean(abs(miss) <= 2 for miss in misses) > 0.9


def test_the_corrected_yard_loads_and_has_the_sag(sagged, tmp_path, reference):
    truth, survey = sagged
    (tmp_path / "yard.toml").write_text(yard_to_toml(survey.corrected_yard()))
    corrected, true = Layout(load_yard(tmp_path / "yard.toml")), Layout(truth.yard())
    track = min(reference.tracks_through(survey.defects[0].segment))

    def depth_m(layout):
        height_m = layout.routes[track].height_m
        return (height_m(80) + height_m(156)) / 2 - height_m(118)

    assert abs(depth_m(corrected) - depth_m(true)) < 0.03 < 0.07 < abs(depth_m(reference) - depth_m(true))
    assert corrected.track_end_m == pytest.approx(reference.track_end_m)
    assert b"sag" in profile_plot(survey, "svg")


def test_a_wrong_grade_is_blamed_on_the_profile(reference):
    stated = relevelled(reference.yard, [56, 128], [0.0, -0.108])  # 13.5 per mille for a true 12
    defects = surveyed(reference.yard, stated)[1].defects
    assert defects and all(d.kind == "flatter" and d.from_m < 128 and d.to_m > 56 for d in defects)


def test_the_command_writes_the_plot_and_the_yard(tmp_path):
    files = ("-o", tmp_path / "c.json", "--plot", tmp_path / "p.png", "--write-yard", tmp_path / "y.toml")
    document = json.loads(command("calibrate", KEPT, *files, "--json").stdout)
    assert document["defects"] == [] and any(section["measured"] for section in document["sections"])
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert load_yard(tmp_path / "y.toml").name == "reference-32"
    with pytest.raises(InputError, match="different files"):
        command("calibrate", KEPT, "-o", tmp_path / "y.toml", "--write-yard", tmp_path / "y.toml")
