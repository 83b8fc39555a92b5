"""Field events as JSON lines, from a TCP server, a named pipe, a file or standard input."""

import asyncio
import contextlib
import os
import threading
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from pathlib import Path

from hump_config.errors import InputError
from hump_config.settings.drivers import JsonLinesDriverSettings
from hump_hwio.drivers.base import DriverContext
from hump_hwio.drivers.gateway import Gateway
from hump_hwio.drivers.json_lines import CHUNK_BYTES, LineSplitter, events_in
from hump_hwio.drivers.outage import Outage
from hump_hwio.events import FieldEvent

_CONNECT_TIMEOUT_S = 2.0
_SILENCE_S = 2.0  # a peer that lost power never closes its connection


class JsonLinesDriver:
    """A server or a named pipe is opened again when it closes. A file or standard input ends."""

    def __init__(self, settings: JsonLinesDriverSettings, context: DriverContext) -> None:
        if settings.path and (settings.path.is_dir() or not os.access(settings.path, os.R_OK)):
            raise InputError(f"{settings.path}: the jsonl driver cannot read this")
        self.name = (
            f"{settings.host}:{settings.port}" if settings.host else str(settings.path or "standard input")
        )
        self._settings, self._context = settings, context
        self._gateway = Gateway(self.name, context, settings.max_clock_drift)
        self._is_file = settings.path is not None and settings.path.is_file()
        self._file_origin_s: float | None = None

    async def batches(self) -> AsyncIterator[Sequence[FieldEvent]]:
        outage, settings = Outage(self.name), self._settings
        while True:
            splitter = LineSplitter(self._context.limits.message_bytes)
            try:
                async with contextlib.aclosing(
                    self._from_server() if settings.host else _read(settings.path)
                ) as chunks:
                    async for chunk in chunks:
                        for number, line in splitter.feed(chunk):
                            outage.over()
                            if isinstance(line, InputError):
                                opening = getattr(line, "opening", b"")
                                if refusals := self._gateway.unread(opening, f"line {number}: {line}"):
                                    yield refusals
                                continue
                            if self._is_file:
                                await self._wait_until_due(line)
                            if events := self._gateway.events(line):
                                yield events
                reason = "it was closed"
            except (OSError, UnicodeError) as error:
                reason = str(error) or "no answer"
            if self._is_file or not (settings.host or settings.path):
                return
            await outage.wait(reason)

    async def _from_server(self) -> AsyncGenerator[bytes, None]:
        async with asyncio.timeout(_CONNECT_TIMEOUT_S):
            reader, writer = await asyncio.open_connection(self._settings.host, self._settings.port)
        with contextlib.closing(writer):
            chunk = None
            while chunk != b"":
                async with asyncio.timeout(_SILENCE_S if self._settings.essential else None):
                    chunk = await reader.read(CHUNK_BYTES)
                yield chunk
                await asyncio.sleep(0)

    async def _wait_until_due(self, line: str) -> None:
        ticks = [event.t for event in events_in(line)[0] if event.type == "tick"] if "tick" in line else []
        if ticks:
            if self._file_origin_s is None:
                self._file_origin_s = self._context.clock() - ticks[-1]
            await asyncio.sleep(self._file_origin_s + ticks[-1] - self._context.clock())


async def _read(path: Path | None) -> AsyncGenerator[bytes, None]:
    """Chunks, then an empty one. Pipes block even on opening, so a thread of our own does the waiting."""
    loop = asyncio.get_running_loop()
    chunks: asyncio.Queue[bytes | OSError] = asyncio.Queue()
    wanted, closed = threading.Semaphore(), threading.Event()

    def hand_over(item: bytes | OSError) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            loop.call_soon_threadsafe(chunks.put_nowait, item)

    def work() -> None:
        try:
            with open(path or 0, "rb", buffering=0, closefd=path is not None) as stream:
                while wanted.acquire() and not closed.is_set():
                    hand_over(stream.read(CHUNK_BYTES) or b"")
        except OSError as error:
            hand_over(error)

    threading.Thread(target=work, name="json-lines", daemon=True).start()
    try:
        while True:
            chunk = await chunks.get()
            if isinstance(chunk, OSError):
                raise chunk
            yield chunk
            if not chunk:
                return
            wanted.release()
    finally:
        closed.set()
        wanted.release()
