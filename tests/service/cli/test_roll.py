import csv
import json
import math
from itertools import groupby
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hump_advisor.cli.roll import app
from hump_config.errors import InputError

with (Path(__file__).parents[2] / "data" / "free-roll.csv").open() as file:
    CASES = {name: list(rows) for name, rows in groupby(csv.DictReader(file), lambda row: row["case"])}


def roll(*arguments):
    result = CliRunner().invoke(app, ["--json", *map(str, arguments)], catch_exceptions=False)
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_an_adaptive_solver(name):
    rows, first = CASES[name], CASES[name][0]
    stops = float(rows[-1]["speed_mps"]) == 0
    passed = rows[:-2] if stops else rows  # speed is too steep to compare just before a stop
    result = roll(
        *("--yard", "reference-32", "--track", first["track"], "--wagons", first["wagons"]),
        *("--start-m", first["start_m"], "--start-speed", first["start_speed_mps"]),
        *("--temperature", first["temperature_c"], "--wind", first["wind_mps"]),
        *("--wind-from", first["wind_from_deg"], "--at", ",".join(row["position_m"] for row in passed)),
    )
    for row, point in zip(passed, result["points"], strict=True):
        assert point["speed_mps"] == pytest.approx(float(row["speed_mps"]), abs=0.03)
        assert point["time_s"] == pytest.approx(float(row["time_s"]), abs=0.15)
    if stops:
        assert result["stop_m"] == pytest.approx(float(rows[-1]["position_m"]), abs=3)


@pytest.mark.parametrize(("resistance", "stops"), [(0.2, False), (2.6, True)])
def test_uniform_acceleration_on_a_straight_grade_without_air(tmp_path, resistance, stops):
    settings = tmp_path / "settings.toml"
    settings.write_text("format = 1\n[rolling]\nair_factor = 0\n")
    result = roll(
        *("--yard", "reference-32", "--track", "1", "--wagons", f"gondola:84:{resistance}"),
        *("--start-m", 400, "--start-speed", 3, "--at", 500, "--settings", settings),
    )
    acceleration = 9.81 / (1 + 0.42 * 4 / 84) * (0.6 - resistance) / 1000
    speed = math.sqrt(9 + 2 * acceleration * 100)
    assert result["points"][0]["speed_mps"] == pytest.approx(speed, abs=1e-3)
    assert result["points"][0]["time_s"] == pytest.approx((speed - 3) / acceleration, abs=0.01)
    assert result["stop_m"] == (pytest.approx(400 - 9 / (2 * acceleration), abs=0.1) if stops else None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--track", "99", "--wagons", "tank:30"), "no track '99'"),
        (("--track", "1", "--wagons", "boat:30"), "unknown type"),
        (("--track", "1", "--wagons", "tank:nan"), "type:mass_t"),
        (("--track", "1", "--wagons", "tank:1"), "mass_t"),
        (("--track", "1", "--wagons", "tank:30", "--at", "60;80"), "--at"),
        (("--track", "1", "--wagons", "tank:30", "--at", "5000"), "--at: 5000 is outside"),
        (("--track", "1", "--wagons", "tank:30", "--wind", "nan"), "--wind"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        roll("--yard", "reference-32", *arguments)
