"""Events as lines in, one advice line out for each tick. Time is whatever the ticks say."""

import dataclasses
from typing import Any

from hump_advisor.advice import Advice
from hump_advisor.runtime.advice_encoding import encode_advice
from hump_advisor.runtime.clock import shifted
from hump_advisor.runtime.commands import Request, read_command
from hump_advisor.runtime.encoding import decode
from hump_advisor.runtime.fallback import fallback_advice
from hump_advisor.runtime.session import Session
from hump_advisor.runtime.withholding import withheld_advice
from hump_config.errors import InputError
from hump_hwio.events import Event, RefusedListEvent, TickEvent, parse_event
from hump_hwio.refused_lists import opening_of, refused_list

_TICK_S = 0.05
_JUMP_S = 600.0  # a longer gap between ticks is a clock that was set, not time that passed
_TICKS_TO_BELIEVE = 8  # so many rising ticks in the past are a clock that was set back
_MAX_AHEAD_S = 5.0
_MAX_WAITING_EVENTS = 100_000


class Timeline:
    """Turns the ticks' time into one that never jumps. `offset_s` is what it adds."""

    def __init__(self) -> None:
        self.now: float | None = None
        self.offset_s = 0.0
        self.jumped = False  # at the last tick
        self._former_offset_s = 0.0
        self._behind: list[float] = []

    def advance(self, t: float) -> bool:
        """Take a tick's time, and tell whether it could be used."""
        self.jumped = False
        if self.now is not None and not -1e-6 <= t + self.offset_s - self.now <= _JUMP_S:
            if 0 <= t + self._former_offset_s - self.now <= 1:  # the jump before was one stray tick
                self._rebase(self._former_offset_s)
            elif t + self.offset_s > self.now:
                self._rebase(self.now + _TICK_S - t)
            else:
                rising = self._behind and self._behind[-1] < t
                self._behind = [*self._behind, t] if rising else [t]
                if len(self._behind) < _TICKS_TO_BELIEVE:
                    return False
                self._rebase(self.now + _TICK_S * _TICKS_TO_BELIEVE - t)
        self._behind = []
        self.now = t + self.offset_s if self.now is None else max(self.now, t + self.offset_s)
        return True

    def own_time(self, t: float) -> float:
        """The time of an event. One that came with a jump may be dated by either clock."""
        if self.jumped and (now := self.now) is not None:
            return min(t + self.offset_s, t + self._former_offset_s, key=lambda own: abs(own - now))
        return t + self.offset_s

    def _rebase(self, offset_s: float) -> None:
        self._former_offset_s, self.offset_s = self.offset_s, offset_s
        self.jumped = True


class Pipe:
    def __init__(self, session: Session, max_line_bytes: int) -> None:
        self._session = session
        self._max_line_bytes = max_line_bytes
        self._timeline = Timeline()
        self._waiting: list[Event | Request] = []

    def feed(self, line: bytes, place: str = "") -> bytes:
        """The lines that answer this one: usually none, and one for a tick, even a bad one."""
        try:
            data = decode(line, self._max_line_bytes)
        except InputError as error:
            self.skip(line, str(error), place)
            return b""
        if isinstance(data, list):
            return b"".join(self._take(item, place) for item in data)
        return self._take(data, place)

    def skip(self, opening: bytes, reason: str, place: str) -> None:
        """A line that cannot be read."""
        self._session.reject(f"{place}{reason}")
        refusal = self._refusal(opening_of(opening), reason)
        if refusal and len(self._waiting) < _MAX_WAITING_EVENTS:
            self._waiting.append(refusal)

    def _take(self, data: Any, place: str) -> bytes:
        kind = data.get("type") if isinstance(data, dict) else None
        item: Event | Request | None = None
        if kind == "command":
            item = read_command(data, self._session.layout)
            if item.command and item.command.action == "resume":
                # A pipe delivers nothing twice, and a source may give every `resume` the same id.
                item = dataclasses.replace(item, fingerprint=None)
        elif kind != "notice":  # those are ours to give
            try:
                item = parse_event(data)
            except InputError as error:
                self._session.reject(f"{place}{error}")
                item = self._refusal(data, str(error))
        if kind == "tick":
            return encode_advice(self._step(item if isinstance(item, TickEvent) else None, place)) + b"\n"
        if item and len(self._waiting) < _MAX_WAITING_EVENTS:
            self._waiting.append(item)
        elif item:
            self._session.reject(f"{place}more than {_MAX_WAITING_EVENTS} events without a tick")
            self._session.flash_notice("events_lost")
        return b""

    def _refusal(self, data: Any, reason: str) -> RefusedListEvent | None:
        return refused_list(data, reason, (self._timeline.now or 0.0) - self._timeline.offset_s)

    def _step(self, tick: TickEvent | None, place: str) -> Advice:
        session, timeline = self._session, self._timeline
        if tick and not timeline.advance(tick.t):
            session.reject(f"{place}tick: time goes back, to {tick.t}")
            tick = None
        if timeline.now is None:
            advice = fallback_advice(session.yard.name, 0.0, None, "no_field_time")
            return withheld_advice(advice) if session.shadow else advice
        if tick:
            if timeline.jumped and not session.advisor.idle:
                session.flash_notice("field_time_jumped")
            self._hand_over(tick, timeline.now, place)
        advice = session.step(timeline.now)
        if session.answers:
            advice = {**advice, "command_results": list(session.answers)}
        if timeline.offset_s:
            advice = shifted(advice, lambda t: round(t - timeline.offset_s, 6))
        return advice

    def _hand_over(self, tick: TickEvent, now: float, place: str) -> None:
        """Give the session all that is due by this tick."""
        waiting, self._waiting = self._waiting, []
        for item in (*waiting, tick):
            if isinstance(item, Request):
                self._session.submit(item, now)
                continue
            t = self._timeline.own_time(item.t)
            if t > now + _MAX_AHEAD_S:
                self._session.reject(f"{place}a {item.type} event before this tick is dated {item.t}")
                if item.type in ("train", "refused_list"):
                    train = {"type": "train", "id": getattr(item, "id", None)}
                    refusal = refused_list(train, f"it is dated {t - now:.0f} s ahead", now)
                    self._session.add([refusal] if refusal else [])
            elif t > now + _TICK_S / 2:
                self._waiting.append(item)
            else:
                t = min(t, now)
                self._session.add([item if t == item.t else item.model_copy(update={"t": t})])
