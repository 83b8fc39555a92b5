"""The alert table, and the board of the alerts that are up."""

import math
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

from hump_advisor.advice import Alert, Severity, Why
from hump_advisor.findings import Finding
from hump_advisor.safety.tuning import TUNING
from hump_config.base import FileModel
from hump_config.yard import Humping

Language = Literal["en", "uk", "ru"]
Consequence = Literal["none", "slow", "hold_routes", "stop"]
_URGENCY: dict[Severity, int] = {"alarm": 0, "warning": 1, "info": 2}


class AlertKind(FileModel):
    severity: Severity
    consequence: Consequence
    latching: bool  # stays, with its consequence, until its cause has gone and someone resumes
    signals: tuple[str, ...] = ()  # the input streams that it names as suspects
    needs_repair: bool = False  # the command `signal_repaired` for its first signal ends it
    explains: tuple[str, ...] = ()  # codes of its symptoms: while it is up they act, but are not shown
    text: dict[Language, str]  # with {subject} and the finding's values
    action: dict[Language, str]


@cache
def alert_table() -> Mapping[str, AlertKind]:
    """Every alert by its code. The table has one file for each part that detects."""
    table: dict[str, AlertKind] = {}
    for part in sorted(files("hump_advisor.safety").joinpath("alert_table").iterdir(), key=lambda p: p.name):
        for code, entry in tomllib.loads(part.read_text("utf-8")).items():
            table[code] = AlertKind.model_validate(entry)
    return table


@dataclass(slots=True)
class RaisedAlert:
    finding: Finding
    kind: AlertKind
    since: float
    cause_present: bool = True
    acknowledged: bool = False

    def message(self) -> Alert:
        values = defaultdict(lambda: "?", self.finding.values, subject=self.finding.subject)
        message: Alert = {
            "code": self.finding.code,
            "subject": self.finding.subject,
            "severity": self.kind.severity,
            "since": self.since,
            "text": self.kind.text["en"].format_map(values),
            "action": self.kind.action["en"].format_map(values),
            "values": dict(self.finding.values),
            "acknowledged": self.acknowledged,
            "latched": not self.cause_present,
        }
        if self.kind.needs_repair:
            message["ends_with_repair_of"] = self.kind.signals[0]
        return message


class Causes(NamedTuple):
    """What the raised alerts ask for."""

    stop: Why | None = None
    slow: Why | None = None
    slow_mps: float = math.inf
    blocked: frozenset[str] = frozenset()
    hiccup: bool = False  # the stop is only for a silent link
    troubled: bool = False


def _why(alert: RaisedAlert) -> Why:
    text = alert.message()["text"]
    return {
        "code": alert.finding.code,
        "text": text,
        "cuts": [],
        "element": alert.finding.subject,
        "margin_s": None,
        "subject": alert.finding.subject,
        "values": dict(alert.finding.values),
    }


class AlertBoard:
    def __init__(self, humping: Humping, *, latches: bool = True) -> None:
        self._latches = latches
        self._slow_mps = round(max(TUNING.slow_share * humping.nominal_speed_mps, humping.min_speed_mps), 1)
        self._causes: tuple[list[Alert] | None, Causes] = (
            None,
            Causes(),
        )  # with the messages that they go with
        self._raised: dict[tuple[str, str], RaisedAlert] = {}
        self._messages: list[Alert] | None = None

    def update(self, now: float, findings: Iterable[Finding]) -> None:
        """Take all that is found now. An alert whose finding has gone clears, unless it latches."""
        found = {(finding.code, finding.subject): finding for finding in findings}
        for key, finding in found.items():
            raised = self._raised.get(key)
            if raised is None:
                self._raised[key] = RaisedAlert(finding, alert_table()[finding.code], now)
            elif raised.cause_present and raised.finding == finding:
                continue
            else:
                raised.finding, raised.cause_present = finding, True
            self._messages = None
        for key, raised in list(self._raised.items()):
            if raised.cause_present and key not in found:
                raised.cause_present = False
                self._messages = None
                if not (self._latches and raised.kind.latching):
                    del self._raised[key]

    def acknowledge(self, code: str, subject: str | None) -> bool:
        """Mark an alert as seen, which lifts nothing. Tells whether there was one."""
        matches = [r for key, r in self._raised.items() if key[0] == code and subject in (None, key[1])]
        for raised in matches:
            raised.acknowledged = True
        self._messages = None
        return bool(matches)

    def resume(self) -> bool:
        """Tells whether that lifted anything."""
        count = len(self._raised)
        self._raised = {key: raised for key, raised in self._raised.items() if raised.cause_present}
        self._messages = None
        return len(self._raised) < count

    def raised(self) -> list[RaisedAlert]:
        """The most urgent first, and a cause before its symptoms."""
        return sorted(
            self._raised.values(), key=lambda r: (_URGENCY[r.kind.severity], not r.kind.explains, r.since)
        )

    def causes(self) -> Causes:
        if self._causes[0] is not self.messages():
            by_consequence: defaultdict[Consequence, list[RaisedAlert]] = defaultdict(list)
            for alert in self.raised():
                by_consequence[alert.kind.consequence].append(alert)
            stops, slows = by_consequence["stop"], by_consequence["slow"]
            self._causes = (
                self._messages,
                Causes(
                    _why(stops[0]) if stops else None,
                    _why(slows[0]) if slows else None,
                    self._slow_mps if slows else math.inf,
                    frozenset().union(*(alert.finding.tracks for alert in by_consequence["hold_routes"])),
                    [alert.finding.code for alert in stops] == ["field_silent"],
                    any(
                        a.kind.severity != "info" or a.kind.consequence != "none"
                        for a in self._raised.values()
                    ),
                ),
            )
        return self._causes[1]

    def messages(self) -> list[Alert]:
        if self._messages is None:
            raised = self.raised()
            symptoms = {code for alert in raised for code in alert.kind.explains}
            self._messages = [alert.message() for alert in raised if alert.finding.code not in symptoms]
        return self._messages
