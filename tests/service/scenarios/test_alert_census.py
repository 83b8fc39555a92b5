"""The check that every alert is raised by some test can pass, and can fail."""

import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import json

import pytest

from hump_advisor.findings import Finding
from hump_advisor.safety.alerts import AlertBoard, RaisedAlert, alert_table
from hump_config.yard_file import load_yard
from tests.support.alert_census import count_logged

HUMPING = load_yard("skates-16").humping

def test_on_the_board():
    AlertBoard(HUMPING).update(0, map(Finding, alert_table().keys() - {"cut_lost", "clock_stepped"}))

def test_in_a_log():
    count_logged(json.dumps({"code": "clock_stepped", "event": "alert"}))

def test_made_up():
    RaisedAlert(Finding("cut_lost"), alert_table()["cut_lost"], 0)

@pytest.mark.xfail
def test_failing():
    AlertBoard(HUMPING).update(0, [Finding("cut_lost")])
    assert False

def test_last():
    AlertBoard(HUMPING).update(0, [Finding("cut_lost")])
"""


@pytest.mark.parametrize(("chosen", "missing"), [("test", []), ("not last", ["No test raised: cut_lost"])])
def test_a_run_fails_if_it_leaves_an_alert_out(tmp_path, chosen, missing):
    (tmp_path / "test_some.py").write_text(TESTS)
    options = ["-p", "tests.conftest", "--every-alert", "--no-skips", "-n", "1", "-k", chosen]
    command = [sys.executable, "-m", "pytest", *options, tmp_path]
    run = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)

    assert [line for line in run.stdout.splitlines() if line.startswith("No test")] == missing
    assert run.returncode == len(missing), run.stdout + run.stderr
