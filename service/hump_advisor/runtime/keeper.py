"""Carries the service over a restart.

The state is saved off the event loop, and a command is answered only once its effect is on the disk.
"""

import asyncio
import time
from collections.abc import Callable

import structlog

from hump_advisor.advice import VALID_FOR_S, Advice
from hump_advisor.runtime.commands import Answer
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.state_file import Moment, StateDocument, StateFile
from hump_advisor.safety.alerts import alert_table

_EVERY_MOVING_S = 0.25
_EVERY_BUSY_S = 5.0
_EVERY_IDLE_S = 60.0
_AFTER_ADVICE_S = 0.015  # a save holds the interpreter: it goes between this advice and the next tick
QUIET_S = 20.0
_STANDING_MPS = 0.05
_RESTARTED = "restarted_unsettled"
_NOT_SAVED = "not saved: a restart would forget this"

log = structlog.get_logger()


def _is_moving(advice: Advice, pusher_speed_mps: float) -> bool:
    """A train that is being pushed counts: it can release a cut while the service is down."""
    states = {cut["state"] for cut in advice["cuts"]}
    pushed = bool(states) and max(advice["humping"]["speed_mps"], pusher_speed_mps) > _STANDING_MPS
    return pushed or not states.isdisjoint(("rolling", "stalled"))


def _is_latched(advice: Advice) -> bool:
    kinds = (alert_table()[alert["code"]] for alert in advice["alerts"])
    return any(kind.latching and kind.consequence != "none" for kind in kinds)


class StateKeeper:
    def __init__(self, file: StateFile, session: Session, calibration: str | None, unsettled: bool) -> None:
        self._file = file
        self._session = session
        self._calibration = calibration
        self._due = asyncio.Event()
        self._waiting: list[Answer] = []
        self._next_at = 0.0
        self._was_idle = True
        self._unsettled = unsettled
        self._moving = self._holding = False
        self._stepped: Moment | None = None
        self._listening_since_t: float | None = None
        self._closing = False

    def after_step(self, advice: Advice, changed: bool, age_s: float = 0.0) -> None:
        """`age_s` has passed since the time of the advice."""
        advisor = self._session.advisor
        if self._stepped is None and self._unsettled:
            lost_before = any(alert["code"] == _RESTARTED for alert in advice["alerts"])
            self._holding = lost_before or not advisor.took_up_cuts
            self._session.set_notice(_RESTARTED, self._holding)
        self._stepped = Moment.ago(age_s)
        self._waiting += self._session.answers
        moving = _is_moving(advice, advisor.tracker.pusher_speed_mps)
        now = advisor.idle, moving, moving or self._holding or _is_latched(advice)
        changed |= now != (self._was_idle, self._moving, self._unsettled)
        self._was_idle, self._moving, self._unsettled = now
        if changed or self._waiting or time.monotonic() >= self._next_at:
            self._due.set()
        if self._holding:
            self._watch_for_quiet(advice["t"])

    def _watch_for_quiet(self, now: float) -> None:
        """Cuts that could not be taken up are unknown to us. No one can resume while they may still move."""
        field = self._session.field
        if self._listening_since_t is None or now - field.tick_t > VALID_FOR_S:
            self._listening_since_t = now
        if now - max(self._listening_since_t, field.circuit_changed_t) >= QUIET_S:
            self._holding = False
            self._session.set_notice(_RESTARTED, False)

    def close(self) -> None:
        """Have `run` save once more and return."""
        self._closing = True
        self._due.set()

    async def run(self, send: Callable[[Answer], None]) -> None:
        while not self._closing or self._due.is_set():
            await self._due.wait()
            await asyncio.sleep(_AFTER_ADVICE_S)
            self._due.clear()
            if self._session.advice is None:
                continue  # stopped before the first step: the file is as it was
            answers, self._waiting = self._waiting, []
            saved = await self._save()
            for answer in answers:
                unsafe = answer["ok"] and not saved
                send({**answer, "warnings": [*answer.get("warnings", []), _NOT_SAVED]} if unsafe else answer)

    async def _save(self) -> bool:
        session = self._session
        every_s = _EVERY_MOVING_S if self._moving else _EVERY_IDLE_S if self._was_idle else _EVERY_BUSY_S
        self._next_at = time.monotonic() + every_s
        try:
            state = StateDocument(
                format=1,
                yard=session.yard.name,
                advisor=session.advisor.export_state(),
                commands=session.desk.remembered,
                unsettled=self._unsettled,
                calibration=self._calibration,
                stepped=self._stepped,
            )
            await asyncio.to_thread(self._file.save, state)
        except Exception as error:  # whatever the cause, the cuts that roll still need advice
            if not isinstance(error, OSError):
                log.exception("state_not_saved")
            self._next_at = time.monotonic() + _EVERY_BUSY_S
            session.set_notice("state_not_saved", True, detail=getattr(error, "strerror", "") or repr(error))
            return False
        session.set_notice("state_not_saved", False)
        return True
