"""Structured logs on standard error."""

import atexit
import contextlib
import logging
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

import structlog

from hump_config.settings.service import LogFormat, LogLevel

_MAX_WAITING_LINES = 2_000


class _LineWriter:
    """Writes from a thread, and may drop lines: a full pipe or a paused terminal stops no advice."""

    def __init__(self) -> None:
        self._lines: queue.Queue[str | None] = queue.Queue(_MAX_WAITING_LINES)
        self._thread = threading.Thread(target=self._write_all, name="logs", daemon=True)
        self._thread.start()
        atexit.register(self._finish)

    def put(self, line: str | None) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(line)

    def _write_all(self) -> None:
        # Unbuffered: a thread that waits inside a buffered file's lock would abort the interpreter's exit.
        with contextlib.suppress(OSError, ValueError), open(2, "wb", buffering=0, closefd=False) as stderr:
            while (line := self._lines.get()) is not None:
                stderr.write(f"{line}\n".encode(errors="replace"))

    def _finish(self) -> None:
        self.put(None)
        self._thread.join(1)


class _Sink:
    def __init__(self, write: Callable[[str], None]) -> None:
        self.debug = self.info = self.warning = self.error = self.critical = write


class _FromLibraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().warning(
            "library_message", library=record.name, text=record.getMessage(), exc_info=record.exc_info
        )


def configure_logs(
    level: LogLevel = "info", style: LogFormat = "auto", write: Callable[[str], None] | None = None
) -> None:
    on_terminal = sys.stderr.isatty()
    renderer: Any = structlog.processors.JSONRenderer()
    if style == "text" or (style == "auto" and on_terminal):
        # Values go through repr(), so that no id can carry a control sequence to the terminal.
        renderer = structlog.dev.ConsoleRenderer(
            colors=on_terminal and write is None,
            repr_native_str=True,
            exception_formatter=structlog.dev.plain_traceback,
        )
    sink = _Sink(write or _LineWriter().put)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: sink,
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_FromLibraries()], force=True)
