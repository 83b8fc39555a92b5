import json

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from hump_advisor.cli.schema import app
from hump_advisor.runtime.fallback import fallback_advice
from hump_advisor.runtime.schemas import SCHEMA_NAMES, json_schema
from tests.support.services import session_lines


def test_the_command_writes_every_document(tmp_path):
    assert CliRunner().invoke(app, ["--out", str(tmp_path)]).exit_code == 0
    for name in SCHEMA_NAMES:
        Draft202012Validator.check_schema(json.loads((tmp_path / f"{name}.schema.json").read_text()))
    document = json.loads((tmp_path / "asyncapi.json").read_text())
    assert json.loads(CliRunner().invoke(app, []).stdout) == document
    assert document["channels"]["retarder"]["address"] == "hump/v1/{yard}/retarders/{retarder}"
    assert document["operations"]["send-advice"]["bindings"]["mqtt"] == {"qos": 0, "retain": False}


def test_another_simulators_events_validate():
    one_of_each = {event["type"]: event for event in map(json.loads, session_lines())}
    assert len(one_of_each) >= 9
    Draft202012Validator(json_schema("field")).validate(list(one_of_each.values()))


@pytest.mark.parametrize(
    ("name", "good", "change"),
    [
        ("field", {"t": 1, "type": "tick"}, {"type": "circuit"}),
        ("field", {"t": 1, "type": "tick"}, {"type": "command", "action": "resume"}),
        ("command", {"action": "resume"}, {"action": "close_track"}),
        ("command", {"action": "load_train", "train": {"file": {"name": "a", "text": ""}}}, {"train": {}}),
        ("advice", fallback_advice("y", 0, None), {"mode": "fast"}),
    ],
)
def test_a_schema_tells_good_from_bad(name, good, change):
    validator = Draft202012Validator(json_schema(name))
    assert validator.is_valid(good) and not validator.is_valid({**good, **change})
