import json

import pytest
from mcap.reader import make_reader
from typer.testing import CliRunner

from hump_advisor.cli.simulate import app
from hump_config.errors import InputError

ASTRAY = """
title = "[bold]Astray"
train = [{ track = "32", wagons = "tank:80" }]
traffic = { head_m = -45, free_m = 30 }
faults = [{ kind = "switch_stuck", switch = "S1-1", side = "left" }]
"""


def simulate(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


@pytest.fixture
def astray(tmp_path):
    path = tmp_path / "astray.toml"
    path.write_text(ASTRAY)
    return path


def test_text_and_json_tell_of_the_same_run(astray):
    arguments = ("--scenario", astray, "--controller", "conventional", "--speed", 1.2, "--cuts")
    score, text = json.loads(simulate(*arguments, "--json")), simulate(*arguments)
    (fault,), (cut,) = score["fault_details"], score["cut_details"]
    assert (fault["kind"], fault["element"], score["faults"]["misroute"]) == ("misroute", "S1-1", 1)
    assert cut["humping_speed_mps"] == pytest.approx(1.2, abs=0.01)
    for words in ("[bold]Astray", "misroute 1", fault["detail"], f"{cut['reached_track']}, not 32"):
        assert words in text


def test_the_advisor_keeps_to_the_given_speed_and_is_recorded(tmp_path):
    scenario, recording = tmp_path / "one.toml", tmp_path / "run.mcap"
    scenario.write_text('title = "One"\ntraffic = { wagons = 1, head_m = -45, free_m = 30 }')
    arguments = ("--scenario", scenario, "--speed", 1.2, "--record", recording, "--cuts", "--json")
    (cut,) = json.loads(simulate(*arguments))["cut_details"]
    assert cut["humping_speed_mps"] < 1.21
    with recording.open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count > cut["rest_t"] * 20


def test_the_bundled_scenarios_are_listed():
    assert "−25 °C" in json.loads(simulate("--list", "--json"))["winter"]
    assert "tail-wind" in simulate("--list")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--trains", 0), "--trains: 0 is outside"),
        (("--seed", -1), "--seed"),
        (("--speed", 9), "humps at 0.8 to 2.5"),
        (("--speed", "nan"), "humps at 0.8 to 2.5"),
        (("--scenario", "missing.toml"), "missing.toml"),
        (("--scenario", "gale", "--yard", "skates-16"), "gale on skates-16.*track"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(*arguments)
