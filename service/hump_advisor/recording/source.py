"""What a replay, a report and a calibration read, whether it comes from a recording or a log."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard
from hump_hwio.events import Event

MAX_WARNINGS = 20


@dataclass(frozen=True)
class PartStart:
    """What a fresh advisor is made of. The steps that follow are its steps."""

    yard: Yard
    settings: AdvisorSettings
    state: dict[str, Any] | None = None
    seed: int = 0
    made_by: Mapping[str, str] = field(default_factory=dict)


class Step(NamedTuple):
    now: float
    events: list[Event]
    advice_json: bytes | None  # None in a log of field events


class Warnings:
    """Each warning once, however often the file is read, and never more than a screenful."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}

    def add(self, text: str, *, always: bool = False) -> None:
        if not always and len(self._texts) >= MAX_WARNINGS and text not in self._texts:
            text = "further warnings are not shown"
        self._texts[text] = None

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)


class StepSource(Protocol):
    """Each iteration reads the file anew, a little at a time. A Start comes before the first Step."""

    path: Path
    warnings: Warnings
    has_advice: bool

    def __iter__(self) -> Iterator[PartStart | Step]: ...
