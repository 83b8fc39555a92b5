"""Events as JSON text: cutting a stream of bytes into lines, and a line or message into events."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from hump_config.encodings import decode_text, unicode_form
from hump_config.errors import InputError
from hump_config.places import printable
from hump_hwio.events import Event, parse_event
from hump_hwio.refused_lists import OPENING_BYTES, refused_list

MAX_LINE_BYTES = 1024 * 1024
CHUNK_BYTES = 64 * 1024
_BYTES_TO_TELL_ENCODING = 4
_LINE_END = re.compile(rb"\r\n?|\n")

Line = tuple[int, str | InputError]  # its number, and its text or why that cannot be had


class LongLineError(InputError):
    def __init__(self, max_bytes: int, opening: bytes) -> None:
        super().__init__(f"longer than the limit of {max_bytes} bytes")
        self.opening = opening  # enough to tell a train's list


class LineSplitter:
    """Takes bytes as they come, in any encoding, and never holds more than one line's limit."""

    def __init__(self, max_bytes: int = MAX_LINE_BYTES) -> None:
        self._max_bytes = max_bytes
        self._opening: bytes | None = b""
        self._wide: codecs.IncrementalDecoder | None = None
        self._code_page: str | None = None
        self._rest = b""
        self._after_return = False
        self._too_long = b""  # the opening of a line that is being skipped
        self._number = 0

    def feed(self, chunk: bytes) -> list[Line]:
        """The lines that this chunk completes, without the empty ones. An empty chunk ends the stream."""
        is_end = not chunk
        if self._opening is not None:
            chunk = self._opening + chunk
            if len(chunk) < _BYTES_TO_TELL_ENCODING and not is_end:
                self._opening = chunk
                return []
            self._opening = None
            if (form := unicode_form(chunk)) not in (None, "utf-8"):
                self._wide = codecs.getincrementaldecoder(str(form))("replace")
        if self._wide:
            chunk = self._wide.decode(chunk, is_end).encode()
        if chunk:
            ends_with_return = chunk.endswith(b"\r")
            chunk = chunk.removeprefix(b"\n") if self._after_return else chunk
            self._after_return = ends_with_return
        parts = _LINE_END.split(chunk)
        parts[0] = self._rest + parts[0]
        self._rest = b"" if is_end else parts.pop()
        lines = [line for part in parts if (line := self._line(part))]
        if len(self._rest) > self._max_bytes:
            self._rest, self._too_long = b"", self._too_long or self._rest[:OPENING_BYTES]
        return lines

    def _line(self, data: bytes) -> Line | None:
        self._number += 1
        if self._too_long or len(data) > self._max_bytes:
            opening, self._too_long = self._too_long or data[:OPENING_BYTES], b""
            return self._number, LongLineError(self._max_bytes, opening)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            try:
                decoded = decode_text(data, "the line", self._code_page)
            except InputError as error:
                return self._number, error
            text, self._code_page = decoded.text, decoded.encoding if decoded.guessed else self._code_page
        text = text.strip("\ufeff\x1a\0 ")
        return (self._number, text) if text.strip() else None


def read_lines(stream: BinaryIO, max_bytes: int = MAX_LINE_BYTES) -> Iterator[Line]:
    """Each line as soon as it is complete: this never waits for more than it needs."""
    splitter = LineSplitter(max_bytes)
    read = getattr(stream, "read1", stream.read)
    while True:
        chunk = read(CHUNK_BYTES)
        yield from splitter.feed(chunk)
        if not chunk:
            return


def items_in(text: str | bytes) -> list[Any]:
    """One JSON value, or the items of an array."""
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg} at character {error.pos + 1}") from None
    except (ValueError, RecursionError):
        raise InputError("not JSON: not Unicode, nested too deeply, or with too long a number") from None
    return data if isinstance(data, list) else [data]


def events_in(text: str | bytes) -> tuple[list[Event], list[str]]:
    """The events of a line or message, and why any were skipped. Unknown types are ignored."""
    try:
        return events_of(items_in(text))
    except InputError as error:
        return [], [str(error)]


def events_of(items: list[Any], t: float = 0.0) -> tuple[list[Event], list[str]]:
    """A refused list leaves an event in its place, dated `t` if it has no time."""
    events, reasons = list[Event](), []
    for item in items:
        try:
            if event := parse_event(item):
                events.append(event)
        except InputError as error:
            reasons.append(printable(str(error), 300))
            if (refusal := refused_list(item, str(error), t)) and refusal.announced:
                events.append(refusal)
    return events, reasons
