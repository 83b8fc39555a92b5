"""Each selected stage against its cap."""

from collections.abc import Mapping

from hump_advisor.advice import RetarderAdvice
from hump_advisor.findings import Finding
from hump_advisor.safety.tuning import TUNING
from hump_hwio.events import RetarderEvent


class StageMonitor:
    def __init__(self) -> None:
        self._reported: dict[str, RetarderEvent] = {}
        self._differs_since_t: dict[str, float] = {}

    def hear(self, event: RetarderEvent) -> None:
        if event.t >= self._reported.get(event.id, event).t:
            self._reported[event.id] = event

    def step(self, now: float, advised: Mapping[str, RetarderAdvice]) -> list[Finding]:
        since_t, found = {}, []
        for name, advice in advised.items():
            if (state := self._reported.get(name)) is None or not state.available:
                continue
            if state.stage > advice["max_stage"]:
                since_t[name] = self._differs_since_t.get(name, now)
                if now - since_t[name] > TUNING.above_cap_after_s:
                    values = {"cut": advice["cut"] or "-", "selected": str(state.stage)}
                    found.append(Finding("stage_above_cap", name, values))
        self._differs_since_t = since_t
        return found
