"""Feeding a recording or a log to a fresh advisor, step by step."""

import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from hump_advisor.advice import Advice
from hump_advisor.advisor import Advisor
from hump_advisor.recording.source import PartStart, Step, StepSource
from hump_advisor.runtime.fallback import fallback_advice
from hump_config.settings.advisor import AdvisorSettings
from hump_config.text_files import Document
from hump_config.yard import Yard


@dataclass(frozen=True)
class WhatIf:
    """What to change before asking again. The wagons still move as recorded."""

    yard: Yard | None = None
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by section; the rest stays
    learned: Mapping[str, Any] | None = None

    def applied_to(self, start: PartStart) -> PartStart:
        if self.yard:
            start = replace(start, yard=self.yard)
        if self.settings:
            sections = {
                name: {**section, **self.settings.get(name, {})}
                for name, section in start.settings.model_dump().items()
            }
            start = replace(start, settings=Document("the settings", sections).validate(AdvisorSettings))
        if self.learned is not None:
            start = replace(start, state={**(start.state or {}), "tracker": dict(self.learned)})
        return start


class Replayed(NamedTuple):
    start: PartStart  # the same object for all steps of a part
    step: Step
    advice: Advice
    advisor: Advisor


def replay(source: StepSource, what_if: WhatIf | None = None, *, first_part: int = 0) -> Iterator[Replayed]:
    """Parts before `first_part` are passed over: no part depends on another."""
    parts = itertools.count()
    start: PartStart | None = None
    advice: Advice | None = None
    for item in source:
        if isinstance(item, PartStart):
            if next(parts) >= first_part:
                start = (what_if or WhatIf()).applied_to(item)
                advisor = Advisor(start.yard, start.settings, state=start.state, seed=start.seed)
        elif start:
            try:
                advice = advisor.step(item.now, item.events)
            except Exception as error:  # as the service does: stop the pushing and go on
                source.warnings.add(f"the advisor failed at t = {item.now}: {error!r}")
                advice = fallback_advice(start.yard.name, item.now, advice)
            else:
                for reason in advisor.rejected:
                    source.warnings.add(f"the advisor skipped an event: {reason}")
            yield Replayed(start, item, advice, advisor)


def advised(source: StepSource) -> Iterator[tuple[PartStart, Step, Advice]]:
    """The advice as it was recorded; for a log of field events, as it would have been."""
    if not source.has_advice:
        yield from (replayed[:3] for replayed in replay(source))
        return
    for item in source:
        if isinstance(item, PartStart):
            start = item
        elif item.advice_json:
            yield start, item, json.loads(item.advice_json)
