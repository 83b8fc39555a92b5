"""Recorders. The step only turns its messages into bytes; a thread compresses and writes them."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from hump_advisor.advice import Advice
from hump_advisor.recording.channels import START, Message, made_by, start_json, step_messages
from hump_advisor.recording.folder import RecordingFolder
from hump_advisor.recording.mcap_file import McapFile
from hump_advisor.recording.schemas import channel_schemas
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.recording import RecordingSettings
from hump_config.yard import Yard
from hump_hwio.events import Event, NoticeEvent

log = structlog.get_logger()

DRAIN_EVERY_S = 0.05  # small batches, so that the thread never holds the interpreter for long
FLUSH_EVERY_S = 0.2
CHECK_DISK_EVERY_S = 2.0
MAX_QUEUED_BYTES = 32_000_000
CLOSE_WAIT_S = 10.0


class _QueuedStep(NamedTuple):
    part: int
    messages: list[Message]
    size: int


class _ThreadedRecorder:
    """A part with a gap could not be replayed, so a failure ends its part; the next `begin` tries anew."""

    patience_s = 0.0  # how long a step may wait for room in the queue

    def __init__(self) -> None:
        channel_schemas()  # slow the first time: not in the thread, beside running steps
        self._maker = made_by()
        self._yard_name = ""
        self._start: bytes | None = None
        self._part = 0
        self._failed_part = -1
        self._failure: str | None = None
        self._announced: str | None = None
        self._queue: deque[_QueuedStep] = deque()
        # Each thread adds to its own total, so neither needs a lock.
        self._queued_bytes = self._written_bytes = 0
        self._file: McapFile | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def begin(
        self, yard: Yard, settings: AdvisorSettings, state: Mapping[str, Any] | None, seed: int
    ) -> None:
        """Start a part, from exactly what the advisor was made of."""
        self._yard_name = yard.name
        self._part += 1
        try:
            self._start = start_json(yard, settings, state, seed, self._maker)
        except (ValueError, TypeError, AttributeError) as error:
            self._fail(self._part, error)
        if self._part == 1:
            self._thread.start()

    def record(self, now: float, events: Sequence[Event], advice: Advice) -> None:
        if self._failed_part == self._part:
            return
        try:
            messages = step_messages(now, events, advice)
        except (ValueError, TypeError, AttributeError) as error:
            self._fail(self._part, error)
            return
        if self._start is not None:
            messages.insert(0, Message(START, now, now, self._start))
            self._start = None
        give_up = time.monotonic() + self.patience_s
        while self._queued_bytes - self._written_bytes > MAX_QUEUED_BYTES:
            if time.monotonic() >= give_up:
                self._fail(self._part, OSError("the disk does not keep up"))
                return
            time.sleep(DRAIN_EVERY_S)
        size = sum(len(message.data) for message in messages)
        self._queued_bytes += size
        self._queue.append(_QueuedStep(self._part, messages, size))

    def wants_rotation(self) -> bool:
        return False

    def notices(self, now: float) -> list[NoticeEvent]:
        failure = self._failure
        if failure == self._announced:
            return []
        self._announced = failure
        return [NoticeEvent(t=now, code="recording_failed", active=bool(failure), detail=failure or "")]

    @property
    def failure(self) -> str | None:
        return self._failure

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(CLOSE_WAIT_S)
        else:
            self._finish()

    def _fail(self, part: int, error: Exception) -> None:
        self._failed_part = max(part, self._failed_part)
        cause = (getattr(error, "strerror", None) or str(error) or type(error).__name__)[:200]
        if cause != self._failure:
            log.error("recording_failed", cause=cause)
        self._failure = cause

    def _run(self) -> None:
        part = 0
        flush_at = check_at = 0.0
        closing = False
        while not closing:
            closing = self._closing.wait(DRAIN_EVERY_S)
            try:
                for _ in range(len(self._queue)):
                    entry = self._queue.popleft()
                    self._written_bytes += entry.size
                    if entry.part != part:
                        part = entry.part
                        self._begin_part(part)
                    if self._file:
                        for message in entry.messages:
                            self._file.add(message)
                if self._file and time.monotonic() >= flush_at:
                    flush_at = time.monotonic() + FLUSH_EVERY_S
                    self._file.flush()
                if part and time.monotonic() >= check_at:
                    check_at = time.monotonic() + CHECK_DISK_EVERY_S
                    self._check_disk()
            except Exception as error:  # whatever it is, it must become an alert and not a dead thread
                self._fail(part, error)
                if self._file:
                    self._file.abandon()
                    self._file = None
        self._finish()

    def _finish(self) -> None:
        file, self._file = self._file, None
        if file:
            try:
                file.finish()
            except OSError as error:
                file.abandon()
                self._fail(0, error)

    def _begin_part(self, part: int) -> None: ...

    def _check_disk(self) -> None: ...


class FileRecorder(_ThreadedRecorder):
    """Records into one named file. A run in fast time may outpace the disk, so a step waits for it."""

    patience_s = 5.0

    def __init__(self, path: Path) -> None:
        super().__init__()
        try:
            self._file = McapFile(path.open("wb"))
        except OSError as error:
            raise InputError(f"{path}: cannot write the recording: {error.strerror}") from None


class FolderRecorder(_ThreadedRecorder):
    """Records one file for each train, within the retention limits. A step never waits for it."""

    def __init__(self, settings: RecordingSettings) -> None:
        super().__init__()
        self._folder = RecordingFolder(settings)
        self._longest_s = settings.idle_file_minutes * 60
        self._first_t: float | None = None
        self._due = False
        self._retry_after_part = -1

    @property
    def folder(self) -> Path:
        return self._folder.path

    def begin(
        self, yard: Yard, settings: AdvisorSettings, state: Mapping[str, Any] | None, seed: int
    ) -> None:
        self._first_t, self._due = None, False
        super().begin(yard, settings, state, seed)

    def record(self, now: float, events: Sequence[Event], advice: Advice) -> None:
        if self._first_t is None:
            self._first_t = now
        self._due = (
            self._due
            or now - self._first_t >= self._longest_s
            or any(cut["state"] != "waiting" for cut in advice["cuts"])
        )
        super().record(now, events, advice)

    def wants_rotation(self) -> bool:
        """The caller acts on this only between trains."""
        return self._retry_after_part == self._part if self._failed_part == self._part else self._due

    def _begin_part(self, part: int) -> None:
        self._finish()
        self._file = McapFile(self._folder.create(self._yard_name))
        if self._failed_part < part:
            self._failure = None

    def _check_disk(self) -> None:
        part = self._part
        if self._failed_part == part and not self._queue:
            self._finish()
            self._folder.try_writing()
            self._retry_after_part = part
        elif self._file:
            try:
                self._folder.check_free()
            except OSError:
                self._finish()  # while there is still room for its index
                raise
