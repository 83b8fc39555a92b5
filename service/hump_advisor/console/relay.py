"""One browser's share of the feed.

The page asks for each frame, and gets the newest state. So nothing queues for a slow browser, and the page
can date a frame by its own clock: it was made no earlier than `held_s` after the page asked for it.
"""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable, Collection

from aiohttp import WSMsgType, web

from hump_advisor.console.feed import PARTS, Feed, YardSource

_FRAME_GAP_S = 0.1
_HEARTBEAT_S = 1.0


class Relay:
    def __init__(
        self,
        socket: web.WebSocketResponse,
        feed: Feed,
        wanted: tuple[str, bool] | None,
        left_out: Collection[str],
        may_watch: Callable[[], bool],
    ) -> None:
        self._socket = socket
        self._feed = feed
        self._wanted = wanted
        self._parts = [part for part in PARTS if part not in left_out]
        self._may_watch = may_watch
        self._sent: dict[str, str | None] = {}
        self._sent_at_s = 0.0
        self._changed = asyncio.Event()
        self._changed.set()

    async def run(self) -> None:
        self._feed.listeners.add(self._on_change)
        try:
            async for message in self._socket:
                if message.type != WSMsgType.TEXT or not self._may_watch():
                    return
                asked_at_s = time.monotonic()
                await asyncio.sleep(self._sent_at_s + _FRAME_GAP_S - asked_at_s)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_HEARTBEAT_S):
                        await self._changed.wait()
                self._changed.clear()
                await self._socket.send_str(self._frame(asked_at_s))
        finally:
            self._feed.listeners.discard(self._on_change)

    def _on_change(self, source: YardSource | None) -> None:
        if source is None or self._wanted in (None, (source.yard, source.replay)):
            self._changed.set()

    def _source(self) -> YardSource | None:
        """Chosen once: a page never slides to another yard, or from live advice to a replay."""
        if self._wanted is None and self._feed.sources:
            best = min(self._feed.sources.values(), key=lambda s: (s.state != "online", s.replay, s.yard))
            self._wanted = (best.yard, best.replay)
        return self._feed.sources.get(self._wanted) if self._wanted else None

    def _frame(self, asked_at_s: float) -> str:
        source = self._source()
        now_s = self._sent_at_s = time.monotonic()
        changed = []
        for part in self._parts:
            text = source.parts.get(part) if source else None
            if part not in self._sent or self._sent[part] != text:
                self._sent[part] = text
                changed.append(f'"{part}":{text or "null"}')
        head = {
            "broker": self._feed.connected,
            "source": self._wanted and {"yard": self._wanted[0], "replay": self._wanted[1]},
            "sources": [
                {"yard": s.yard, "replay": s.replay, "state": s.state}
                for _, s in sorted(self._feed.sources.items())
            ],
            "held_s": now_s - asked_at_s,
            "valid_for_s": max(source.advice_expires_s - now_s, -1.0) if source else -1.0,
        }
        return f'{{"head":{json.dumps(head)},"parts":{{{",".join(changed)}}}}}'
