"""Run a tracker over the sample session, which another simulator made, and compare it with the truth."""

import csv
import gzip
import json
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import SurveyAccuracy
from hump_hwio.events import TrainEvent, parse_event

DATA = Path(__file__).parents[1] / "data"
DESCENT_END_M = 358.0


@cache
def session_events():
    with gzip.open(DATA / "session.jsonl.gz", "rt") as lines:
        return tuple(parse_event(json.loads(line)) for line in lines)


@cache
def session_truth():
    """Time -> cut id -> position and speed."""
    truth = defaultdict(dict)
    with gzip.open(DATA / "session-truth.csv.gz", "rt") as lines:
        for row in csv.DictReader(lines):
            truth[float(row["t"])][row["cut"]] = float(row["position_m"]), float(row["speed_mps"])
    return dict(truth)


@cache
def session_resistances():
    wagons = defaultdict(list)
    with (DATA / "session-wagons.csv").open() as lines:
        for row in csv.DictReader(lines):
            wagons[row["cut"]].append((float(row["basic_resistance_n_per_kn"]), float(row["mass_t"])))
    return {cut: np.average(np.array(w)[:, 0], weights=np.array(w)[:, 1]) for cut, w in wagons.items()}


def session(until_s=1e9):
    return [event for event in session_events() if event.t <= until_s]


def relisted(events, change):
    """The same train under another list. `change` edits the cuts, as plain data, in place."""

    def relist(event):
        data = event.model_dump(mode="json")
        change(data["cuts"])
        return TrainEvent.model_validate(data)

    return [relist(event) if event.type == "train" else event for event in events]


def inserted(events, *extra):
    """Each extra event goes in before the first tick at or after its time."""
    extra, merged = sorted(extra, key=lambda event: event.t), []
    for event in events:
        while event.type == "tick" and extra and extra[0].t <= event.t:
            merged.append(extra.pop(0))
        merged.append(event)
    return merged


@dataclass
class Followed:
    tracker: Tracker
    errors: dict = field(
        default_factory=lambda: defaultdict(list)
    )  # by cut: time, metres, m/s on the descent
    found: dict = field(default_factory=dict)  # (code, subject) -> first time, and the finding then

    @property
    def codes(self):
        return {code for code, _ in self.found}

    def share_within(self, metres=2.0, mps=0.25, cuts=None):
        rows = np.array([row for cut, rows in self.errors.items() if not cuts or cut in cuts for row in rows])
        return np.mean((abs(rows[:, 1]) <= metres) & (abs(rows[:, 2]) <= mps))


def newly_surveyed(layout):
    survey = SurveyAccuracy(descent_level_sd_m=0.003, track_level_sd_m=0.003, circuit_place_sd_m=0.05)
    return Layout(layout.yard.model_copy(update={"survey": survey}))


def follow(layout, events, *, state=None, on_tick=None):
    followed = Followed(Tracker(layout, AdvisorSettings(), state))
    tracker, truth = followed.tracker, session_truth()
    for event in events:
        if event.type != "tick":
            tracker.apply(event)
            continue
        tracker.advance(event.t)
        for finding in tracker.findings():
            followed.found.setdefault((finding.code, finding.subject), (event.t, finding))
        if event.t in truth:
            cuts = {cut.id: cut for cut in tracker.cuts}
            for cut_id, (position_m, speed_mps) in truth[event.t].items():
                if position_m < DESCENT_END_M:
                    cut = cuts.get(cut_id)
                    error = (
                        (cut.position_m - position_m, cut.speed_mps - speed_mps) if cut else (np.inf, np.inf)
                    )
                    followed.errors[cut_id].append((event.t, *error))
        if on_tick:
            on_tick(event.t, tracker)
    return followed


def shown(tracker, cut):
    """One of the tracker's cuts, as the other layers get it."""
    return next(each for each in tracker.state().near_cuts if each.makeup.key == cut.key)
