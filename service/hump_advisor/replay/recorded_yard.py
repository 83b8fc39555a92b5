"""The plan and the health that go with a recorded advice. Neither is recorded, so they are pieced together.

The field is as it last reported. What is learned is as at the part's start. The plan holds the advice's cuts.
"""

import copy
import json
from typing import Any, Self

from hump_advisor.advice import Advice, Health, Plan
from hump_advisor.advisor import Advisor
from hump_advisor.recording.source import PartStart, Step
from hump_advisor.safety.alerts import alert_table
from hump_hwio.events import Event

# Commands that state something about the yard, by the name under which the latest of them is kept.
_STATEMENTS = {
    "close_track": "closed",
    "open_track": "closed",
    "retarder_out": "out",
    "retarder_in": "out",
    "set_crew": "crew",
}


class RecordedYard:
    def __init__(self, start: PartStart) -> None:
        self._at_start = Advisor(start.yard, start.settings, state=start.state, seed=start.seed).health()
        self._latest: dict[tuple[str, str], Event] = {}
        self._advice_json = b"{}"
        self.plan_revision = 0

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._latest = dict(self._latest)
        return twin

    def note(self, step: Step) -> None:
        self._advice_json = step.advice_json or self._advice_json
        self.plan_revision += 1
        for event in step.events:
            if event.type != "command":
                self._latest[event.type, getattr(event, "id", "")] = event
            elif event.action in _STATEMENTS and self._was_obeyed(event.id):
                self._latest[_STATEMENTS[event.action], event.track or event.retarder or ""] = event

    def plan(self) -> Plan:
        advice = self._advice()
        pause = advice["humping"]["pause"]
        return {
            "format": advice["format"],
            "yard": advice["yard"],
            "t": advice["t"],
            "train": advice.get("train"),
            "cuts": advice["cuts"],
            "duration_s": max((cut.get("release_in_s") or 0.0 for cut in advice["cuts"]), default=0.0),
            "pauses": [pause] if pause else [],
        }

    def health(self) -> Health:
        advice, health = self._advice(), copy.deepcopy(self._at_start)
        health["t"] = advice["t"]
        # What an operator stated holds over what the field reports.
        for event in sorted(self._latest.values(), key=lambda event: event.type == "command"):
            _apply(event, health)
        table = alert_table()
        health["suspect_sensors"] = sorted(
            alert["subject"]
            for alert in advice["alerts"]
            if alert["code"] in table and {"radar", "circuit"} & set(table[alert["code"]].signals)
        )
        health["unknown"] = {
            stream: unheard
            for stream, devices in health.get("unknown", {}).items()
            if (unheard := [device for device in devices if (stream, device) not in self._latest])
        }
        return health

    def _advice(self) -> Advice:
        advice: Advice = json.loads(self._advice_json)
        return advice

    def _was_obeyed(self, command_id: str) -> bool:
        return any(r["id"] == command_id and r["ok"] for r in self._advice().get("command_results", ()))


def _apply(event: Event, health: Health) -> None:
    """An event about a device that the yard lacks changes a table that is thrown away."""
    tracks: dict[str, Any] = health["tracks"]
    retarders: dict[str, Any] = health["retarders"]
    if event.type == "switch":
        health["switches"][event.id] = event.position
    elif event.type == "circuit" and event.occupied:
        health["occupied_circuits"].append(event.id)
    elif event.type == "retarder":
        retarders.get(event.id, {}).update(stage=event.stage, available=event.available)
    elif event.type == "track":
        tracks.get(event.id, {})["occupied_from_m"] = event.occupied_from_m
        if event.closed:
            tracks.get(event.id, {})["closed"] = True
    elif event.type == "pusher":
        health["pusher_speed_mps"] = event.speed_mps
    elif event.type == "weather":
        health["weather"] = event.model_dump(include={"temperature_c", "wind_mps", "wind_from_deg"})
    elif event.type == "crew" or (event.type == "command" and event.action == "set_crew"):
        health["crew"] = {skateman.id: list(skateman.tracks) for skateman in event.skatemen or ()}
    elif event.type == "command" and _STATEMENTS[event.action] == "closed":
        tracks.get(event.track or "", {})["closed"] = event.action == "close_track"
    elif event.type == "command" and event.action == "retarder_out":
        retarders.get(event.retarder or "", {})["available"] = False
