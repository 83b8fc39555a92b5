"""The pace of attempts on a link that is down, and one log line for each outage."""

import asyncio

import structlog

_DELAYS_S = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


class Outage:
    def __init__(self, link: str) -> None:
        self._log = structlog.get_logger().bind(link=link)
        self._failures = 0

    async def wait(self, reason: str) -> None:
        if not self._failures:
            self._log.warning("field_link_down", reason=reason)
        await asyncio.sleep(_DELAYS_S[min(self._failures, len(_DELAYS_S) - 1)])
        self._failures += 1

    def over(self) -> None:
        if self._failures:
            self._log.info("field_link_up")
        self._failures = 0
