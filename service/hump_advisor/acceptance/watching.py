"""Watching a file again in shadow, perhaps with another yard file."""

from collections.abc import Iterator
from dataclasses import replace

from hump_advisor.recording.source import PartStart, Step, StepSource
from hump_advisor.shadow import check_watchable
from hump_config.layout import Layout
from hump_config.yard import Yard


class WatchedAgain:
    """The same events without their advice, so that a reader asks an advisor in shadow."""

    has_advice = False

    def __init__(self, source: StepSource, yard: Yard | None) -> None:
        self.path, self.warnings = source.path, source.warnings
        self._source, self._yard = source, yard

    def __iter__(self) -> Iterator[PartStart | Step]:
        for item in self._source:
            if isinstance(item, Step):
                yield item._replace(advice_json=None)
                continue
            start = replace(item, settings=item.settings.in_shadow())
            if self._yard and self._yard != start.yard:  # what was learned goes with the old file
                kept = {key: value for key, value in (start.state or {}).items() if key != "tracker"}
                start = replace(start, yard=self._yard, state=kept or None)
            check_watchable(Layout(start.yard))
            yield start
