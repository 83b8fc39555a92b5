"""A part of the advisor that raises must not take the others with it."""

import logging
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from hump_advisor.findings import Finding

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_COUNTERS = {"tracker_failed": "tracker_failures", "planner_failed": "planner_failures"}


class Failures:
    def __init__(self, counters: dict[str, int]) -> None:
        self.counters = counters
        self._now: dict[str, Finding] = {}
        self._before: dict[str, Finding] = {}  # of the last step

    def begin_step(self) -> None:
        self._before, self._now = self._now, {}

    def findings(self) -> list[Finding]:
        """The planner runs after the alerts are settled, so its last failure counts too."""
        return list((self._before | self._now).values())

    def of_tracker(
        self, work: Callable[Arguments, Result], *values: Arguments.args, **named: Arguments.kwargs
    ) -> Result | None:
        """None if it fails, or has failed on an event of this step: its cuts cannot then be trusted."""
        try:
            result = work(*values, **named)
        except Exception as error:
            self.note("tracker_failed", error)
            return None
        return None if self._now else result

    def of_planner(
        self, work: Callable[Arguments, Result], *values: Arguments.args, **named: Arguments.kwargs
    ) -> Result | None:
        try:
            return work(*values, **named)
        except Exception as error:
            self.note("planner_failed", error)
            return None

    def note(self, code: str, error: Exception) -> None:
        failure = Finding(code, "", {"detail": type(error).__name__})
        if failure not in (self._now.get(code), self._before.get(code)):
            logging.getLogger(__name__).error(code, exc_info=error)
        self._now[code] = failure
        self.counters[_COUNTERS[code]] += 1
