"""Recordings for tests: made-up steps where only the file matters, and the kept one."""

import importlib
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hump_advisor.recording.channels import Message
from hump_advisor.recording.mcap_file import McapFile
from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.recording.source import Step
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.events import RadarEvent, TickEvent

DATA = Path(__file__).parents[1] / "data"
# Three simulated cuts. The rims of cut 2 take 30 % of the braking, and it truly coupled at 2.89 m/s.
# Never make it anew: it stands for the files that users hold.
KEPT = DATA / "recording-format-1.mcap"
KEPT_START_T = 1797833100.0


def plain_advice(now, seq=0, cuts=()):
    return {
        "format": 1,
        "yard": "reference-32",
        "seq": seq,
        "t": now,
        "valid_until": now + 0.5,
        "mode": "normal",
        "humping": {"speed_mps": 0.0, "pause": None},
        "retarders": {},
        "cuts": list(cuts),
        "skates": [],
        "alerts": [],
    }


def plain_step(number, first_t=0.0):
    now = first_t + number * 0.05
    events = [RadarEvent(t=now - 0.01, id="V1-1", speed_mps=number % 97 / 7), TickEvent(t=now)]
    return now, events, plain_advice(now, number)


def write_plain(path, yard, steps, first_t=0.0):
    recorder = FileRecorder(path)
    recorder.begin(yard, AdvisorSettings(), None, 0)
    for number in range(steps):
        recorder.record(*plain_step(number, first_t))
    recorder.close()
    return path


def steps_of(source):
    source = Recording(source) if isinstance(source, Path) else source
    return [item for item in source if isinstance(item, Step)]


def rewritten(path, texts):
    """The kept recording with pieces of its JSON replaced."""
    quoted = {old.encode(): new.encode() for old, new in texts.items()}
    pattern = re.compile(b"|".join(map(re.escape, quoted)))
    with path.open("wb") as stream:
        file = McapFile(stream)
        for topic, data in Recording(KEPT)._messages():
            file.add(Message(topic, 0, 0, pattern.sub(lambda match: quoted[match[0]], data)))
        file.finish()
    return path


def command(name, *arguments):
    """Run a subcommand in this process. Bad input raises InputError."""
    app = importlib.import_module(f"hump_advisor.cli.{name}").app
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def logs_left_alone(monkeypatch):
    """A command run in this process must not set up its logs for the tests that follow."""
    monkeypatch.setattr("hump_advisor.runtime.logs.configure_logs", lambda: None)
