"""Recordings for tests: made-up steps where only the file matters, and runs of the simulated hump."""

from pathlib import Path

from hump_advisor.recording.reader import Recording
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.recording.source import Step
from hump_config.settings.advisor import AdvisorSettings
from hump_hwio.events import RadarEvent, TickEvent

DATA = Path(__file__).parents[1] / "data"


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
