"""Saves the state off the event loop, and answers a command only once its effect is on the disk."""

import asyncio
import time
from collections.abc import Callable

import structlog

from hump_advisor.runtime.commands import Answer
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.state_file import SavedState, StateFile

_EVERY_BUSY_S = 5.0
_EVERY_IDLE_S = 60.0
_NOT_SAVED = "not saved: a restart would forget this"

log = structlog.get_logger()


class StateKeeper:
    def __init__(self, file: StateFile, session: Session, calibration: str | None) -> None:
        self._file = file
        self._session = session
        self._calibration = calibration
        self._due = asyncio.Event()
        self._waiting: list[Answer] = []
        self._next_at = 0.0
        self._was_idle = True
        self._closing = False

    def after_step(self, changed: bool) -> None:
        self._waiting += self._session.answers
        idle = self._session.advisor.idle
        if changed or self._waiting or idle != self._was_idle or time.monotonic() >= self._next_at:
            self._due.set()
        self._was_idle = idle

    def close(self) -> None:
        """Have `run` save once more and return."""
        self._closing = True
        self._due.set()

    async def run(self, send: Callable[[Answer], None]) -> None:
        while not self._closing or self._due.is_set():
            await self._due.wait()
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
        self._next_at = time.monotonic() + (_EVERY_IDLE_S if self._was_idle else _EVERY_BUSY_S)
        try:
            state = SavedState(
                format=1,
                yard=session.yard.name,
                advisor=session.advisor.export_state(),
                commands=session.desk.remembered,
                calibration=self._calibration,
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
