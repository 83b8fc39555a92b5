import json

import pytest
from typer.testing import CliRunner

from hump_advisor.cli.plan import app
from hump_config.errors import InputError

LIST = """cut,track,number,type,mass_t,no_hump
[red]1,12,58315946,gondola,88.5,
2,3,,tank,70,yes
3,20,,covered,23,
3,20,,covered,23,
"""


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "train.csv").write_text(LIST)
    arguments = [str(tmp_path / "train.csv"), "--yard", "reference-32"]
    return lambda *more: CliRunner().invoke(app, [*arguments, *more], catch_exceptions=False).stdout


def test_the_json_has_cuts_duration_and_pauses(plan):
    planned = json.loads(plan("--json"))
    assert [(cut["id"], cut["track"]) for cut in planned["cuts"]] == [
        ("[red]1", "12"),
        ("2", "3"),
        ("3", "20"),
    ]
    assert [pause["before_cut"] for pause in planned["pauses"]] == ["2"]
    assert planned["duration_s"] == planned["cuts"][-1]["release_in_s"] > planned["pauses"][0]["duration_s"]
    assert planned["cuts"][0]["stability"]["wagon"] == "58315946"


def test_the_table_keeps_a_name_as_text_and_explains_the_pause(plan):
    table = plan()
    assert "[red]1" in table and "Cut 2 must not be humped." in table


@pytest.mark.parametrize("arguments", [("--free-m", "-5"), ("--wind", "nan"), ("--temperature", "300")])
def test_an_impossible_option_is_named(plan, arguments):
    with pytest.raises(InputError, match=arguments[0]):
        plan(*arguments)
