"""The shell round the advisor that `serve`, `demo` and `pipe` share. It has no clock and no socket."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import structlog

from hump_advisor.advice import Advice, Health, Plan
from hump_advisor.advisor import Advisor
from hump_advisor.runtime.commands import Answer, CommandDesk, Request
from hump_advisor.runtime.fallback import STEP_FAILED, fallback_advice
from hump_advisor.runtime.field_state import FieldState
from hump_advisor.runtime.rate import RateLimit
from hump_advisor.runtime.recorder import Recorder
from hump_advisor.runtime.withholding import withheld_advice, withheld_plan
from hump_advisor.shadow import check_watchable
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard
from hump_hwio.events import CommandEvent, Event, NoticeEvent

_SEED = 0
_THIN_ABOVE_EVENTS = 500
_SAMPLES_KEPT_PER_RADAR = 20
_BAD_EVENTS_ALERT_S = 10.0
_LOG_LINES_PER_S = 50
_UNSURE = "\0"  # equals no detail, so the notice is told again

log = structlog.get_logger()


class Session:
    """Gathers events, commands and notices, and hands them to the advisor one step at a time."""

    def __init__(
        self,
        yard: Yard,
        settings: AdvisorSettings,
        *,
        recorder: Recorder | None = None,
        desk: CommandDesk | None = None,
    ) -> None:
        self.yard = yard
        self.layout = Layout(yard)
        self.shadow = settings.shadow.enabled  # only the recording then holds what would have been advised
        if self.shadow:
            check_watchable(self.layout)
        self.desk = desk or CommandDesk()
        self.counters = Counter(events=0, bad_events=0, thinned_samples=0, commands=0, failed_steps=0)
        self.earlier_advisor_counters: Counter[str] = Counter()
        self.advice: Advice | None = None
        self.answers: list[Answer] = []  # to the commands of the last step
        self.plan_revision = 0
        self._settings = settings
        self._recorder = recorder
        self.field = FieldState(self.layout)
        self._pending: list[Event] = []
        self._wanted_notices: dict[tuple[str, str], str] = {}
        self._brief_notices: dict[tuple[str, str], str] = {}
        self._log_rate = RateLimit(_LOG_LINES_PER_S)
        self._bad_event_seen = False
        self._bad_events_until = 0.0

    def begin(self, state: dict[str, Any] | None = None) -> None:
        """Make the advisor. Call this before the first step."""
        self.advisor = Advisor(self.yard, self._settings, state=state, seed=_SEED)
        self._advisor_revision: int | None = None
        self._told_notices: dict[tuple[str, str], str] = {}
        if self._recorder:
            self._recorder.begin(self.yard, self._settings, state, _SEED)

    def add(self, events: Iterable[Event]) -> None:
        self._pending.extend(events)

    def reject(self, reason: str) -> None:
        """Count and log an event that was skipped."""
        self.counters["bad_events"] += 1
        self._bad_event_seen = True
        if self._log_rate.allows():
            log.warning("bad_event", reason=reason[:300], count=self.counters["bad_events"])

    def submit(self, request: Request, now: float) -> None:
        """Take a command. Its answer is in `answers` after the next step."""
        self.counters["commands"] += 1
        if self.desk.admit(request, now) and request.command:
            self._pending.append(CommandEvent(**dict(request.command), t=now))
        elif request.refusal:
            self._pending.append(request.refusal.model_copy(update={"t": now}))

    def set_notice(self, code: str, active: bool, subject: str = "", detail: str = "") -> None:
        """Raise or clear an alert about the service itself."""
        if active:
            self._wanted_notices[code, subject[:200]] = detail[:500]
        else:
            self._wanted_notices.pop((code, subject[:200]), None)

    def flash_notice(self, code: str) -> None:
        """Raise an alert for one step: a latching one then stays until someone resumes."""
        self._brief_notices[code, ""] = ""

    def step(self, now: float) -> Advice:
        events, self._pending = self._pending, []
        self.counters["events"] += len(events)
        if len(events) > _THIN_ABOVE_EVENTS:
            events = self._thinned(events)
        if self._should_rotate(events):
            self.earlier_advisor_counters.update(self.advisor.counters)
            self.begin(self.advisor.export_state())
            events = [*self.field.events(min(event.t for event in events)), *events]
        self.field.note(events)
        events += self._changed_notices(now)
        advice = self._advise(now, events)
        if self._recorder:
            self._recorder.record(now, events, advice)
        self.answers = self.desk.settle(advice.get("command_results", []), now)
        if self.shadow:
            advice = withheld_advice(advice)
        self._log_changes(advice)
        self.advice = advice
        return advice

    def plan(self) -> Plan:
        return withheld_plan(self.advisor.plan()) if self.shadow else self.advisor.plan()

    def health(self) -> Health:
        health = self.advisor.health()
        return {**health, "counters": {**health["counters"], **self.counters}}

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()

    def _should_rotate(self, events: list[Event]) -> bool:
        """A fresh advisor lets each recording replay by itself. Without a tick it would advise a stop."""
        return bool(
            self._recorder
            and self._recorder.wants_rotation()
            and self.advisor.idle
            and any(event.type == "tick" for event in events)
        )

    def _advise(self, now: float, events: list[Event]) -> Advice:
        try:
            advice = self.advisor.step(now, events)
        except Exception:
            self.counters["failed_steps"] += 1
            if not self.advice or not any(alert["code"] == STEP_FAILED for alert in self.advice["alerts"]):
                log.exception(STEP_FAILED, t=now)
            self.flash_notice(STEP_FAILED)
            # The failed step may not have got as far as its notices.
            self._told_notices |= {(e.code, e.subject): _UNSURE for e in events if e.type == "notice"}
            return fallback_advice(self.yard.name, now, self.advice)
        for reason in self.advisor.rejected:
            self.reject(reason)
        if self._advisor_revision != self.advisor.plan_revision:
            self._advisor_revision = self.advisor.plan_revision
            self.plan_revision += 1
        return advice

    def _changed_notices(self, now: float) -> list[NoticeEvent]:
        for notice in self._recorder.notices(now) if self._recorder else ():
            self.set_notice(notice.code, notice.active, notice.subject, notice.detail)
        if self._bad_event_seen:
            self._bad_event_seen, self._bad_events_until = False, now + _BAD_EVENTS_ALERT_S
            self.set_notice("bad_events", True)
        elif self._wanted_notices and now > self._bad_events_until:
            self.set_notice("bad_events", False)
        if not self._brief_notices and self._wanted_notices == self._told_notices:
            return []
        wanted = self._wanted_notices | self._brief_notices
        told, self._told_notices, self._brief_notices = self._told_notices, wanted, {}
        return [
            NoticeEvent(t=now, code=key[0], subject=key[1], active=key in wanted, detail=wanted.get(key, ""))
            for key in told | wanted
            if told.get(key) != wanted.get(key)
        ]

    def _thinned(self, events: list[Event]) -> list[Event]:
        """Keep the newest samples of each radar, and every other event."""
        samples: Counter[str] = Counter()
        kept = []
        for event in reversed(events):
            if event.type == "radar":
                samples[event.id] += 1
                if samples[event.id] > _SAMPLES_KEPT_PER_RADAR:
                    continue
            kept.append(event)
        self.counters["thinned_samples"] += len(events) - len(kept)
        return kept[::-1]

    def _log_changes(self, advice: Advice) -> None:
        for answer in self.answers:
            if self._log_rate.allows():
                log.info("command", **answer)
        earlier = self.advice["alerts"] if self.advice else []
        if advice["alerts"] == earlier:
            return
        before, after = (
            {(a["code"], a["subject"]): a for a in alerts} for alerts in (earlier, advice["alerts"])
        )
        for code, subject in before.keys() - after.keys():
            log.info("alert_cleared", code=code, subject=subject)
        for key, alert in after.items():
            if key not in before:
                write = log.info if alert["severity"] == "info" else log.warning
                write("alert", code=key[0], subject=key[1], severity=alert["severity"], text=alert["text"])
