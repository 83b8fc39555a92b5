import json
import re

import pytest
from typer.testing import CliRunner

from hump_advisor.cli.study import app
from hump_config.errors import InputError
from hump_config.yard_writer import yard_to_toml
from tests.support.studies import lopsided, one_bare_track


def study(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def written(yard, folder):
    path = folder / "yard.toml"
    path.write_text(yard_to_toml(yard))
    return path


def test_capacity_has_the_published_probabilities_and_routes():
    document = json.loads(
        study("capacity", "--yard", "reference-32", "--trains", 0, "--power", "R3-1=0.5", "--json")
    )
    published = [0.516, 0.258, 0.129, 0.065, 0.032]
    assert document["parting_probability_by_level"] == pytest.approx(published, abs=0.0005)
    routes_m = [level["route_m"] for level in document["levels"][2:]]
    assert routes_m == pytest.approx([219.15, 243.12, 291.37], abs=0.1)
    assert document["wait_per_train_min"] == pytest.approx(3.5, rel=0.2)


def test_intervals_has_the_top_speed():
    document = json.loads(study("intervals", "--yard", "skates-16", "--json"))
    assert document["max_humping_speed_mps"] == document["at_max_speed"]["humping_speed_mps"] > 1.2


@pytest.mark.parametrize(
    ("arguments", "said", "drawn"),
    [
        ("height", "The hardest track is 9", "design point"),
        ("intervals --track 1", "Top humping speed", "least permitted"),
        ("region --track 1", "entry speed to the skate", "exit speed from position 2"),
        ("capacity --trains 0 --power R2-1a=0.5", "Routes in 'as given'", "R2-1a"),
        ("staffing --trains 3", "thrower is assumed at the start of tracks 9", "Without pauses"),
        ("placement --slots 6 --list 1", "Monte Carlo, 2000 draws", "Park retarders"),
    ],
)
def test_each_study_prints_and_draws_a_lopsided_yard(arguments, said, drawn, tmp_path):
    plot = tmp_path / "plot.svg"
    assert said in study(*arguments.split(), "--yard", written(lopsided(), tmp_path), "--plot", plot)
    assert drawn in plot.read_text()


@pytest.mark.parametrize(
    "arguments", ["height", "intervals", "capacity --trains 0", "staffing --trains 2", "placement --slots 3"]
)
def test_a_yard_with_no_switch_and_no_retarder_gives_plain_json(arguments, tmp_path):
    document = json.loads(study(*arguments.split(), "--yard", written(one_bare_track(), tmp_path), "--json"))
    assert (document["format"], document["yard"]) == (1, "odd")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("height --speed 0", "speed: 0 is outside"),
        ("height --speed nan", "speed: nan is outside"),
        ("height --wind -1", "--wind: -1 is outside"),
        ("height --wagons gondla:22", "gondola"),
        ("height --plot plot.bmp", "must end in"),
        ("height --plot missing/plot.png", "no such folder"),
        ("height --assume design_pint_m=3", "design_point_m"),
        ("height --assume design_point_m", "name=value"),
        ("intervals --track 99", "'99'"),
        ("region --follower-track 99", "'99'"),
        ("capacity --power R9=0.5", "'R9'"),
        ("capacity --power R1-1a=much", "retarder=share"),
        ("capacity --power 40", "40 is outside"),
        ("capacity --skatemen 17", "skatemen: 17 is outside"),
        ("capacity --trains 100000", "trains: 100000 is outside"),
        ("capacity --assume cuts_per_train=100", "cuts_per_train ≤ wagons_per_train"),
        ("staffing --trains 0", "trains: 0 is outside"),
        ("staffing missing.csv", "missing.csv"),
        ("placement --wagon gondla:90", "gondola"),
        ("placement --slots 1000", "slots: 1000 is outside"),
        ("placement --slot-length 1", "length of a slot"),
        ("placement --descent-type RNZ-3", "RNZ-2"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=re.escape(message)):
        study(*arguments.split(), "--yard", "skates-16")
