"""What a session needs of whatever records it."""

from collections.abc import Sequence
from typing import Any, Protocol

from hump_advisor.advice import Advice
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard
from hump_hwio.events import Event, NoticeEvent


class Recorder(Protocol):
    def begin(self, yard: Yard, settings: AdvisorSettings, state: dict[str, Any] | None, seed: int) -> None:
        """A new advisor was made from exactly these."""

    def record(self, now: float, events: Sequence[Event], advice: Advice) -> None:
        """One step, with exactly its arguments and its answer."""

    def wants_rotation(self) -> bool:
        """Whether to `begin` anew, as soon as the hump is idle."""

    def notices(self, now: float) -> list[NoticeEvent]:
        """Changes in the recorder's own condition."""

    def close(self) -> None: ...
