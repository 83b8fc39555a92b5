"""A replay that can be paused, sped up and moved. It has no clock of its own."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from hump_advisor.replay.outline import CutMark, Outline
from hump_advisor.replay.reels import Frame, Reel
from hump_config.base import MessageModel

STATUS_FORMAT = 1
SLOWEST, FASTEST = 0.1, 100.0
STEPS_PER_TURN = 20  # then the caller gets its turn, so that it hears controls during a long seek
LONGEST_WAIT_S = 5.0  # of recorded time: a longer hole in the file is skipped


class Control(MessageModel):
    paused: bool | None = Field(None, strict=True)
    speed: float | None = Field(None, ge=SLOWEST, le=FASTEST, strict=True)
    seek: float | None = Field(None, strict=True)


class Player:
    def __init__(
        self, reel: Reel, outline: Outline, speed: float, end_t: float, chosen: CutMark | None = None
    ) -> None:
        self._reel = reel
        self._chosen = chosen
        self._outline = outline
        self._end_t = min(end_t, outline.end_t)
        self._steps: Iterator[Frame] = reel.frames(outline.start_t)
        self._goal_t = outline.start_t
        self.speed = speed
        self.paused = False
        self.seeking = False
        self.ended = False
        self.controls = 0  # how many were heard
        self.current: Frame | None = None

    @property
    def position_t(self) -> float:
        return self.current.now if self.current else self._outline.start_t

    @property
    def behind(self) -> bool:
        return not self.ended and (self.current is None or self.position_t < self._goal_t)

    def control(self, control: Control) -> None:
        self.controls += 1
        if self.ended and control.paused is False and control.seek is None:
            self._seek(self._outline.start_t)
        if control.speed is not None:
            self.speed = control.speed
        if control.seek is not None:
            self._seek(min(max(control.seek, self._outline.start_t), self._end_t))
        if control.paused is not None:
            self.paused = control.paused or self.ended
            if self.paused and not self.seeking:
                self._goal_t = min(self._goal_t, self.position_t)

    def advance(self, elapsed_s: float) -> None:
        """Let wall time pass, and take some of the steps that are due."""
        if not self.paused and not self.seeking:
            # A processor that cannot keep up plays slower, and runs up no debt.
            self._goal_t = min(self._goal_t + elapsed_s * self.speed, self.position_t + LONGEST_WAIT_S)
            self._goal_t = max(self._goal_t, self.position_t - LONGEST_WAIT_S)
        for _ in range(STEPS_PER_TURN):
            if not self.behind:
                break
            following = next(self._steps, None)
            self.current = following or self.current
            if following is None or self.position_t >= self._end_t:
                self.ended = self.paused = True
        self.seeking = self.seeking and self.behind

    def status(self) -> dict[str, Any]:
        return {
            "format": STATUS_FORMAT,
            "file": self._reel.path.name,
            "recorded": self._reel.is_recorded,
            "start": self._outline.start_t,
            "end": self._end_t,
            "position": self._goal_t if self.seeking else self.position_t,
            "speed": self.speed,
            "paused": self.paused,
            "seeking": self.seeking,
            "ended": self.ended,
            "cuts": [mark._asdict() for mark in self._outline.cuts],
            "cut": self._chosen and self._chosen._asdict(),
        }

    def _seek(self, t: float) -> None:
        if t < self.position_t or self._reel.entry_t(t) > self.position_t:
            self._steps = self._reel.frames(t)
            self.current = None
        elif self.ended:
            return
        self._goal_t, self.seeking, self.ended = t, True, False
