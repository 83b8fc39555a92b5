import json

import pytest
from typer.testing import CliRunner

from hump_advisor.cli.study import app
from hump_config.errors import InputError

CUT = ("--yard", "reference-32", "--track", "1", "--wagons", "gondola:88 gondola:22 gondola:88")


def study(*arguments):
    return CliRunner().invoke(app, ["stability", *CUT, *map(str, arguments)], catch_exceptions=False).stdout


def test_draws_the_curves_and_prints_the_caps(tmp_path):
    document = json.loads(study("--json", "--plot", tmp_path / "cut.svg"))
    _, empty, load = (wagon["caps"]["R1-1a"] for wagon in document["wagons"])
    assert load["max_stage"] > empty["max_stage"] and empty["limit"]["wagon"] == "#2"
    shoe = [row["shoe"] for row in document["without_caps"]]
    assert shoe == sorted(shoe, reverse=True) and shoe[-1] < 1
    assert "stage 4" in (tmp_path / "cut.svg").read_text()
    row = next(line for line in study("--plot", tmp_path / "cut.png").splitlines() if line.startswith("#2"))
    assert f"{empty['max_stage']} ({empty['limit']['cause']} #2)" in row


@pytest.mark.parametrize(
    "option, value", [("--track", "99"), ("--wind", "nan"), ("--wind-from", "1e9"), ("--plot", "cut.doc")]
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=option):
        study(option, value)
